#version 330 core
uniform float gamma_power;
#define TONE(paint) pow(paint, vec3(gamma_power))
#include "share"
#include "mask_colour"
