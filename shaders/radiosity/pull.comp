#version 450
// Gives each patch of one height in the tree the mean of its children, by area.

#include "radiosity/solve.glsl"

layout(binding = 0) uniform samplerBuffer parents; // four children as senders, then their shares of the area
layout(binding = 1) uniform samplerBuffer sentBelow; // the same memory; only earlier dispatches' part is read
layout(binding = 2) writeonly buffer Sent { vec4 sent[]; };

void main() {
    if (gl_GlobalInvocationID.x >= sweep.count) return;
    int parent = int(sweep.first + gl_GlobalInvocationID.x);
    ivec4 children = ivec4(texelFetch(parents, 2 * parent));
    mat4x3 radiances = mat4x3(texelFetch(sentBelow, children.x).rgb, texelFetch(sentBelow, children.y).rgb,
                              texelFetch(sentBelow, children.z).rgb, texelFetch(sentBelow, children.w).rgb);
    sent[sweep.firstParent + parent].rgb = radiances * texelFetch(parents, 2 * parent + 1);
}
