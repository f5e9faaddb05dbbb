#version 460
#extension GL_EXT_ray_query : require
#define SOLID_RELIEF
#define TRACED
#define RAY_QUERIES
#include "forward/fragment.glsl"
