#version 450
#define SHADOW_CASTER
#include "forward/fragment.glsl"
