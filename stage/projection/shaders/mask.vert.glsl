#version 330 core
#define MEASURE_SHARE(position)
#include "mask_vertex"
