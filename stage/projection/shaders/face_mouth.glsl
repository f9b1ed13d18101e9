#version 330 core
// The dark of the mouth: first as the lips' shadow over the teeth, and then whole, behind them.
in vec2 place, clearance;
uniform float solid;
uniform float pout;    // lips that are pushed out shade the teeth
uniform vec2 corners;  // their x
out vec4 colour;

void main() {
    float from_corner = min(place.x - corners.x, corners.y - place.x);
    float lit = mix(0.55, 1.0, smoothstep(0.0, 2.4, clearance.x)) * mix(0.7, 1.0, smoothstep(0.0, 1.8, clearance.y));
    lit *= smoothstep(0.0, 9.0, from_corner) * smoothstep(0.0, 3.0, clearance.x + clearance.y);
    lit *= 1.0 - 0.85 * smoothstep(0.25, 0.95, pout);
    colour = max(solid, 1.0 - lit) * vec4(0.13, 0.035, 0.04, 1.0);
}
