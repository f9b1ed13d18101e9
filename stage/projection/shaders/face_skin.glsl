#version 330 core
in vec2 uv, light_and_alpha;
in vec4 creases;
uniform sampler2D picture, crease_picture;
out vec4 colour;

const vec3 WARM_SHADOWS = vec3(0.85, 1.05, 1.1);

void main() {
    float light = light_and_alpha.x + dot(texture(crease_picture, uv) - 0.5, creases);
    colour = vec4(texture(picture, uv).rgb * (1.0 + light * WARM_SHADOWS), light_and_alpha.y);
}
