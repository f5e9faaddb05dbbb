#version 450
#define PANE
#include "forward/fragment.glsl"
