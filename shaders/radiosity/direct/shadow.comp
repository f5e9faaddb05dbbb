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
layout(constant_id = 5) const bool IS_IMAGE = false;
layout(constant_id = 6) const uint FIXTURE = FIXTURE_NONE;
layout(constant_id = 7) const bool IS_MASK = false; // a texel's light is then just its visibility
layout(constant_id = 8) const bool HAS_DECAY = false;

INPUT(5, uvec4, texels)
INPUT(6, uvec4, emitterGroups)
INPUT(7, vec4, emitterTriangles)
INPUT(8, uint, listed) // the texels of this pass
INPUT(9, uint, mirrorTints)
INPUT(10, vec4, fixture)
OUTPUT(11, vec4, beams)   // for each texel, a Beam
OUTPUT(12, vec4, raySums) // for each pixel of the wave: the weighted transmittance of its rays, then their weight

#include "radiosity/texel.glsl"
#include "radiosity/direct/beam.glsl"
#include "radiosity/direct/punctual.glsl"
#include "radiosity/direct/emitter.glsl"
#include "radiosity/direct/image.glsl"
#include "radiosity/mirror.glsl"

// In texels. The filter is (1 - r^2 / R^2)^2. It takes a wave of one texel, which is what a staircase is made of, down
// to a twentieth. A wider one would leave less, but move light out of small sunlit spots.
const float FILTER_RADIUS = 1.0;
// A ray that happens to start very near an emitter counts for no more than this many times the mean.
const float MOST_WEIGHT = 8.0;

// In ray offsets. A mirror's triangles lie within half of this from its plane.
const float MIRROR_MARGIN = 8.0;

// What passes along a ray that is folded at its first `folds` mirrors, which it must meet.
vec3 foldedTransmittance(vec3 from, vec3 along, uint folds) {
    vec3 passed = vec3(1.0);
    for (uint leg = 0u; leg <= folds && passed != vec3(0.0); leg++) {
        vec4 plane = lamp.mirrors[min(leg, 1u)];
        float height = dot(plane, vec4(from, 1.0));
        float parameter = height / -dot(plane.xyz, along);
        vec3 margin = plane.xyz * MIRROR_MARGIN * lamp.rayOffset;
        vec3 turn = from + along * parameter + margin;
        if (leg < folds) {
            bool reachesPlane = height > 0.0 && parameter > 0.0 && parameter < 1.0;
            passed *=
                reachesPlane ? mirrorTint(nearestMeeting(turn, -2.0 * margin, lamp.rayOffset / 4.0).side) : vec3(0.0);
        }
        if (passed != vec3(0.0)) passed *= transmittance(from, leg < folds ? turn - from : along);
        from = turn;
        along = reflect(along * (1.0 - parameter), plane.xyz) - margin;
    }
    return passed;
}

// From a point to a `target` on the lamp, or to its image.
vec3 wayTo(vec3 target, vec3 from) {
    if (!IS_IMAGE) return target - from;
    // A directional light's target is only just outside the scene, and a folded ray has further to go.
    return (refolded(target, 1.0) - from) * (IS_EMITTER || lamp.position.w != 0.0 ? 1.0 : 2.0);
}

// A texel as the lamp sees it. For a lamp's image in a mirror, that is the texel's own image.
struct Receiver {
    vec3 onSurface;
    vec3 normal;
    vec3 origin; // of its rays
};

Receiver receiverAt(TexelPoint point) {
    if (!IS_IMAGE) return Receiver(litPlace(point), point.normal, point.origin);
    return Receiver(unfolded(litPlace(point), 1.0), unfolded(point.normal, 0.0), unfolded(point.origin, 1.0));
}

// The lamp's irradiance with nothing in the way. The first pass over a punctual light also stores it.
vec3 unshadowedIrradiance(uint texel, Receiver receiver) {
    if (IS_EMITTER || lamp.inPenumbra != 0u) {
        // An earlier pass has found it: emitter.comp, or this kernel's first.
        // A mask's stored beam is 1, but its rays are weighted by the real light.
        return IS_MASK ? punctualBeam(receiver.onSurface, receiver.normal).irradiance : beams(2u * texel).rgb;
    }
    Beam beam = punctualBeam(receiver.onSurface, receiver.normal);
    beamsStore(2u * texel, vec4(IS_MASK ? vec3(1.0) : beam.irradiance, 0.0));
    beamsStore(2u * texel + 1u, beam.moments);
    return beam.irradiance;
}

