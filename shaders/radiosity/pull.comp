#version 450
// Gives each patch of one height in the tree the mean of its children, by area.

#include "radiosity/solve.glsl"

layout(binding = 0) uniform samplerBuffer parents; // four children as senders, then their shares of the area
layout(binding = 1) buffer Sent { vec4 sent[]; };

void main() {
    if (gl_GlobalInvocationID.x >= sweep.count) return;
    uint parent = sweep.first + gl_GlobalInvocationID.x;
    uvec4 children = uvec4(texelFetch(parents, int(2u * parent)));
    vec4 shares = texelFetch(parents, int(2u * parent + 1u));
    sent[sweep.firstSender + gl_GlobalInvocationID.x].rgb =
        mat4x3(sent[children.x].rgb, sent[children.y].rgb, sent[children.z].rgb, sent[children.w].rgb) * shares;
}
