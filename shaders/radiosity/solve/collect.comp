#version 450
// Adds up each element's segments, and enters the sum in the history.

#include "radiosity/solve/sweep.glsl"

INPUT(0, uvec4, rowSegments)
INPUT(1, vec4, segmentSums)
INPUT(2, vec4, received)
INPUT(3, vec4, elements)
OUTPUT(4, vec4, history)
OUTPUT(5, vec4, incident) // irradiance, then the moments of its luminance in the world's axes

void main() {
    if (invocation >= endInvocation) return;
    vec4 radiance = vec4(0.0);
    vec4 moments = vec4(0.0);
    uvec4 words = rowSegments(invocation);
    RowSegments row = RowSegments(words.x, words.y, words.z, 0u);
    for (uint part = 0u; part < row.count; part++) {
        uint segment = row.first + part * row.stride;
        radiance += segmentSums(2u * segment);
        moments += segmentSums(2u * segment + 1u);
    }
    historyStore(historyAt(newestSlot, invocation), radiance);
    historyStore(historyAt(newestSlot, invocation) + 1u, radiance - received(invocation));

    vec3 normal = elements(3u * invocation + 1u).xyz;
    vec3 tangent = elements(3u * invocation + 2u).xyz;
    incidentStore(2u * invocation, PI * radiance);
    incidentStore(2u * invocation + 1u,
                  PI * vec4(mat3(tangent, cross(normal, tangent), normal) * moments.xyz, moments.w));
}
