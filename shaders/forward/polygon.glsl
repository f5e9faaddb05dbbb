// A polygon's fragment, as the rasterizer gives it.

#define DIRECTION in
#include "interface/varyings.glsl"

#define isFront gl_FrontFacing
#define relativePerPixel mat2x3(dFdx(polygon.relative), dFdy(polygon.relative))
#define uvsPerPixel mat2x4(dFdx(polygon.uvs), dFdy(polygon.uvs))
#define weightsPerPixel mat2x4(dFdx(polygon.layerWeights), dFdy(polygon.layerWeights))
#define meshUvPerPixel mat2(dFdx(polygon.meshUv), dFdy(polygon.meshUv))
