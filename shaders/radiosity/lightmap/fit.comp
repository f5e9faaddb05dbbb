#version 450
// From the elements' light to the texels'.
//
// Each leaf fits a linear function, by weighted least squares, to its neighbours: the elements near it that it can see.
// They may be in any chart, so charts leave no seams; none is behind a wall, so nothing leaks; a linear change is
// reproduced; and each hemicube's noise is averaged with that of several others. The sums of the normal equations are
// gathered in one pass.

#include "compute/kernel.glsl"
#include "shared/radiosity.glsl"
#include "radiosity/math.glsl"
#include "radiosity/lightmap/incident.glsl"
#include "radiosity/lightmap/plane_fit.glsl"

PARAMETERS(FitPass, pass)

INPUT(0, uvec4, leaves)
INPUT(1, uvec4, elements)
INPUT(2, uint, neighbours)
INPUT(3, vec4, gathered) // an Incident for each element
INPUT(4, uvec4, texels)
INPUT(5, vec4, fromEmitters) // an Incident for each texel
INPUT(6, vec4, fromPunctual)
OUTPUT(7, vec4, indirect) // for each texel: irradiance, then direction
OUTPUT(8, vec4, lamps)

#include "radiosity/neighbours/weight.glsl"
#include "radiosity/texel.glsl"

// The own element's least weight. It decides only where no other counts.
const float LEAST_WEIGHT = 1e-7;

void main() {
    if (invocation >= endInvocation) return;
    Leaf leaf = leafAt(invocation);
    Element own = elementAt(neighbours(NEIGHBOURS * invocation));
    mat2x3 plane = tangentPlane(leaf.normal) / abs(leaf.texelWidth);

    PlaneFit places = NO_PLACES;
    mat3 irradiances = mat3(0.0);
    mat3x4 moments = mat3x4(0.0);
    for (uint slot = 0u; slot < loopBound(NEIGHBOURS); slot++) {
        uint index = neighbours(NEIGHBOURS * invocation + slot);
        if (index != NO_ELEMENT) {
            Element element = elementAt(index);
            Incident light =
                turned(Incident(gathered(2u * index).rgb, gathered(2u * index + 1u)), element.normal, leaf.normal);
            vec2 place = (element.origin - leaf.origin) * plane;
            float plain = max(weight(leaf, own, element), slot == 0u ? LEAST_WEIGHT : 0.0);
            vec3 weighted = addPlace(places, place, plain > 0.0 ? pow(plain, pass.sharpness) : 0.0);
            irradiances += outerProduct(light.irradiance, weighted);
            moments += outerProduct(light.moments, weighted);
        }
    }
    SolvedFit fit = solved(places);

    for (uint texel = leaf.firstTexel; texel < leaf.firstTexel + leaf.texelCount; texel++) {
        TexelPoint point = texelPoint(texel);
        vec3 blend = blendAt(fit, (point.origin - leaf.origin) * plane);
        Incident light = turned(Incident(max(irradiances * blend, 0.0), moments * blend), leaf.normal, point.normal);
        light =
            Incident(light.irradiance + fromEmitters(2u * texel).rgb, light.moments + fromEmitters(2u * texel + 1u));
        indirectStore(2u * texel, vec4(light.irradiance, 0.0));
        indirectStore(2u * texel + 1u, vec4(beamOf(light, point.normal), 0.0));
        if (pass.hasLampLayer != 0u) {
            Incident direct = Incident(fromPunctual(2u * texel).rgb, fromPunctual(2u * texel + 1u));
            lampsStore(2u * texel, vec4(direct.irradiance, 0.0));
            lampsStore(2u * texel + 1u, vec4(beamOf(direct, point.normal), 0.0));
        }
    }
}
