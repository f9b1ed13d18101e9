// This projector's share of a pixel's light, from what "share_vertex" measured. The shares add up to 1 in linear light.
uniform float signal_power;  // 1 / gamma

in vec3 weights;
in vec3 clearances;
in vec2 reach;

float share_signal() {
    vec3 clear = smoothstep(0.0, 1.0, clearances);
    vec3 claims = weights * clear * clear;
    float share = (claims.x + 1e-12) / (claims.x + claims.y + claims.z + 1e-12);  // where none has a claim, it is 1
    vec2 ends = smoothstep(0.0, 1.0, reach);
    return pow(max(share, 1e-12), signal_power) * ends.x * ends.y;
}

#define SHARED(light) ((light) * share_signal())
