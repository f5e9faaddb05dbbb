#version 450
// Sums over each region of elements what weigh.comp needs: the products of this sweep's G - X with that of each sweep
// in the history, and the terms of the residual.

#include "radiosity/solve/sweep.glsl"

INPUT(0, vec4, history)
INPUT(1, vec4, elementSums)
OUTPUT(2, vec4, regionSums)

void main() {
    if (invocation >= endInvocation) return;
    vec3 products[HISTORY];
    // Unsent light; all light; area; and the area times the fraction of the mean light that counts as darkness there.
    vec4 residual = vec4(0.0);
    [[unroll]] for (uint slot = 0u; slot < HISTORY; slot++) products[slot] = vec3(0.0);
    uint element = invocation * REGION;
    uint end = min(element + REGION, sweep.elements);
    for (; element < end; element++) {
        vec4 sums = elementSums(2u * element);
        vec3 gathered = history(historyAt(newestSlot, element)).rgb;
        vec3 unsent = sums.rgb * history(historyAt(newestSlot, element) + 1u).rgb;
        [[unroll]] for (uint slot = 0u; slot < HISTORY; slot++) {
            products[slot] += unsent * history(historyAt(slot, element) + 1u).rgb;
        }
        residual +=
            vec4(dot(abs(unsent), vec3(1.0)), sums.w + dot(sums.rgb, abs(gathered)), elementSums(2u * element + 1u).xy);
    }
    [[unroll]] for (uint slot = 0u; slot < HISTORY; slot++) {
        regionSumsStore(invocation * REGION_SUMS + slot, vec4(products[slot], 0.0));
    }
    regionSumsStore(invocation * REGION_SUMS + HISTORY, residual);
}
