#version 450
// Strikes out each of a leaf's neighbours that it cannot see, so that no fit reaches through a wall.

#include "visibility/ray.glsl"
#include "shared/radiosity.glsl"

PARAMETERS(uvec4, unused)

INPUT(5, uvec4, leaves)
INPUT(6, uvec4, elements)
OUTPUT(7, uint, neighbours)

void main() {
    if (invocation >= endInvocation) return;
    vec3 origin = uintBitsToFloat(leaves(3u * invocation).xyz);
    uint root = leaves(3u * invocation + 2u).z;
    // A bit for each neighbour that needs a ray. Nothing stands between two points of one patch.
    uint doubtful = 0u;
    [[unroll]] for (uint i = 1u; i < NEIGHBOURS; i++) {
        uint element = neighbours(NEIGHBOURS * invocation + i);
        if (element != NO_ELEMENT && elements(3u * element + 2u).w != root) doubtful |= 1u << i;
    }
    for (; doubtful != 0u; doubtful &= doubtful - 1u) {
        uint slot = NEIGHBOURS * invocation + uint(findLSB(doubtful));
        vec3 target = uintBitsToFloat(elements(3u * neighbours(slot)).xyz);
        if (isBlocked(origin, target - origin)) neighboursStore(slot, NO_ELEMENT);
    }
}
