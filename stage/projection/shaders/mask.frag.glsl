#version 330 core
#define TONE(paint) (paint)
#include "mask_colour"
