#version 450
// Multiplies one page of the form-factor matrix by what the patches send. One invocation takes one segment of a row.

#include "radiosity/solve/sweep.glsl"
#include "radiosity/row.glsl"

layout(constant_id = 0) const bool HAS_TINTS = false;
// The last sweep also sums where the light comes from.
layout(constant_id = 1) const bool WITH_MOMENTS = false;

INPUT(0, vec4, sent)
INPUT(1, uint, sliceStarts)
INPUT(2, uvec4, pairs)
INPUT(3, uvec2, pairTints)
OUTPUT(4, vec4, segmentSums) // radiance, then moments

vec3 radiance = vec3(0.0);
// Of the luminance: its vector irradiance in the hemicube's axes, and in w, its scalar irradiance.
vec4 moments = vec4(0.0);

void add(uvec2 entry, uint tint) {
    vec3 term = entryFormFactor(entry) * sent(entrySender(entry)).rgb;
    if (HAS_TINTS) term *= unpackUnorm4x8(tint).rgb;
    radiance += term;
    if (WITH_MOMENTS) {
        vec3 direction = entryDirection(entry);
        moments += dot(term, LUMINANCE) * vec4(direction, length(direction));
    }
}

void main() {
    if (invocation >= endInvocation) return;
    uint pair = sliceStarts(invocation / SLICE) + invocation % SLICE;
    uint end = sliceStarts(invocation / SLICE + 1u);
    for (; pair < end; pair += SLICE) {
        uvec4 entries = pairs(pair);
        uvec2 tints = HAS_TINTS ? pairTints(pair) : uvec2(0u);
        add(entries.xy, tints.x);
        add(entries.zw, tints.y);
    }
    uint segment = sweep.first + invocation;
    segmentSumsStore(2u * segment, vec4(radiance, 0.0));
    if (WITH_MOMENTS) segmentSumsStore(2u * segment + 1u, moments);
}
