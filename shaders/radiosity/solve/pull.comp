#version 450
// Gives each patch of one height in the tree the mean of its children, by area.

#include "radiosity/solve/sweep.glsl"

INPUT(0, uvec4, parents) // four children as senders, then their fractions of the area
INPUT(1, uint, parentSenders)
OUTPUT(2, vec4, sent)

void main() {
    if (invocation >= endInvocation) return;
    uint parent = sweep.first + invocation;
    uvec4 children = parents(2u * parent);
    mat4 radiances = mat4(sent(children.x), sent(children.y), sent(children.z), sent(children.w));
    sentStore(parentSenders(parent), radiances * uintBitsToFloat(parents(2u * parent + 1u)));
}
