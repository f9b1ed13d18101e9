// A projector that scans lights each row at its own moment. Needs "lens".
uniform mat4 mask_to_velocity;  // from a point of the mask to its mm a second, in the lens's frame
uniform vec2 scan_s;  // from the top row to the bottom; and from the middle row to the moment that the pose is for

// Where `point`, which is `position` on the mask, will be when its row is lit.
vec3 when_lit(vec3 point, vec3 position) {
    if (scan_s.x == 0.0)
        return point;
    float row = clamp(0.5 - lens_uv(point).y, -0.5, 0.5);
    return point + (mask_to_velocity * vec4(position, 1.0)).xyz * (scan_s.x * row - scan_s.y);
}
