// OpenCV's lens model. Pixel centres are at whole numbers, and y points down.
uniform mat3 lens_matrix;
uniform vec3 lens_radial;
uniform vec2 lens_tangential;
uniform vec2 lens_size;

const float NEAR_MM = 50.0, FAR_MM = 30000.0;

vec2 lens_pixel(vec3 point) {
    vec2 ray = point.xy / point.z;
    // Far outside the picture the polynomial would fold back into it.
    float r2 = min(dot(ray, ray), 1.5 * dot(lens_size, lens_size) / (lens_matrix[0][0] * lens_matrix[0][0]));
    vec2 bent = ray * (1.0 + r2 * (lens_radial.x + r2 * (lens_radial.y + r2 * lens_radial.z)))
        + 2.0 * ray.x * ray.y * lens_tangential + (r2 + 2.0 * ray * ray) * lens_tangential.yx;
    return (lens_matrix * vec3(bent, 1.0)).xy;
}

// 0 to 1 across the picture, with y up as in a texture.
vec2 lens_uv(vec3 point) {
    vec2 uv = (lens_pixel(point) + 0.5) / lens_size;
    return vec2(uv.x, 1.0 - uv.y);
}

vec4 lens_clip(vec3 point) {
    float depth = (point.z * (FAR_MM + NEAR_MM) - 2.0 * FAR_MM * NEAR_MM) / (FAR_MM - NEAR_MM);
    return vec4((2.0 * lens_uv(vec3(point.xy, max(point.z, 1.0))) - 1.0) * point.z, depth, point.z);
}
