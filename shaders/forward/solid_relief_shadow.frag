#version 450
#define SHADOW_CASTER
#define SOLID_RELIEF
#include "forward/fragment.glsl"
