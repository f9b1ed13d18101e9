#version 330 core
uniform sampler2D picture;
uniform float opacity;
out vec4 colour;

void main() {
    colour = vec4(texelFetch(picture, ivec2(gl_FragCoord.xy), 0).rgb, opacity);
}
