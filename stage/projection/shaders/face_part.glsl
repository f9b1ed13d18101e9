#version 330 core
noperspective in vec2 uv, light_and_alpha;
uniform sampler2D picture;
out vec4 colour;

#include "face_light"

void main() {
    vec4 paint = texture(picture, uv);
    colour = paint.a * vec4(relit(paint.rgb, light_and_alpha.x), 1.0);
}
