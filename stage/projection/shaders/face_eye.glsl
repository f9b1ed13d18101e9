#version 330 core
// The part of each eyeball that its lids leave bare. Millimetres.
noperspective in vec2 place, clearance;
uniform sampler2D picture;
uniform vec4 gazes;   // radians: the left eye's x and y, then the right's
uniform vec4 eye;     // the left pupil's x and y at rest, the tear duct's x, and the picture's width
uniform vec2 pixel;
uniform vec3 flesh;   // of the tear duct
uniform float white;  // a dark face needs dimmer whites, or they glare
out vec4 colour;

const float RADIUS = 13.5;
const vec2 CATCH_LIGHT = vec2(-2.2, 2.0);

// From 1 down to 0. GLSL leaves smoothstep undefined when its edges are reversed.
float fade(float from, float to, float x) {
    return 1.0 - smoothstep(from, to, x);
}

float disc(vec2 offset, float radius) {
    return fade(radius - pixel.x, radius + pixel.x, length(offset));
}

void main() {
    vec2 gaze = place.x > 0.0 ? gazes.xy : gazes.zw;
    vec2 here = place - vec2(sign(place.x) * eye.x, eye.y);
    vec2 pupil = RADIUS * sin(gaze);
    vec3 ball = white * texture(picture, 0.5 + (here - pupil) / cos(gaze) / eye.w).rgb;

    float from_duct = abs(place.x) - eye.z;
    ball = mix(ball, flesh, fade(3.4, 5.6, from_duct + 0.4 * min(clearance.x, clearance.y)));
    float turned = dot(here + vec2(1.5, 1.0), here + vec2(1.5, 1.0)) / 300.0;
    float shade = 0.27 * min(turned, 1.0) + 0.5 * fade(0.0, 4.8, clearance.x) * min(from_duct / 7.0 + 0.3, 1.0) + 0.14 * fade(0.0, 1.4, clearance.y);
    ball *= 1.0 - shade * vec3(0.88, 1.03, 1.08);

    vec2 cornea = here - 0.62 * pupil;
    float shine = disc((cornea - CATCH_LIGHT) * vec2(0.85, 1.0), 0.95) * smoothstep(0.4, 1.6, clearance.x);
    shine += 0.16 * disc(cornea + 1.3 * CATCH_LIGHT, 0.7);
    shine += 0.22 * fade(0.0, 0.5, abs(clearance.y - 0.75)) * fade(2.0, 9.0, abs(here.x - 3.0));  // tears
    colour = vec4(mix(ball, vec3(1.0), min(shine, 0.96)), 1.0);
}
