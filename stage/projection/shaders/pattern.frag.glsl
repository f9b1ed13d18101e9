#version 330 core

const vec3 HAIR = vec3(0.35, 1.0, 0.45), RING = vec3(0.75, 0.5, 0.1), BORDER = vec3(0.3, 0.4, 0.7);

uniform vec2 size;
uniform vec4 crosshair;  // its pixel; the radius that is left open; the brightness of the dot in the middle
uniform vec3 ring;  // its pixel and radius
uniform vec3 shown;  // the crosshair, the ring and the border
uniform float level;

in vec2 uv;
out vec4 colour;

// The share of a pixel that a line covers, so that it moves smoothly by less than a pixel.
float line(float away, float width) {
    return clamp(0.5 * width + 0.5 - abs(away), 0.0, 1.0);
}

void main() {
    vec2 pixel = vec2(uv.x, 1.0 - uv.y) * size - 0.5;
    vec2 off = pixel - crosshair.xy;
    float radius = length(off);
    float hairs = max(line(off.x, 2.0), line(off.y, 2.0)) * step(crosshair.z, radius);
    hairs = max(hairs, max(line(radius - crosshair.z, 1.5), crosshair.w * line(radius, 3.0)));
    vec2 inside = min(pixel, size - 1.0 - pixel);
    vec3 light = max(HAIR * hairs * shown.x, RING * line(distance(pixel, ring.xy) - ring.z, 4.0) * shown.y);
    colour = vec4(level * max(light, BORDER * line(min(inside.x, inside.y), 8.0) * shown.z), 1.0);
}
