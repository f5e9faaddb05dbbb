#version 450
// An emitter's light on texels, with nothing in the way.
//
// A texel close to a textured emitter may have to visit all the thousands of groups in its tree. So that no invocation
// runs long, each takes only so many steps and notes where it stopped. The host runs the kernel until none is left.

#include "compute/kernel.glsl"
#include "shared/radiosity.glsl"
#include "radiosity/math.glsl"

PARAMETERS(LampPass, lamp)

INPUT(0, uvec4, texels)
INPUT(1, uvec4, emitterGroups)
INPUT(2, vec4, emitterTriangles)
OUTPUT(3, uvec4, beams) // for each texel, a Beam with the next group's index after its irradiance; zeros at first
COUNTERS(4, unfinished)

#include "radiosity/texel.glsl"
#include "radiosity/direct/beam.glsl"
#include "radiosity/direct/emitter.glsl"
#include "radiosity/direct/image.glsl"

void main() {
    if (invocation >= endInvocation) return;
    TexelPoint point = texelPoint(invocation);
    uvec4 soFar = beams(2u * invocation);
    Beam beam = Beam(uintBitsToFloat(soFar.rgb), uintBitsToFloat(beams(2u * invocation + 1u)));
    uint nextGroup = soFar.w;
    bool isFinished =
        addEmitterLight(unfolded(litPlace(point), 1.0), unfolded(point.normal, 0.0), EMITTER_STEPS, nextGroup, beam);
    beamsStore(2u * invocation, uvec4(floatBitsToUint(beam.irradiance), nextGroup));
    beamsStore(2u * invocation + 1u, floatBitsToUint(beam.moments));
    if (!isFinished) unfinishedAdd(0u, 1u);
}
