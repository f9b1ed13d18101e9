uniform sampler2D face;
uniform vec3 balance;  // brightness and colour balance, as signal levels

in vec4 worn;  // the place in the face's picture; the way through the feathered edge; the gain for the slope
out vec4 colour;

void main() {
    vec3 paint = TONE(textureLod(face, worn.xy, 0.0).rgb) * worn.w;
    float fit = max(1.0, max(paint.r, max(paint.g, paint.b)));  // clipping one channel would shift the hue
    colour = vec4(paint * balance * (smoothstep(0.0, 1.0, worn.z) / fit), 1.0);
}
