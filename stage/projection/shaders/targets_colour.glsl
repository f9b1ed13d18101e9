// The discs on the anchors. The including shader defines SHARED, as for "mask_colour".
const float RADIUS_MM = 3.0;

uniform vec2 anchors[4];
uniform vec3 balance;

in vec2 on_mask;
out vec4 colour;

void main() {
    float nearest = 1e9;
    for (int anchor = 0; anchor < 4; anchor++) nearest = min(nearest, distance(on_mask, anchors[anchor]));
    float pixel_mm = clamp(length(vec2(dFdx(nearest), dFdy(nearest))), 0.1, 1.5);
    colour = vec4(balance * SHARED(clamp((RADIUS_MM - nearest) / pixel_mm + 0.5, 0.0, 1.0)), 1.0);
}
