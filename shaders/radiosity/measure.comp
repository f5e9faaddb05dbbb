#version 450
// Sums the leaves' residuals and radiances in runs; the host adds up the runs, in order.

#include "radiosity/solve.glsl"

layout(binding = 0) uniform samplerBuffer residuals;
layout(binding = 1) writeonly buffer Sums { vec2 sums[]; };

void main() {
    uint first = gl_GlobalInvocationID.x * LEAVES_PER_SUM, end = min(first + LEAVES_PER_SUM, sweep.count);
    if (first >= end) return;
    vec2 sum = vec2(0.0);
    for (uint leaf = first; leaf < end; leaf++) sum += texelFetch(residuals, int(leaf)).xy;
    sums[gl_GlobalInvocationID.x] = sum;
}
