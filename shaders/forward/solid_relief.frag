#version 450
// Merely naming gl_FragDepth costs early depth tests, so this cannot be a specialization constant.
#define SOLID_RELIEF
#include "forward/fragment.glsl"
