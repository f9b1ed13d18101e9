#version 330 core

in float depth_mm;
out vec4 colour;

// The distance from the projector in half millimetres, as a high and a low byte. Blue marks that something is here.
void main() {
    float steps = floor(2.0 * depth_mm);
    colour = vec4(floor(steps / 256.0) / 255.0, mod(steps, 256.0) / 255.0, 1.0, 1.0);
}
