#version 450
// Sets what each leaf patch sends in this sweep.

#include "radiosity/solve/sweep.glsl"

INPUT(0, uvec4, leafLights)
INPUT(1, vec4, received)
OUTPUT(2, vec4, sent)

LeafLight leafLightAt(uint leaf) {
    uvec4 first = leafLights(2u * leaf);
    uvec4 second = leafLights(2u * leaf + 1u);
    return LeafLight(uintBitsToFloat(first.rgb), first.w, uintBitsToFloat(second.rgb), second.w);
}

void main() {
    if (invocation >= endInvocation) return;
    LeafLight leaf = leafLightAt(invocation);
    sentStore(leaf.sender, vec4(leaf.source + leaf.reflectance * received(leaf.element).rgb, 0.0));
}