// A random point on the lamp, and in w the weight of a ray to it.
vec4 weightedTarget(Receiver receiver, vec2 random, float unshadowed) {
    if (!IS_EMITTER && FIXTURE != FIXTURE_RECTANGLE) return punctualTarget(receiver.origin, random);
    vec4 target = IS_EMITTER ? emitterTarget(receiver.onSurface, receiver.normal, random)
                             : rectangleTarget(receiver.onSurface, receiver.normal, random);
    return vec4(target.xyz, min(target.w / unshadowed, MOST_WEIGHT));
}

// No ray may start beyond a wall. So four feelers run along the disc's axes, to the corners of a square around it, in
// the order +x, +y, -x, -y. Each that is blocked sets its bit in a mask of walls.
const int FEELERS = 4;
// The square root of 2, rounded up: from the disc's middle to such a corner, in radii.
const float TO_CORNER = 1.4143;

vec3 feeler(mat2x3 disc, uint number) {
    return ((number & 1u) == 0u ? disc[0] : disc[1]) * (number < 2u ? TO_CORNER : -TO_CORNER);
}

// An offset towards a wall is mirrored, or becomes 0 if there is a wall that way too. `axis` is 0 for x and 1 for y.
float keptFromWalls(float offset, uint axis, uint walls) {
    bool hasWallAtPlus = (walls & 1u << axis) != 0u;
    bool hasWallAtMinus = (walls & 4u << axis) != 0u;
    bool isTowardsWall = offset > 0.0 ? hasWallAtPlus : hasWallAtMinus;
    return hasWallAtPlus && hasWallAtMinus ? 0.0 : isTowardsWall ? -offset : offset;
}

// Maps the unit square to the unit disc, with the filter's density.
vec2 pointInDisc(vec2 square, uint walls) {
    float angle = 2.0 * PI * square.y;
    vec2 offset = vec2(cos(angle), sin(angle)) * sqrt(1.0 - pow(max(1.0 - square.x, 1e-9), 1.0 / 3.0));
    return vec2(keptFromWalls(offset.x, 0u, walls), keptFromWalls(offset.y, 1u, walls));
}

void main() {
    if (invocation >= endInvocation) return;
    bool inPenumbra = lamp.inPenumbra != 0u;
    uint texel = listed(invocation);
    TexelPoint point = texelPoint(texel);
    Receiver receiver = receiverAt(point);
    float unshadowed = dot(unshadowedIrradiance(texel, receiver), LUMINANCE);
    if (!(unshadowed > 0.0)) return;

    mat2x3 disc = tangentPlane(point.faceNormal) * FILTER_RADIUS * point.width;
    vec2 shift = r2(point.pixel % lamp.imageWidth + 7919u * (point.pixel / lamp.imageWidth % JITTER_ROWS));
    vec4 sums = lamp.firstRay == 0u ? vec4(0.0) : raySums(point.pixel);
    uint walls = 0u;
    // The feelers come first, in the same loop as the rays, so that the kernel holds the long traversal only once.
    for (int ray = inPenumbra ? -FEELERS : 0; ray < int(loopBound(lamp.rays)); ray++) {
        bool isFeeler = ray < 0;
        uint feelerNumber = uint(ray + FEELERS);
        float number = float(int(lamp.firstRay) + ray);
        vec2 random = vec2((number + shift.x) / float(lamp.allRays), fract(number * GOLDEN_STEP + shift.y));
        vec4 target = weightedTarget(receiver, random, unshadowed);

        // A sharp light needs no random numbers of its own, which leaves the better ones to the disc.
        vec2 square = IS_EMITTER || lamp.radius > 0.0 ? fract(number * R2_STEPS + shift.yx) : random;
        vec3 from = point.origin + (inPenumbra && !isFeeler ? disc * pointInDisc(square, walls) : vec3(0.0));
        vec3 along = isFeeler ? feeler(disc, feelerNumber) : wayTo(target.xyz, from);
        uint folds = isFeeler ? 0u : lamp.mirrors[1] == vec4(0.0) ? 1u : 2u;
        vec3 passed = IS_IMAGE ? foldedTransmittance(from, along, folds) : transmittance(from, along);
        if (isFeeler) {
            walls |= uint(passed.g < 0.5) << feelerNumber;
        } else if (target.w > 0.0) {
            sums += vec4(passed, 1.0) * target.w;
        }
    }
    // A texel that the lamp faces always has some weight, which tells it from one that is turned away.
    raySumsStore(point.pixel, vec4(sums.rgb, max(sums.w, 1e-20)));
}
