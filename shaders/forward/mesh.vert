#version 450
#include "forward/vertex.glsl"
