#version 450
// Sets what each leaf patch sends in this sweep, and notes what is still out of balance there.

#include "radiosity/solve.glsl"

layout(binding = 0) uniform samplerBuffer leaves;   // source and area, then reflectance and element
layout(binding = 1) uniform samplerBuffer gathered;
layout(binding = 2) buffer Sent { vec4 sent[]; };
layout(binding = 3) buffer Balance { vec4 balance[]; }; // the leaf's radiance so far, when shooting
layout(binding = 4) writeonly buffer Residuals { vec2 residuals[]; };

void main() {
    if (gl_GlobalInvocationID.x >= sweep.count) return;
    uint leaf = sweep.first + gl_GlobalInvocationID.x;
    vec4 source = texelFetch(leaves, int(2u * leaf)), reflectance = texelFetch(leaves, int(2u * leaf + 1u));
    vec3 radiance = source.rgb + reflectance.rgb * texelFetch(gathered, int(reflectance.w)).rgb;

    // In both methods this is E + rho F B - B, for the B that has been sent.
    vec3 unsent = radiance - (SHOOTING ? balance[leaf].rgb : sent[FIRST_PATCH + leaf].rgb);
    float residual = dot(abs(unsent), vec3(1.0));
    residuals[leaf] = source.w * vec2(residual, dot(radiance, vec3(1.0)));
    if (SHOOTING) {
        bool shoots = residual >= sweep.threshold;
        if (shoots) balance[leaf] = vec4(radiance, 0.0);
        radiance = shoots ? unsent : vec3(0.0);
    }
    sent[FIRST_PATCH + leaf] = vec4(radiance, 0.0);
}
