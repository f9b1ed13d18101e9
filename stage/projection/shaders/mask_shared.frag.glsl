#version 330 core
#define TONE(paint) (paint)
#include "share"
#include "mask_colour"
