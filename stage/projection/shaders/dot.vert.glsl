#version 330 core

layout(location = 0) in vec2 corner;
layout(location = 1) in vec2 middle;  // a pixel: centres are at whole numbers, and y points down

uniform vec2 size;
uniform float radius;

out vec2 from_middle;

void main() {
    from_middle = corner * (radius + 1.0);
    vec2 uv = (middle + from_middle + 0.5) / size;
    gl_Position = vec4(2.0 * uv.x - 1.0, 1.0 - 2.0 * uv.y, 0.0, 1.0);
}
