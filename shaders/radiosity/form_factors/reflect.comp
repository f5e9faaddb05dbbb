#version 450
// Follows each pixel that sees a flat mirror on to what the mirror shows. That becomes the pixel's sender, and the
// mirror's colour its tint.

#include "visibility/ray.glsl"
#include "shared/radiosity.glsl"
#include "radiosity/math.glsl"

PARAMETERS(Batch, batch)

layout(constant_id = 4) const uint MIRRORS = 1u;

INPUT(5, uvec4, hemicubes)
INPUT(6, uint, tiles)
INPUT(7, uvec2, triangleCharts)
INPUT(8, uvec4, chartPlanes)
INPUT(9, uint, texelLeaves)
INPUT(10, uint, leafSenders)
INPUT(11, vec4, mirrorBoxes) // the least and the greatest corner of each
INPUT(12, uint, mirrorTints)
OUTPUT(13, uint, items)
OUTPUT(14, uint, itemTints)

#include "radiosity/form_factors/hemicube.glsl"
#include "radiosity/form_factors/pixels.glsl"
#include "radiosity/form_factors/senders.glsl"
#include "radiosity/form_factors/sky.glsl"
#include "radiosity/mirror.glsl"

// A pixel that still sees a mirror after so many takes that one as diffuse.
const uint MOST_REFLECTIONS = 4u;

// The item buffer has only a rough distance, but that spares most pixels their ray.
bool maySeeMirror(vec3 origin, vec3 direction, uint code) {
    vec2 span = exp2((float(code) - float(FARTHEST_CODE) + vec2(-0.1, 1.1)) / DISTANCE_CODES_PER_OCTAVE);
    vec3 inverse = safeInverse(direction);
    bool mayMeetOne = false;
    for (uint mirror = 0u; mirror < MIRRORS; mirror++) {
        vec3 toLow = (mirrorBoxes(2u * mirror).xyz - origin) * inverse;
        vec3 toHigh = (mirrorBoxes(2u * mirror + 1u).xyz - origin) * inverse;
        vec3 entries = min(toLow, toHigh);
        vec3 exits = max(toLow, toHigh);
        float entry = max(max(entries.x, entries.y), max(entries.z, span.x));
        mayMeetOne = mayMeetOne || entry <= min(min(exits.x, exits.y), min(exits.z, span.y));
    }
    return mayMeetOne && code < FARTHEST_CODE;
}

void main() {
    if (invocation >= endInvocation) return;
    uint pixel = invocation / batch.stride;
    Hemicube hemicube = hemicubeAt(min(invocation % batch.stride, batch.hemicubes - 1u));
    uvec4 tile = tileAt(pixel / (TILE * TILE));
    vec2 spot = sampledSpot(hemicube, tile, uvec2(pixel, pixel / TILE) % TILE);
    vec3 from = hemicube.origin;
    vec3 direction = normalize(hemicubeAxes(hemicube) * faceAxes(tile.x) * vec3(spot, 1.0));

    uint seen = items(invocation);
    vec3 tint = HAS_GLASS ? unpackUnorm4x8(itemTints(invocation)).rgb : vec3(1.0);
    bool goesOn = maySeeMirror(from, direction, seen >> SENDER_BITS);
    float travelled = 0.0;
    for (uint reflections = 0u; goesOn; reflections++) {
        Meeting met = nearestMeeting(from, direction * OUT_OF_THE_SCENE, batch.backBias);
        vec3 leg = direction * OUT_OF_THE_SCENE * met.parameter;
        travelled += OUT_OF_THE_SCENE * met.parameter;
        // The projection has dealt with the first leg, and its sender stays if that met no mirror after all.
        if (reflections > 0u) {
            tint *= seenThrough(from, leg);
            seen = met.side == NO_SIDE
                       ? skySender(direction, batch.size >= LEAST_FINE_SIZE) | FARTHEST_CODE << SENDER_BITS
                       : senderAt(met.side, from + leg, direction, log2(travelled))
                             | distanceCode(log2(travelled)) << SENDER_BITS;
        }
        vec3 reflected = mirrorTint(met.side);
        goesOn = reflected != vec3(0.0) && reflections < MOST_REFLECTIONS;
        tint *= goesOn ? reflected : vec3(1.0);
        from += leg + met.normal * 4.0 * batch.backBias;
        direction = reflect(direction, met.normal);
    }
    itemsStore(invocation, seen);
    itemTintsStore(invocation, packUnorm4x8(vec4(tint, 0.0)));
}
