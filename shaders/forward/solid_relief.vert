#version 450
#define SOLID_RELIEF
#include "forward/vertex.glsl"
