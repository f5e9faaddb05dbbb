#version 450
// Sums the delta form factors of each hemicube's pixels into a sparse row.
//
// One invocation takes one hemicube. It keeps the last few senders open and adds each pixel to its own; a sender that
// turns up again later simply gets a second entry. With no atomics, the sums have the same bits on every run.

#include "radiosity/hemicube.glsl"
#include "radiosity/row.glsl"

INPUT(0, uvec4, items)
INPUT(1, uint, deltaFormFactors)
INPUT(2, uint, senderOracleLights)
OUTPUT(3, uvec2, entries)
OUTPUT(4, uvec4, summaries)

const uint OPEN_ENTRIES = 6u;

// Each open entry's vector form factor: the sum of delta F times the direction with z = 1.
uint senders[OPEN_ENTRIES];
vec3 sums[OPEN_ENTRIES];
uint nextEntry;
Summary summary = Summary(vec4(0.0), 0u, 0.0, 0.0, 0.0);

// The table holds one eighth of the hemicube: a side's quarter face, then half of a top quarter up to its diagonal.
float deltaFormFactor(uint quarter, uvec2 pixel) {
    uint greater = max(pixel.x, pixel.y), lesser = min(pixel.x, pixel.y);
    uint index = quarter < TOP_QUARTERS ? QUARTER_PIXELS + greater * (greater + 1u) / 2u + lesser : pixel.y * SIDE + pixel.x;
    return uintBitsToFloat(deltaFormFactors(int(batch.firstDelta + index)));
}

// Back faces are black, so they need no entry.
void close(uint sender, vec3 sum) {
    if (sender == SENDER_BACK_FACE) return;
    entriesStore(nextEntry++, packEntry(sender, sum.z, sum));
    summary.oracleLight += sum.z * unpackSnorm4x8(senderOracleLights(sender));
}

void add(uint sender, vec3 fraction) {
    bool isOpen = false;
    [[unroll]] for (uint i = 0u; i < OPEN_ENTRIES; i++) {
        sums[i] += senders[i] == sender ? fraction : vec3(0.0);
        isOpen = isOpen || senders[i] == sender;
    }
    if (isOpen) return;
    close(senders[OPEN_ENTRIES - 1u], sums[OPEN_ENTRIES - 1u]);
    [[unroll]] for (uint i = OPEN_ENTRIES - 1u; i > 0u; i--) {
        senders[i] = senders[i - 1u];
        sums[i] = sums[i - 1u];
    }
    senders[0] = sender;
    sums[0] = fraction;
}

void main() {
    uint index = invocation;
    if (index >= batch.hemicubes) return;
    nextEntry = index * PIXELS;
    [[unroll]] for (uint i = 0u; i < OPEN_ENTRIES; i++) {
        senders[i] = SENDER_BACK_FACE;
        sums[i] = vec3(0.0);
    }

    bool unfinished = false;
    for (uint quarter = 0u; quarter < QUARTERS; quarter++) {
        mat3 axes = quarterAxes(quarter);
        for (uint first = 0u; first < QUARTER_PIXELS; first += 4u) {
            uvec4 block = items(int(itemBlock(index, quarter * QUARTER_PIXELS + first)));
            uvec2 corner = pixelInQuarter(first);
            [[unroll]] for (uint i = 0u; i < 4u; i++) {
                uvec2 pixel = corner + uvec2(i & 1u, i >> 1u);
                uint sender = block[i] & SENDER_MASK, code = block[i] >> SENDER_BITS;
                float weight = deltaFormFactor(quarter, pixel);
                vec3 direction = axes * vec3((vec2(ivec2(pixel)) + 0.5) / float(SIDE), 1.0);
                add(sender, weight / direction.z * direction);

                float inverseDistance = code == FARTHEST_CODE ? 0.0 : exp2(float(int(FARTHEST_CODE - code)) / DISTANCE_CODES_PER_OCTAVE);
                summary.meanInverseDistance += weight * inverseDistance;
                summary.greatestInverseDistance = max(summary.greatestInverseDistance, inverseDistance);
                summary.backFraction += sender == SENDER_BACK_FACE ? weight : 0.0;
            }
            unfinished = unfinished || block.x == SENDER_UNFINISHED;
        }
    }
    [[unroll]] for (uint i = 0u; i < OPEN_ENTRIES; i++) close(senders[i], sums[i]);
    // Entries are fetched in pairs.
    if (nextEntry % 2u == 1u) entriesStore(nextEntry++, uvec2(SENDER_BACK_FACE, 0u));
    summary.entries = unfinished ? 0xffffffffu : nextEntry - index * PIXELS;
    summariesStore(2u * index, floatBitsToUint(summary.oracleLight));
    summariesStore(2u * index + 1u, uvec4(summary.entries, floatBitsToUint(vec3(summary.meanInverseDistance, summary.greatestInverseDistance, summary.backFraction))));
}
