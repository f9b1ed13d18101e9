#version 330 core
in vec2 uv, light_and_alpha;
uniform sampler2D picture;
out vec4 colour;

void main() {
    colour = texture(picture, uv) * vec4(vec3(1.0 + light_and_alpha.x), 1.0);
}
