// The including shader defines MEASURE_SHARE, which is empty for a projector that has the whole face to itself.
#include "lens"
#include "scan"

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec2 face_uv;
layout(location = 3) in float rim_mm;

const int SIDES = 32;
const float FULL_SLOPE = 0.8, STEEPEST_SLOPE = 0.35;  // cosines: gain is 1 at the first, and stops rising at the second

uniform mat4 mask_to_lens;
uniform vec3 silhouette[SIDES];  // a polygon round the mask as the lens sees it: each side's normal and offset
uniform float slope_power;
uniform vec2 edge_mm;  // how far the face stays inside the mask's edge, and the width of the feather after that

out vec4 shading;

void main() {
    vec3 point = (mask_to_lens * vec4(position, 1.0)).xyz;
    gl_Position = lens_clip(when_lit(point, position));

    float inside = 1e9;
    for (int side = 0; side < SIDES; side++)
        inside = min(inside, silhouette[side].z - dot(silhouette[side].xy, point.xy / point.z));
    float margin_mm = min(inside * point.z, rim_mm);

    // A slanted surface spreads the same light over more of itself.
    float slope = -dot(mat3(mask_to_lens) * normal, normalize(point));
    float gain = pow(FULL_SLOPE / max(slope, STEEPEST_SLOPE), slope_power);
    shading = vec4(face_uv, (margin_mm - edge_mm.x) / edge_mm.y, gain);
    MEASURE_SHARE(position);
}
