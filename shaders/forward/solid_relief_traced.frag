#version 450
#define SOLID_RELIEF
#define TRACED
#include "forward/fragment.glsl"
