#version 330 core
#include "lens"

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec3 albedo;

uniform mat4 model_to_projector;
uniform mat4 model_to_clip;
uniform mat3 model_to_seat;

invariant gl_Position;  // a later projector's pass must meet the depths of the first
out vec3 beam;  // projective coordinates in the projector's frame, and the distance from it
out float slope;
out vec3 surface;
out float ambient;

void main() {
    vec3 point = (model_to_projector * vec4(position, 1.0)).xyz;
    gl_Position = model_to_clip * vec4(position, 1.0);
    beam = vec3(lens_uv(point) * point.z, point.z);
    slope = -dot(mat3(model_to_projector) * normal, normalize(point));
    surface = albedo;
    vec3 seen = model_to_seat * normal;
    // As in AudiencePass._background.
    ambient = 0.22 + 0.5 * max(dot(seen, vec3(-0.45, -0.75, -0.48)), 0.0) + 0.5 * pow(1.0 - abs(seen.z), 3.0);
}
