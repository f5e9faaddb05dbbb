#version 450
// Sets what each leaf patch sends in this sweep.

#include "radiosity/solve.glsl"

INPUT(0, uvec4, leaves) // source and area, then reflectance and coarse-level element
INPUT(1, vec4, received)
OUTPUT(2, vec4, sent)

void main() {
    if (invocation >= endInvocation) return;
    if (invocation < QUARTERS) sentStore(invocation, vec4(sweep.sourceFraction * sweep.sky, 0.0));
    if (invocation >= sweep.count) return;
    uvec4 source = leaves(2u * invocation), reflectance = leaves(2u * invocation + 1u);
    vec3 reflected = uintBitsToFloat(reflectance.rgb) * received(reflectance.w).rgb;
    sentStore(FIRST_PATCH + invocation, vec4(sweep.sourceFraction * uintBitsToFloat(source.rgb) + reflected, 0.0));
}
