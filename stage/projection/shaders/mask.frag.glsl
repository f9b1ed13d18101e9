#version 330 core
#define TONE(paint) (paint)
#include "wear"
