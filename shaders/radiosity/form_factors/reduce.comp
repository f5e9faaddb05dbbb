#version 450
// Sums the delta form factors of hemicubes' pixels into sparse rows.
//
// One invocation takes one segment of a hemicube: a run of some hundred pixels. Neighbouring invocations take the same
// segment of neighbouring hemicubes, so they read and write neighbouring words. Each keeps the last few senders open
// and adds a pixel to its own; a sender that turns up again later simply gets a second entry. With no atomics, the
// sums have the same bits on every run.

#include "compute/kernel.glsl"
#include "shared/radiosity.glsl"
#include "radiosity/row.glsl"

PARAMETERS(Batch, batch)

layout(constant_id = 0) const bool HAS_TINTS = false;

INPUT(0, uint, items)
INPUT(1, uint, itemTints)
INPUT(2, vec4, deltaFormFactors)
INPUT(3, uint, oracleLights) // what each sender gives off
INPUT(4, vec4, portalSky)
INPUT(5, vec4, hemicubes)
OUTPUT(6, uvec2, entries) // the same entry of all segments side by side
OUTPUT(7, uint, entryTints)
OUTPUT(8, uvec4, summaries)

#include "radiosity/form_factors/delta.glsl"

const uint OPEN_ENTRIES = 6u;

uint senders[OPEN_ENTRIES];
vec3 vectors[OPEN_ENTRIES], colors[OPEN_ENTRIES];
Summary summary = Summary(vec4(0.0), 0u, 0.0, 0.0, 0.0);

void close(uint sender, vec3 vector, vec3 color) {
    // Back faces are black, and portals have entries of their own.
    if (sender == SENDER_BACK_FACE || sender == SENDER_PORTAL) return;
    uint at = summary.entries++ * batch.segments * batch.stride + invocation;
    entriesStore(at, packEntry(sender, vector.z, vector));
    if (HAS_TINTS) entryTintsStore(at, packUnorm4x8(vec4(color / vector.z, 0.0)));
    summary.oracleLight += vector.z * unpackSnorm4x8(oracleLights(sender));
}

void add(uint sender, vec3 vector, vec3 color) {
    bool isOpen = false;
    [[unroll]] for (uint i = 0u; i < OPEN_ENTRIES; i++) {
        vectors[i] += senders[i] == sender ? vector : vec3(0.0);
        colors[i] += senders[i] == sender ? color : vec3(0.0);
        isOpen = isOpen || senders[i] == sender;
    }
    if (isOpen) return;
    close(senders[OPEN_ENTRIES - 1u], vectors[OPEN_ENTRIES - 1u], colors[OPEN_ENTRIES - 1u]);
    [[unroll]] for (uint i = OPEN_ENTRIES - 1u; i > 0u; i--) {
        senders[i] = senders[i - 1u];
        vectors[i] = vectors[i - 1u];
        colors[i] = colors[i - 1u];
    }
    senders[0] = sender;
    vectors[0] = vector;
    colors[0] = color;
}

void main() {
    if (invocation >= endInvocation) return;
    uint index = invocation % batch.stride;
    uint pixel = invocation / batch.stride * batch.segmentPixels;
    uint end = index < batch.hemicubes ? min(pixel + batch.segmentPixels, batch.pixels) : 0u;
    [[unroll]] for (uint i = 0u; i < OPEN_ENTRIES; i++) {
        senders[i] = SENDER_BACK_FACE;
        vectors[i] = colors[i] = vec3(0.0);
    }
    [[unroll]] for (uint i = 0u; i < 4u; i += 2u) {
        vec4 sky = batch.portalRays > 0u ? portalSky(4u * invocation + i) : vec4(0.0);
        if (sky.z > 0.0) close(uint(sky.w), sky.xyz, portalSky(4u * invocation + i + 1u).rgb * sky.z);
    }

    float jitterUp = hemicubes(4u * min(index, batch.hemicubes - 1u) + 1u).w;
    bool unfinished = false;
    for (; pixel < end; pixel++) {
        uint seen = items(pixel * batch.stride + index);
        uint tint = HAS_TINTS ? itemTints(pixel * batch.stride + index) : 0u;
        uint sender = seen & SENDER_MASK;
        uint code = seen >> SENDER_BITS;
        vec3 delta = deltaFormFactor(pixel, jitterUp);
        add(sender, delta, unpackUnorm4x8(tint).rgb * delta.z);

        float inverseDistance =
            code == FARTHEST_CODE ? 0.0 : exp2(float(int(FARTHEST_CODE - code)) / DISTANCE_CODES_PER_OCTAVE);
        summary.meanInverseDistance += delta.z * inverseDistance;
        summary.greatestInverseDistance = max(summary.greatestInverseDistance, inverseDistance);
        summary.backFraction += sender == SENDER_BACK_FACE ? delta.z : 0.0;
        unfinished = unfinished || sender == SENDER_UNFINISHED;
    }
    [[unroll]] for (uint i = 0u; i < OPEN_ENTRIES; i++) close(senders[i], vectors[i], colors[i]);

    summariesStore(2u * invocation, floatBitsToUint(summary.oracleLight));
    vec3 measures = vec3(summary.meanInverseDistance, summary.greatestInverseDistance, summary.backFraction);
    summariesStore(2u * invocation + 1u, uvec4(unfinished ? 0xffffffffu : summary.entries, floatBitsToUint(measures)));
}
