#version 330 core
#include "share"
#include "targets_colour"
