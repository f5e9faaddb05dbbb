#version 450
// Moves a batch's rows from scratch memory, where each has room for its worst case, to a page that just holds them.
//
// The page is in sliced ELLPACK form: the segments of a slice are padded to the longest among them and interleaved, so
// the invocations that later read them read neighbouring words.

#include "compute/kernel.glsl"
#include "shared/radiosity.glsl"

PARAMETERS(Batch, batch)

layout(constant_id = 0) const bool HAS_TINTS = false;

INPUT(0, uvec2, entries)
INPUT(1, uint, entryTints)
INPUT(2, uvec4, summaries)
INPUT(3, uint, sliceStarts)
OUTPUT(4, uvec4, pairs)
OUTPUT(5, uvec2, pairTints)

void main() {
    if (invocation >= endInvocation) return;
    uint count = summaries(2u * invocation + 1u).x;
    uint step = batch.segments * batch.stride;
    uint entry = 0u;
    uint pair = sliceStarts(invocation / SLICE) + invocation % SLICE;
    uint end = sliceStarts(invocation / SLICE + 1u);
    for (; pair < end; pair += SLICE) {
        uint first = entry * step + invocation;
        uint second = first + step;
        pairsStore(pair,
                   uvec4(entry < count ? entries(first) : uvec2(0u), entry + 1u < count ? entries(second) : uvec2(0u)));
        if (HAS_TINTS) {
            pairTintsStore(pair,
                           uvec2(entry < count ? entryTints(first) : 0u, entry + 1u < count ? entryTints(second) : 0u));
        }
        entry += 2u;
    }
}
