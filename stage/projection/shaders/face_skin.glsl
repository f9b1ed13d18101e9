#version 330 core
noperspective in vec2 uv, light_and_alpha;
noperspective in vec4 creases;
uniform sampler2D picture, crease_picture;
out vec4 colour;

#include "face_light"

void main() {
    float light = light_and_alpha.x + dot(texture(crease_picture, uv) - 0.5, creases);
    colour = light_and_alpha.y * vec4(relit(texture(picture, uv).rgb, light), 1.0);
}
