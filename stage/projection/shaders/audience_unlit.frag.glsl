#version 330 core
// For whatever lies outside the projector's light.
uniform vec3 working_light;

in vec3 surface;
in float ambient;
out vec4 colour;

void main() {
    colour = vec4(sqrt(working_light * ambient * surface), 1.0);
}
