#version 450
// Measures how far the light is from balance, in runs of leaves. The host adds up the runs, in order.

#include "radiosity/leaf.glsl"

layout(binding = 2) uniform samplerBuffer sent;
layout(binding = 3) uniform samplerBuffer history; // see send.comp
layout(binding = 4) writeonly buffer Runs { Sums runs[]; };

void main() {
    uint first = gl_GlobalInvocationID.x * LEAVES_PER_SUM, end = min(first + LEAVES_PER_SUM, sweep.count);
    if (first >= end) return;
    Sums sums = Sums(vec3(0.0), 0.0, vec3(0.0), 0.0);
    for (uint index = first; index < end; index++) {
        Leaf leaf = leafAt(index);
        // E + rho F B - B, for the B that has been sent.
        vec3 f = leaf.radiance - (SHOOTING ? texelFetch(history, int(2u * index)) : texelFetch(sent, int(FIRST_PATCH + index))).rgb;
        vec3 d = f - texelFetch(history, int(2u * index + 1u)).rgb;
        sums.fDotD += leaf.area * f * d;
        sums.dDotD += leaf.area * d * d;
        sums.residual += leaf.area * dot(abs(f), vec3(1.0));
        sums.radiance += leaf.area * dot(leaf.radiance, vec3(1.0));
    }
    runs[gl_GlobalInvocationID.x] = sums;
}
