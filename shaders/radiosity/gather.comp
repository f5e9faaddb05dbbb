#version 450
// Multiplies one page of the form-factor matrix by what the patches send.

#include "radiosity/solve.glsl"
#include "radiosity/row.glsl"

// The last sweep takes every row, not just the relays', and also sums where the light comes from.
layout(constant_id = 0) const bool IS_LAST = false;

layout(set = 0, binding = 0) uniform samplerBuffer sent;
layout(set = 0, binding = 1) writeonly buffer Gathered { vec4 gathered[]; };
layout(set = 0, binding = 2) writeonly buffer Moments { vec4 moments[]; };
layout(set = 0, binding = 3) uniform usamplerBuffer relayRows; // within their pages
layout(set = 1, binding = 0) uniform usamplerBuffer rowStarts;
layout(set = 1, binding = 1) uniform usamplerBuffer entryPairs;

vec3 radiance = vec3(0.0);
// Of the luminance: its vector irradiance in the hemicube's axes, and in w, its scalar irradiance.
vec4 moment = vec4(0.0);

void add(uvec2 entry) {
    vec3 share = entryFormFactor(entry) * texelFetch(sent, entrySender(entry)).rgb;
    radiance += share;
    if (IS_LAST) {
        vec3 direction = entryDirection(entry);
        moment += dot(share, LUMINANCE) * vec4(direction, length(direction));
    }
}

void main() {
    if (gl_GlobalInvocationID.x >= sweep.count) return;
    uint result = sweep.first + gl_GlobalInvocationID.x;
    int row = int(IS_LAST ? gl_GlobalInvocationID.x : texelFetch(relayRows, int(result)).r);
    int pair = int(texelFetch(rowStarts, row).r), end = int(texelFetch(rowStarts, row + 1).r);
    if (pair < end) do {
        uvec4 entries = texelFetch(entryPairs, pair);
        add(entries.xy);
        add(entries.zw);
    } while (++pair < end);
    gathered[result] = vec4(radiance, 0.0);
    if (IS_LAST) moments[result] = moment;
}
