#version 330 core
#include "share_vertex"
#include "mask_vertex"
