#version 450
// One lamp's light on texels: an exact formula for the light with nothing in the way, times a visibility from rays.
//
// It runs once over all texels that the lamp may reach, with a few probe rays each, then over those in a penumbra with
// many. There the rays also start from all over a disc two texels wide, weighted to its middle. That filters the
// shadow's edge before it is sampled, so that no staircase of texels shows.

#include "visibility/ray.glsl"
#include "shared/radiosity.glsl"
#include "radiosity/math.glsl"

PARAMETERS(LampPass, lamp)

layout(constant_id = 4) const bool IS_EMITTER = false;

INPUT(5, uvec4, texels)
INPUT(6, uvec4, emitterGroups)
INPUT(7, vec4, emitterTriangles)
INPUT(8, uint, listed)    // the texels of this pass
OUTPUT(9, vec4, beams)    // for each texel, a Beam
OUTPUT(10, vec4, raySums) // for each pixel of the wave: the weighted transmittance of its rays, then their weight

#include "radiosity/texel.glsl"
#include "radiosity/direct/beam.glsl"
#include "radiosity/direct/punctual.glsl"
#include "radiosity/direct/emitter.glsl"

// In texels. The filter is (1 - r^2 / R^2)^2. It takes a wave of one texel, which is what a staircase is made of, down
// to a twentieth. A wider one would leave less, but move light out of small sunlit spots.
const float FILTER_RADIUS = 1.0;
// A ray that happens to start very near an emitter counts for no more than this many times the mean.
const float MOST_WEIGHT = 8.0;

void main() {
    if (invocation >= endInvocation) return;
    bool inPenumbra = lamp.inPenumbra != 0u;
    uint texel = listed(invocation);
    TexelPoint point = texelPoint(texel);
    vec3 onSurface = litPlace(point);
    vec3 irradiance;
    if (IS_EMITTER || inPenumbra) {
        // An earlier pass has found it: emitter.comp, or this kernel's first.
        irradiance = beams(2u * texel).rgb;
    } else {
        Beam beam = punctualBeam(onSurface, point.normal);
        beamsStore(2u * texel, vec4(beam.irradiance, 0.0));
        beamsStore(2u * texel + 1u, beam.moments);
        irradiance = beam.irradiance;
    }
    float unshadowed = dot(irradiance, LUMINANCE);
    if (!(unshadowed > 0.0)) return;

    mat2x3 disc = tangentPlane(point.faceNormal) * FILTER_RADIUS * point.width;
    vec2 shift = r2(point.pixel % lamp.imageWidth + 7919u * (point.pixel / lamp.imageWidth % JITTER_ROWS));
    vec4 sums = lamp.firstRay == 0u ? vec4(0.0) : raySums(point.pixel);
    // No ray may start beyond a wall. So the first four feel along the disc's axes, to the corners of a square around
    // it, and set a bit where they are blocked.
    uint walls = 0u;
    for (int ray = inPenumbra ? -4 : 0; ray < int(loopBound(lamp.rays)); ray++) {
        float number = float(int(lamp.firstRay) + ray);
        vec2 random = vec2((number + shift.x) / float(lamp.allRays), fract(number * GOLDEN_STEP + shift.y));
        vec4 target =
            IS_EMITTER ? emitterTarget(onSurface, point.normal, random) : punctualTarget(point.origin, random);
        float weight = IS_EMITTER ? min(target.w / unshadowed, MOST_WEIGHT) : target.w;

        // A sharp light needs no random numbers of its own, which leaves the better ones to the disc.
        vec2 square = IS_EMITTER || lamp.radius > 0.0 ? fract(number * R2_STEPS + shift.yx) : random;
        vec2 offset = vec2(cos(2.0 * PI * square.y), sin(2.0 * PI * square.y))
                      * sqrt(1.0 - pow(max(1.0 - square.x, 1e-9), 1.0 / 3.0));
        uvec2 ahead = uvec2(offset.x > 0.0 ? 1u : 4u, offset.y > 0.0 ? 2u : 8u);
        uvec2 behind = uvec2(5u, 10u) - ahead;
        offset *= mix(vec2(1.0), -vec2(equal(walls & behind, uvec2(0u))), notEqual(walls & ahead, uvec2(0u)));
        vec3 from = point.origin + (inPenumbra && ray >= 0 ? disc * offset : vec3(0.0));

        uint feeler = uint(ray + 4);
        vec3 along =
            ray >= 0 ? target.xyz - from : ((feeler & 1u) == 0u ? disc[0] : disc[1]) * (feeler < 2u ? 1.4143 : -1.4143);
        vec3 passed = transmittance(from, along);
        if (ray < 0) {
            walls |= uint(passed.g < 0.5) << feeler;
        } else if (weight > 0.0) {
            sums += vec4(passed, 1.0) * weight;
        }
    }
    // A texel that the lamp faces always has some weight, which tells it from one that is turned away.
    raySumsStore(point.pixel, vec4(sums.rgb, max(sums.w, 1e-20)));
}
