#version 330 core
#include "audience_light"

uniform vec3 working_light;

in vec3 surface;
in float ambient;
out vec4 colour;

void main() {
    colour = vec4(sqrt((working_light * ambient + projected_light()) * surface), 1.0);  // a gamma of 2 in and out
}
