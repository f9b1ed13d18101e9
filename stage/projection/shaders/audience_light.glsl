// The light that one projector puts on a surface, in linear units.
const float SHADOW_BIAS_MM = 7.0, PROJECTOR_POWER = 1.15;

uniform sampler2D frame;
uniform sampler2D shadow;

in vec3 beam;
in float slope;

vec3 projected_light() {
    vec2 uv = beam.xy / beam.z;
    vec3 blocker = texelFetch(shadow, ivec2(clamp(uv, 0.0, 0.9999) * vec2(textureSize(shadow, 0))), 0).rgb;
    float blocker_mm = dot(blocker.rg, vec2(255.0 * 128.0, 127.5));
    bool lit = uv == clamp(uv, 0.0, 1.0) && (blocker.b < 0.5 || beam.z < blocker_mm + SHADOW_BIAS_MM / max(slope, 0.2));
    vec3 signal = texture(frame, uv).rgb;
    return float(lit) * PROJECTOR_POWER * max(slope, 0.0) * signal * signal;
}
