#version 450
// Sets what each leaf patch sends in this sweep.

#include "radiosity/solve.glsl"

layout(binding = 0) uniform samplerBuffer leaves; // source and area, then reflectance and relay
layout(binding = 1) uniform samplerBuffer received;
layout(binding = 2) writeonly buffer Sent { vec4 sent[]; };

void main() {
    if (gl_GlobalInvocationID.x >= sweep.count) return;
    int leaf = int(sweep.first + gl_GlobalInvocationID.x);
    vec4 source = texelFetch(leaves, 2 * leaf), reflectance = texelFetch(leaves, 2 * leaf + 1);
    sent[FIRST_PATCH + leaf].rgb = sweep.sourceShare * source.rgb + reflectance.rgb * texelFetch(received, int(reflectance.w)).rgb;
}
