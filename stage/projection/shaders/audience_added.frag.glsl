#version 330 core
// For each projector after the first. Light adds before the gamma, so blending cannot do it.
#include "audience_light"

uniform sampler2D view_so_far;

in vec3 surface;
out vec4 colour;

void main() {
    vec3 before = texelFetch(view_so_far, ivec2(gl_FragCoord.xy), 0).rgb;
    colour = vec4(sqrt(before * before + projected_light() * surface), 1.0);
}
