#version 330 core

const float TARGET_RADIUS_MM = 3.0;

uniform sampler2D face;
uniform vec2 edge_mm;  // dark up to the first margin, and full from the second
uniform vec3 balance;  // brightness and colour balance, as signal levels
uniform float gamma_power;
uniform float targets;
uniform vec2 anchors[4];

in vec2 uv;
in vec2 on_mask;
in float margin_mm;
in float gain;
out vec4 colour;

void main() {
    vec3 paint = texture(face, uv).rgb;
    if (gamma_power != 1.0) paint = pow(paint, vec3(gamma_power));
    paint *= gain;
    paint *= smoothstep(edge_mm.x, edge_mm.y, margin_mm) / max(1.0, max(paint.r, max(paint.g, paint.b)));
    if (targets > 0.0) {
        float nearest = 1e9;
        for (int anchor = 0; anchor < 4; anchor++) nearest = min(nearest, distance(on_mask, anchors[anchor]));
        float pixel_mm = clamp(length(vec2(dFdx(nearest), dFdy(nearest))), 0.1, 1.5);
        paint += targets * clamp((TARGET_RADIUS_MM - nearest) / pixel_mm + 0.5, 0.0, 1.0);
    }
    colour = vec4(paint * balance, 1.0);
}
