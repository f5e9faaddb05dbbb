#version 450
// Sums the light that hemicubes' pixels see, with no row in between. One invocation takes one segment of a hemicube.

#include "compute/kernel.glsl"
#include "shared/radiosity.glsl"
#include "radiosity/math.glsl"

PARAMETERS(Batch, batch)

layout(constant_id = 0) const bool HAS_TINTS = false;

INPUT(0, uint, items)
INPUT(1, uint, itemTints)
INPUT(2, vec4, deltaFormFactors)
INPUT(3, vec4, portalSky)
INPUT(4, vec4, hemicubes)
INPUT(5, vec4, sent)
// The mean radiance, and then the moments of its luminance in the hemicube's axes. The first has a w of 1 if the driver
// cut the projection short.
OUTPUT(6, vec4, segmentSums)

#include "radiosity/form_factors/delta.glsl"

vec3 radiance = vec3(0.0);
vec4 moments = vec4(0.0);

// `vector` is a vector form factor, whose z is the form factor itself.
void add(uint sender, vec3 vector, vec3 tint) {
    vec3 light = sent(sender).rgb * tint;
    radiance += light * vector.z;
    moments += dot(light, LUMINANCE) * vec4(vector, length(vector));
}

void main() {
    uint index = invocation % batch.stride;
    if (invocation >= endInvocation || index >= batch.hemicubes) return;
    [[unroll]] for (uint i = 0u; i < 4u; i += 2u) {
        vec4 sky = batch.portalRays > 0u ? portalSky(4u * invocation + i) : vec4(0.0);
        if (sky.z > 0.0) add(uint(sky.w), sky.xyz, portalSky(4u * invocation + i + 1u).rgb);
    }

    float jitterUp = hemicubes(4u * index + 1u).w;
    uint first = invocation / batch.stride * batch.segmentPixels;
    uint end = min(first + batch.segmentPixels, batch.pixels);
    bool unfinished = false;
    for (uint pixel = first; pixel < end; pixel++) {
        uint sender = items(pixel * batch.stride + index) & SENDER_MASK;
        vec3 tint = HAS_TINTS ? unpackUnorm4x8(itemTints(pixel * batch.stride + index)).rgb : vec3(1.0);
        // Back faces and portals are senders too, and send nothing.
        add(sender, deltaFormFactor(pixel, jitterUp), tint);
        unfinished = unfinished || sender == SENDER_UNFINISHED;
    }
    segmentSumsStore(2u * invocation, vec4(radiance, unfinished));
    segmentSumsStore(2u * invocation + 1u, moments);
}
