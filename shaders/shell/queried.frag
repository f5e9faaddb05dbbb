#version 460
#extension GL_EXT_ray_query : require
#define SHELL
#define TRACED
#define RAY_QUERIES
#include "forward/fragment.glsl"
