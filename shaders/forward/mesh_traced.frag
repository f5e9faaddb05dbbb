#version 450
// The rays have shaders of their own, so that no driver has to read them for a surface that casts none.
#define TRACED
#include "forward/fragment.glsl"
