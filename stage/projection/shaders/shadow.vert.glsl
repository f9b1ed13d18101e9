#version 330 core
#include "lens"

layout(location = 0) in vec3 position;
uniform mat4 model_to_projector;
out float depth_mm;

void main() {
    vec3 point = (model_to_projector * vec4(position, 1.0)).xyz;
    gl_Position = lens_clip(point);
    depth_mm = point.z;
}
