#version 330 core
layout(location = 0) in vec4 posed;      // x, y, z, and the change in light
layout(location = 1) in vec4 creasing;
layout(location = 2) in vec2 clear;
layout(location = 3) in vec4 fixed_to;   // uv, and the fringe's direction
uniform vec4 view;                       // face space to clip space: scale, offset
uniform vec2 pixel;                      // in millimetres
noperspective out vec2 place, uv, clearance;  // the view is flat, and software would still divide each by w
noperspective out vec4 creases;
noperspective out vec2 light_and_alpha;

void main() {
    place = posed.xy;
    uv = fixed_to.xy;
    clearance = clear;
    creases = 2.0 * min(creasing, 1.3);
    light_and_alpha = vec2(posed.w, 1.0 - abs(fixed_to.w));
    gl_Position = vec4((posed.xy + 1.2 * pixel * fixed_to.zw) * view.xy + view.zw, 0.0, 1.0);
}
