// The including shader defines MEASURE_SHARE, which is empty for a projector that has the whole face to itself.
#include "lens"
#include "scan"

layout(location = 0) in vec3 position;
uniform mat4 mask_to_lens;
out vec2 on_mask;

void main() {
    vec3 point = (mask_to_lens * vec4(position, 1.0)).xyz;
    gl_Position = lens_clip(when_lit(point, position) * 0.999);  // along its ray, so that it lies just in front of the face
    on_mask = position.xy;
    MEASURE_SHARE(position);
}
