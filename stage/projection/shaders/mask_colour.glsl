// The colour of one pixel on the mask. The including shader defines TONE, which adapts it to the projector's gamma,
// and SHARED, which dims it to this projector's share.
uniform sampler2D face;
uniform vec3 balance;  // brightness and colour balance, as signal levels

in vec4 shading;  // xy: the place in the face's picture; z: 0 to 1 across the feathered edge; w: the slope's gain
out vec4 colour;

void main() {
    vec3 paint = TONE(textureLod(face, shading.xy, 0.0).rgb) * shading.w;
    float fit = max(1.0, max(paint.r, max(paint.g, paint.b)));  // clipping one channel would shift the hue
    colour = vec4(paint * balance * SHARED(smoothstep(0.0, 1.0, shading.z) / fit), 1.0);
}
