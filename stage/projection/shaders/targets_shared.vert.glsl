#version 330 core
#include "share_vertex"
#include "targets_vertex"
