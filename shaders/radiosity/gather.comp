#version 450
// Multiplies one page of the form-factor matrix by what the patches send.

#include "radiosity/solve.glsl"
#include "radiosity/row.glsl"

// The last sweep takes every row, not just the coarse-level elements', and also sums where the light comes from.
layout(constant_id = 0) const bool IS_LAST = false;

INPUT(0, vec4, sent)
INPUT(1, uint, coarse_elementRows) // within their pages
INPUT(2, uint, rowStarts)
INPUT(3, uvec4, entryPairs)
OUTPUT(4, vec4, gathered)
OUTPUT(5, vec4, moments)

vec3 radiance = vec3(0.0);
// Of the luminance: its vector irradiance in the hemicube's axes, and in w, its scalar irradiance.
vec4 moment = vec4(0.0);

void add(uvec2 entry) {
    vec3 fraction = entryFormFactor(entry) * sent(entrySender(entry)).rgb;
    radiance += fraction;
    if (IS_LAST) {
        vec3 direction = entryDirection(entry);
        moment += dot(fraction, LUMINANCE) * vec4(direction, length(direction));
    }
}

void main() {
    if (invocation >= endInvocation) return;
    uint result = sweep.first + invocation;
    int row = int(IS_LAST ? invocation : coarse_elementRows(int(result)));
    int pair = int(rowStarts(row)), end = int(rowStarts(row + 1));
    if (pair < end) do {
        uvec4 entries = entryPairs(pair);
        add(entries.xy);
        add(entries.zw);
    } while (++pair < end);
    gatheredStore(result, vec4(radiance, 0.0));
    if (IS_LAST) momentsStore(result, moment);
}
