#version 330 core
uniform sampler2D first, second, third;
uniform vec3 shares;
out vec4 colour;

void main() {
    ivec2 here = ivec2(gl_FragCoord.xy);
    vec3 mixed = shares.x * texelFetch(first, here, 0).rgb + shares.y * texelFetch(second, here, 0).rgb;
    if (shares.z > 0.0) mixed += shares.z * texelFetch(third, here, 0).rgb;
    colour = vec4(mixed, 1.0);
}
