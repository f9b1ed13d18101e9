#version 330 core

uniform float radius;
uniform float level;

in vec2 from_middle;
out vec4 colour;

void main() {
    colour = vec4(vec3(level * clamp(radius + 0.5 - length(from_middle), 0.0, 1.0)), 1.0);
}
