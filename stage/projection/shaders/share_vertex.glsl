// How well each projector can light a point of the mask. All is in the mask's frame, and this projector comes first.
layout(location = 4) in vec3 broad_normal;
layout(location = 5) in vec4 horizon_left;  // the mask's own skyline, in radians above its xy plane, at bearings 0 to 3
layout(location = 6) in vec4 horizon_right;  // and at 4 to 7. Bearing 0 is along -x, and each is 45 degrees on

const int MOST_PROJECTORS = 3, MOST_HEADS = 3;
const float FRAME_HANDOVER_MM = 150.0, SHADOW_HANDOVER_MM = 100.0, SHADOW_FEATHER_MM = 6.0;  // as in sharing.py
const float HORIZON_HANDOVER = 0.35;  // radians
const float BEHIND = 0.5;  // a sine. From further behind the mask's plane, the light would fall on the actor's own head

uniform vec2 counts;  // of projectors and of heads
uniform vec4 projectors[MOST_PROJECTORS];  // xyz: its place; w: its weight for the whole mask
uniform vec4 frame_sides[4 * MOST_PROJECTORS];  // planes whose normals point into the beam
uniform vec4 heads[4 * MOST_HEADS];  // three rows that make the head a unit sphere; then its radii and its margin

out vec3 weights;
out vec3 clearances;  // 0 at the edge of a projector's frame or of a shadow, and 1 where it has handed nothing over
out vec2 reach;  // 0 to 1 where this projector's light ends: x at a shadow, y as the surface turns away

// By how many mm the ray from `lens` to `point` misses the other actors' heads.
float clear_of_heads(vec3 lens, vec3 point) {
    float least = 1e4;
    for (int head = 0; head < int(counts.y); head++) {
        mat3x4 rows = mat3x4(heads[4 * head], heads[4 * head + 1], heads[4 * head + 2]);
        vec3 start = vec4(point, 1.0) * rows;
        vec3 along = vec4(lens - point, 0.0) * rows;
        vec3 nearest = start + along * clamp(-dot(start, along) / dot(along, along), 0.0, 1.0);
        float radii = max(length(nearest), 1e-4);
        vec4 size = heads[4 * head + 3];
        least = min(least, (radii - 1.0) / max(length(nearest / size.xyz) / radii, 1e-3) - size.w);
    }
    return least;
}

float clear_of_horizon(vec3 to_lens) {
    float bearing = 4.0 + atan(to_lens.y, to_lens.x + 1e-6) * (4.0 / 3.14159265);
    vec4 left = abs(bearing - vec4(0.0, 1.0, 2.0, 3.0));
    vec4 right = abs(bearing - vec4(4.0, 5.0, 6.0, 7.0));
    left.x = min(left.x, 8.0 - left.x);
    float horizon = dot(max(1.0 - left, 0.0), horizon_left) + dot(max(1.0 - right, 0.0), horizon_right);
    return smoothstep(0.0, HORIZON_HANDOVER, asin(clamp(to_lens.z, -1.0, 1.0)) - horizon);
}

void measure_share(vec3 point) {
    weights = vec3(1.0, 0.0, 0.0);
    clearances = vec3(1.0);
    reach = vec2(clear_of_heads(projectors[0].xyz, point) / SHADOW_FEATHER_MM, 1.0);
    if (counts.x < 2.0)
        return;
    for (int each = 0; each < MOST_PROJECTORS; each++) {
        if (each >= int(counts.x))
            break;
        vec3 to_lens = normalize(projectors[each].xyz - point);
        float facing = min(dot(broad_normal, to_lens), 2.0 * (to_lens.z + BEHIND));
        // The constant keeps a slanted projector's weight within reach of a square one's, so it takes over gradually.
        float squareness = smoothstep(0.0, 0.5, facing) * (0.04 + facing * facing * facing * facing);
        weights[each] = projectors[each].w * squareness * mix(0.002, 1.0, clear_of_horizon(to_lens));
        float in_frame = 1e4;
        for (int side = 0; side < 4; side++)
            in_frame = min(in_frame, dot(frame_sides[4 * each + side], vec4(point, 1.0)));
        float unshaded = each == 0 ? reach.x * SHADOW_FEATHER_MM : clear_of_heads(projectors[each].xyz, point);
        clearances[each] = min(in_frame / FRAME_HANDOVER_MM, unshaded / SHADOW_HANDOVER_MM);
        if (each == 0)
            reach.y = facing / 0.15;
    }
}

#define MEASURE_SHARE(position) measure_share(position)
