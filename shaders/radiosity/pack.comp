#version 450
// Copies each row of a batch from its place in the scratch table into a page, with no gaps between rows.

#include "radiosity/hemicube.glsl"

INPUT(0, uvec2, entries)
INPUT(1, uint, rowStarts)
OUTPUT(2, uvec4, entryPairs)

void main() {
    if (invocation >= endInvocation) return;
    uint entry = invocation * PIXELS;
    for (uint pair = rowStarts(invocation), end = rowStarts(invocation + 1u); pair < end; pair++, entry += 2u) {
        entryPairsStore(pair, uvec4(entries(entry), entries(entry + 1u)));
    }
}
