#version 450
// Finds the elements that count most for each leaf, in any chart.

#include "compute/kernel.glsl"
#include "shared/radiosity.glsl"
#include "shared/visibility.glsl"

PARAMETERS(uvec4, unused)

layout(constant_id = 0) const uint DEPTH = 8u;

INPUT(0, uvec4, nodes) // for each tile and each way that a leaf may face, a tree of the boxes that the elements reach
INPUT(1, uint, treeElements)
INPUT(2, uvec4, leaves)
INPUT(3, uvec4, elements)
INPUT(4, uint, leafElements)
OUTPUT(5, uint, neighbours) // those of each leaf, from the heaviest

#include "radiosity/neighbours/weight.glsl"

// Weights are ranked by their logarithm, which takes the top byte of a word above the element's number.
const float CODES_PER_OCTAVE = 12.0;
// An element with under a thirtieth of the greatest weight is not worth a ray.
const uint CODES_KEPT = 59u;

Leaf leaf;
Element own;
uint ownIndex, heaviest[NEIGHBOURS];

void enterNode(uint node) {
}

bool mayMeet(vec3 centre, vec3 halfSize) {
    return all(lessThanEqual(abs(leaf.origin - centre), halfSize));
}

#include "visibility/walk.glsl"

void consider(uint element) {
    float code = 255.0 + CODES_PER_OCTAVE * log2(max(weight(leaf, own, elementAt(element)), 1e-30));
    uint ranked = code >= 1.0 && element != ownIndex ? uint(min(code, 255.0)) << SENDER_BITS | element : 0u;
    [[unroll]] for (uint i = 1u; i < NEIGHBOURS; i++) {
        uint lighter = min(ranked, heaviest[i]);
        heaviest[i] = max(ranked, heaviest[i]);
        ranked = lighter;
    }
}

void main() {
    if (invocation >= endInvocation) return;
    leaf = leafAt(invocation);
    ownIndex = leafElements(invocation);
    own = elementAt(ownIndex);
    [[unroll]] for (uint i = 1u; i < NEIGHBOURS; i++) heaviest[i] = 0u;
    vec3 lean = abs(leaf.normal);
    uint axis = lean.x >= max(lean.y, lean.z) ? 0u : lean.y >= lean.z ? 1u : 2u;
    // No one looks at a hidden leaf, so its own element will do.
    if (leaf.texelWidth > 0.0) {
        uint way = leaf.normal[axis] > 0.0 ? axis : axis + 3u;
        walk(6u * leaf.tile + way, bvec3(false), consider(treeElements(item)));
    }

    // Its own element is always in sight, and always comes first.
    neighboursStore(NEIGHBOURS * invocation, ownIndex);
    float ownCode = clamp(255.0 + CODES_PER_OCTAVE * log2(max(weight(leaf, own, own), 1e-30)), 0.0, 255.0);
    uint least = max(uint(ownCode), CODES_KEPT) - CODES_KEPT;
    [[unroll]] for (uint i = 1u; i < NEIGHBOURS; i++) {
        neighboursStore(NEIGHBOURS * invocation + i,
                        heaviest[i] >> SENDER_BITS > least ? heaviest[i] & SENDER_MASK : NO_ELEMENT);
    }
}
