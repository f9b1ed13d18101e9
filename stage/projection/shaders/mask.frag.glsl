#version 330 core
#define TONE(paint) (paint)
#define SHARED(light) (light)
#include "mask_colour"
