#version 450
// Lists the texels that may be in a penumbra: those whose probes disagree, among themselves or with a neighbour's.

#include "compute/kernel.glsl"
#include "shared/radiosity.glsl"

PARAMETERS(LampPass, lamp)

INPUT(0, uvec4, texels)
INPUT(1, uint, listed) // the texels that the lamp may reach
INPUT(2, vec4, raySums)
OUTPUT(3, uint, penumbra)
COUNTERS(4, counts)

#include "radiosity/direct/around.glsl"

// Smaller differences are the slow change behind a pane, and no edge.
const float LEAST_EDGE = 0.01;

void main() {
    if (invocation >= endInvocation) return;
    uvec4 texel = texels(2u * listed(invocation) + 1u);
    vec4 own = visibilityAt(texel.y, ivec2(0));
    // Only a gutter keeps other charts out of reach.
    int radius = uintBitsToFloat(texel.z) > 0.0 ? int(lamp.searchRadius) : 1;
    bool differs = lamp.rays > 1u && abs(own.g - 0.5) < 0.5 - LEAST_EDGE;
    ivec2 step = ivec2(-radius);
    while (own.w > 0.0 && step.y <= radius && !differs) {
        vec4 other = visibilityAt(texel.y, step);
        differs = differs || (other.w > 0.0 && any(greaterThan(abs(other.rgb - own.rgb), vec3(LEAST_EDGE))));
        step = step.x < radius ? step + ivec2(1, 0) : ivec2(-radius, step.y + 1);
    }
    if (differs) penumbraStore(countsAdd(0u, 1u), listed(invocation));
}
