#version 330 core
// For whatever lies outside the projector's light.
#include "working_light"

in vec3 surface;
in float ambient;
out vec4 colour;

void main() {
    colour = vec4(sqrt(WORKING_LIGHT * ambient * surface), 1.0);
}
