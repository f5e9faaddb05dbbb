#version 450
// Gives each listed texel its light: the lamp's beam, times the visibility that the rays found.

#include "compute/kernel.glsl"
#include "shared/radiosity.glsl"

PARAMETERS(LampPass, lamp)

INPUT(0, uvec4, texels)
INPUT(1, uint, listed)
INPUT(2, vec4, raySums)
INPUT(3, vec4, beams)
OUTPUT(4, uvec4, litTexels)

#include "radiosity/direct/around.glsl"
#include "radiosity/direct/image.glsl"

void main() {
    if (invocation >= endInvocation) return;
    uint number = listed(invocation);
    uvec4 texel = texels(2u * number + 1u);
    vec3 visibility = visibilityAt(texel.y, ivec2(0)).rgb;
    if (visibility == vec3(0.0)) {
        litTexelsStore(2u * invocation + 1u, uvec4(0u));
        return;
    }

    // The error of n stratified rays across an edge falls as n^(-3/4). A texel moves towards its neighbours' mean by no
    // more than that, so noise goes and edges stay.
    vec4 around = vec4(0.0);
    [[unroll]] for (int i = 0; i < 9; i++) around += visibilityAt(texel.y, ivec2(i % 3, i / 3) - 1);
    float noise = pow(float(lamp.allRays), -0.75);
    if (around.w > 8.5 && uintBitsToFloat(texel.z) > 0.0 && visibility.g < 0.999) {
        visibility += clamp(around.rgb / 9.0 - visibility, -noise, noise);
    }

    float mean = (visibility.r + visibility.g + visibility.b) / 3.0;
    vec4 moments = beams(2u * number + 1u) * mean;
    litTexelsStore(2u * invocation, floatBitsToUint(vec4(refolded(moments.xyz, 0.0), moments.w)));
    litTexelsStore(2u * invocation + 1u, uvec4(floatBitsToUint(beams(2u * number).rgb * visibility), number));
}
