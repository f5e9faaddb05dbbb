#version 450
#define SHELL
#define TRACED
#include "forward/fragment.glsl"
