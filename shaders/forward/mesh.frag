#version 450
#include "forward/fragment.glsl"
