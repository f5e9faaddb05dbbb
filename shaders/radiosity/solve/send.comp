#version 450
// Sets what the sky and each leaf patch send in this sweep.

#include "radiosity/solve/sweep.glsl"

INPUT(0, vec4, sources)
INPUT(1, vec4, leafColors)
INPUT(2, uint, leafElements)
INPUT(3, vec4, received)
OUTPUT(4, vec4, sent)

void main() {
    if (invocation >= endInvocation) return;
    uint leaf = max(invocation, FIRST_PATCH) - FIRST_PATCH;
    vec3 radiance = sources(leaf).rgb + leafColors(2u * leaf).rgb * received(leafElements(leaf)).rgb;
    sentStore(invocation, vec4(invocation >= FIRST_PATCH ? radiance : invocation < SKY_SENDERS ? sweep.sky : vec3(0.0), 0.0));
}
