#version 330 core
in vec2 uv;
uniform vec3 pose;  // blink, jaw, light
out vec4 colour;

void main() {
    vec2 p = abs(uv - vec2(0.5, 0.0)) * vec2(168.0, 232.0) - vec2(0.0, 116.0);
    float eye = length((p - vec2(32.0, 25.0)) / vec2(14.0, 6.5 - 6.0 * pose.x));
    float mouth = length((p - vec2(0.0, -48.0)) / vec2(26.0, 2.0 + 12.0 * pose.y));
    colour = vec4(vec3(0.9, 0.7, 0.6) * smoothstep(0.9, 1.1, min(eye, mouth)) * pose.z, 1.0);
}
