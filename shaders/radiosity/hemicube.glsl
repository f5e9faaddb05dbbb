// The geometry of a hemicube, and the order of its pixels.

#include "compute/kernel.glsl"
#include "shared/radiosity.glsl"

PARAMETERS(Batch, batch)

#define SIDE (1u << batch.sideLog2)
#define QUARTER_PIXELS (SIDE << batch.sideLog2)
#define PIXELS (QUARTERS * QUARTER_PIXELS)

// Whether a quarter face lies on the positive or the negative side of its face's two middle lines.
vec2 quarterSigns(uint quarter) {
    return vec2((quarter & 1u) == 0u ? 1.0 : -1.0, quarter >= TOP_QUARTERS || quarter < 2u ? 1.0 : -1.0);
}

// Takes (a, b, 1), with a and b in 0..1 from the middle of the face, to a direction with z along the normal.
// On the sides b is the height. Every quarter is a mirror image of the others, which is why one table serves them all.
mat3 quarterAxes(uint quarter) {
    vec2 signs = quarterSigns(quarter);
    if (quarter < TOP_QUARTERS) return mat3(signs.x, 0.0, 0.0, 0.0, signs.y, 0.0, 0.0, 0.0, 1.0);
    vec2 outward = ((quarter & 2u) == 0u ? vec2(1.0, 0.0) : vec2(0.0, 1.0)) * (quarter < 8u ? 1.0 : -1.0);
    return mat3(signs.x * vec3(-outward.y, outward.x, 0.0), vec3(0.0, 0.0, 1.0), vec3(outward, 0.0));
}

// Pixels are in Morton order, so that neighbours in the buffer are neighbours on the face and see the same patches.
uvec2 pixelInQuarter(uint index) {
    uvec2 bits = uvec2(index, index >> 1u) & 0x5555u;
    bits = (bits | bits >> 1u) & 0x3333u;
    bits = (bits | bits >> 2u) & 0x0f0fu;
    return (bits | bits >> 4u) & 0x00ffu;
}

// The item buffer holds four pixels a block, with the same block of all the batch's hemicubes side by side.
uint itemBlock(uint hemicube, uint pixel) {
    return pixel / 4u * batch.hemicubes + hemicube;
}
