#version 450
// Ambient occlusion: the fraction of a texel's hemisphere, weighted by the cosine, in which nothing is near.
//
// The nine texels of any square of three each cast another ninth of one set of rays. The host's blur then gives every
// texel the same whole set, which leaves no noise.

#include "visibility/ray.glsl"
#include "shared/radiosity.glsl"
#include "radiosity/math.glsl"

PARAMETERS(OcclusionPass, pass)

INPUT(5, uvec4, texels)
OUTPUT(6, uint, openness) // floats, which sum over the passes

#include "radiosity/texel.glsl"

void main() {
    if (invocation >= endInvocation) return;
    TexelPoint point = texelPoint(invocation);
    uint ninth = point.pixel % pass.imageWidth % 3u + 3u * (point.pixel / pass.imageWidth % 3u);
    mat2x3 plane = tangentPlane(point.normal);
    float sum = 0.0;
    for (uint ray = 0u; ray < loopBound(pass.rays); ray++) {
        // Each ninth is spread over all heights, since a chart's rim gets only some of them.
        float number = float(9u * (pass.firstRay + ray) + ninth);
        float squaredRadius = (number + 0.5) / float(9u * pass.allRays);
        float angle = 2.0 * PI * fract(number * GOLDEN_STEP);
        vec3 direction =
            plane * vec2(cos(angle), sin(angle)) * sqrt(squaredRadius) + point.normal * sqrt(1.0 - squaredRadius);
        // A smooth normal may lean so far that the ray would enter its own face.
        direction -= 2.0 * min(dot(direction, point.faceNormal), 0.0) * point.faceNormal;
        sum += dot(transmittance(point.origin, direction * pass.reach), LUMINANCE);
    }
    opennessStore(invocation, floatBitsToUint(uintBitsToFloat(openness(invocation)) + sum / float(pass.allRays)));
}
