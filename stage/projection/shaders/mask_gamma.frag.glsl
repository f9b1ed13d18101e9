#version 330 core
// A program of its own, because software OpenGL pays for a branch that is not taken.
uniform float gamma_power;
#define TONE(paint) pow(paint, vec3(gamma_power))
#define SHARED(light) (light)
#include "mask_colour"
