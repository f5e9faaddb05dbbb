#version 450
// Sets what the sky and each leaf patch send in this sweep.

#include "radiosity/solve/sweep.glsl"

INPUT(0, vec4, sources)
INPUT(1, vec4, leafColors)
INPUT(2, uint, leafElements)
INPUT(3, vec4, received)
INPUT(4, vec4, sky)
OUTPUT(5, vec4, sent)

void main() {
    if (invocation >= endInvocation) return;
    uint leaf = max(invocation, FIRST_PATCH) - FIRST_PATCH;
    vec3 radiance = sources(leaf).rgb + leafColors(2u * leaf).rgb * received(leafElements(leaf)).rgb;
    sentStore(invocation, invocation >= FIRST_PATCH ? vec4(radiance, 0.0) : sky(invocation));
}
