#version 330 core
noperspective in vec2 uv, light_and_alpha;
uniform sampler2D picture;
out vec4 colour;

#include "face_light"

void main() {
    colour = vec4(relit(texture(picture, uv).rgb, light_and_alpha.x), 1.0);
}
