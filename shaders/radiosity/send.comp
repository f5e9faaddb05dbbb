#version 450
// Sets what each leaf patch sends in this sweep.

#include "radiosity/leaf.glsl"

layout(binding = 2) buffer Sent { vec4 sent[]; };
// For each leaf, its radiance and its residual at the last sweep. When shooting, the radiance is all that it has shot.
layout(binding = 3) buffer History { vec4 history[]; };

void main() {
    if (gl_GlobalInvocationID.x >= sweep.count) return;
    uint index = sweep.first + gl_GlobalInvocationID.x;
    vec3 radiance = leafAt(index).radiance, last = history[2u * index].rgb;
    if (SHOOTING) {
        bool shoots = dot(abs(radiance - last), vec3(1.0)) >= sweep.threshold;
        sent[FIRST_PATCH + index].rgb = shoots ? radiance - last : vec3(0.0);
        if (shoots) history[2u * index].rgb = radiance;
    } else {
        history[2u * index].rgb = radiance;
        history[2u * index + 1u].rgb = radiance - sent[FIRST_PATCH + index].rgb;
        // Anderson's mixing: the blend of the last two results whose residuals cancel best. It is mostly a step beyond
        // the newer, which sums the many faint bounces to come at once.
        sent[FIRST_PATCH + index].rgb = mix(radiance, last, sweep.mixing);
    }
}
