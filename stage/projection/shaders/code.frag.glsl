#version 330 core

const int BAYER[16] = int[16](0, 8, 2, 10, 12, 4, 14, 6, 3, 11, 1, 9, 15, 7, 13, 5);
const int CELL_PX = 2;  // of the halftone: a projector's sharpening and scaling change single pixels most

uniform vec2 size;
uniform float level;
uniform vec3 stripes;  // the axis, or -1 for none; the bit of the pixel's Gray code; 1 to invert it
uniform float halftone;  // how many cells in sixteen are lit

in vec2 uv;
out vec4 colour;

void main() {
    ivec2 pixel = ivec2(vec2(uv.x, 1.0 - uv.y) * size);
    ivec2 cell = (pixel / CELL_PX) & 3;
    int along = stripes.x > 0.5 ? pixel.y : pixel.x;
    bool in_stripe = stripes.x < 0.0 || (((along ^ (along >> 1)) >> int(stripes.y)) & 1) != int(stripes.z);
    colour = vec4(vec3(in_stripe && float(BAYER[4 * cell.y + cell.x]) < halftone ? level : 0.0), 1.0);
}
