#version 450
// Gives each patch of one height in the tree the mean of its children, by area.

#include "radiosity/solve.glsl"

INPUT(0, uvec4, parents) // four children as senders, then their fractions of the area
OUTPUT(1, vec4, sent)

void main() {
    if (invocation >= endInvocation) return;
    uint parent = sweep.first + invocation;
    uvec4 children = parents(2u * parent);
    mat4x3 radiances = mat4x3(sent(children.x).rgb, sent(children.y).rgb, sent(children.z).rgb, sent(children.w).rgb);
    sentStore(sweep.firstParent + parent, vec4(radiances * uintBitsToFloat(parents(2u * parent + 1u)), 0.0));
}
