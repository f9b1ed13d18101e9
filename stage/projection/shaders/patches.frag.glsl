#version 330 core
// Multiplies what is drawn already.

uniform vec2 eyes[2];
uniform vec2 edge_mm;  // black inside the first radius, and untouched beyond the second

in vec2 on_mask;
out vec4 colour;

void main() {
    float nearest = min(distance(on_mask, eyes[0]), distance(on_mask, eyes[1]));
    colour = vec4(vec3(smoothstep(edge_mm.x, edge_mm.y, nearest)), 1.0);
}
