#version 330 core
// All that shows between the lips: the dark of the mouth, the tongue, the teeth, and the lips' shadow over them.
noperspective in vec2 place, clearance;
uniform sampler2D tongue, lower_teeth, upper_teeth;
uniform vec4 ends[8];  // vertices: the first and last corners of each of those pictures, and then the mouth's corners
uniform float pout;    // lips that are pushed out shade the teeth
out vec4 colour;

#include "face_light"

const vec3 DARK = vec3(0.13, 0.035, 0.04);

// These parts only slide, so two corners place each picture.
vec3 covered(vec3 behind, sampler2D picture, vec4 first, vec4 last) {
    vec2 uv = (place - first.xy) / (last.xy - first.xy);
    vec4 paint = textureLod(picture, uv, 0.0);
    float cover = uv == clamp(uv, 0.0, 1.0) ? paint.a : 0.0;
    return mix(behind, min(relit(paint.rgb, mix(first.w, last.w, uv.y)), 1.0), cover);
}

void main() {
    vec3 inside = covered(DARK, tongue, ends[0], ends[1]);
    inside = covered(inside, lower_teeth, ends[2], ends[3]);
    inside = covered(inside, upper_teeth, ends[4], ends[5]);
    float from_corner = min(place.x - ends[6].x, ends[7].x - place.x);
    float lit = mix(0.55, 1.0, smoothstep(0.0, 2.4, clearance.x)) * mix(0.7, 1.0, smoothstep(0.0, 1.8, clearance.y));
    lit *= smoothstep(0.0, 9.0, from_corner) * smoothstep(0.0, 3.0, clearance.x + clearance.y);
    lit *= 1.0 - 0.85 * smoothstep(0.25, 0.95, pout);
    colour = vec4(mix(DARK, inside, lit), 1.0);
}
