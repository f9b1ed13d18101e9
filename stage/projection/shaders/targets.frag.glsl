#version 330 core
#define SHARED(light) (light)
#include "targets_colour"
