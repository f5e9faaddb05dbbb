#version 450
// The form factor of the sky behind a hemicube's portals, which its pixels leave out.
//
// A window may fill less than a pixel and still give a room all its light. So it is sampled as the area light that it
// is: rays go to points spread over the rectangle, each with the weight cos cos' A / (pi r^2 n). A direction that
// passes through several portals belongs to the first.

#include "visibility/ray.glsl"
#include "shared/radiosity.glsl"
#include "radiosity/math.glsl"

PARAMETERS(Batch, batch)

INPUT(5, uvec4, hemicubes)
INPUT(6, vec4, portals)
// For each segment, above the horizon and then below it, where a sky differs most: the vector form factor in the
// hemicube's axes, with the sender in w; then its tint.
OUTPUT(7, vec4, portalSky)

#include "radiosity/form_factors/hemicube.glsl"
#include "radiosity/form_factors/portal.glsl"
#include "radiosity/form_factors/sky.glsl"

// The portal's form factor if all of it were like the point that lies `toPoint` away.
float formFactorAt(mat3 portal, vec3 toPoint, float cosineTimesDistance) {
    float squared = dot(toPoint, toPoint);
    return max(cosineTimesDistance, 0.0) * abs(dot(cross(portal[0], portal[1]), toPoint)) / (PI * squared * squared);
}

// Rays are dealt out by this. It is not zero for a portal that only peeps over the horizon.
float importance(mat3 portal, vec3 normal) {
    vec3 toCentre = portal * vec3(0.5, 0.5, 1.0);
    vec3 heights = normal * portal;
    return formFactorAt(portal, toCentre, heights.z + max(heights.x, 0.0) + max(heights.y, 0.0));
}

void main() {
    uint index = invocation % batch.stride;
    uint segment = invocation / batch.stride;
    if (invocation >= endInvocation || index >= batch.hemicubes) return;
    Hemicube hemicube = hemicubeAt(index);
    float total = 1e-30;
    for (uint bits = hemicube.portals; bits != 0u; bits &= bits - 1u) {
        total += importance(firstPortal(bits, hemicube.origin), hemicube.normal);
    }

    mat2x3 vectors = mat2x3(0.0);
    mat2x3 colors = mat2x3(0.0);
    for (uint bits = hemicube.portals; bits != 0u; bits &= bits - 1u) {
        mat3 portal = firstPortal(bits, hemicube.origin);
        uint rays = 2u + uint(float(batch.portalRays) * importance(portal, hemicube.normal) / total);
        float allRays = float(rays * batch.segments);
        for (uint ray = 0u; ray < rays; ray++) {
            // A rank-1 lattice, shifted by the hemicube's own jitter.
            float number = float(ray * batch.segments + segment);
            vec3 toPoint = portal
                           * vec3((number + hemicube.jitterAcross) / allRays,
                                  fract(number * GOLDEN_STEP + hemicube.jitterUp), 1.0);
            vec3 local = toPoint * hemicubeAxes(hemicube);
            float weight = formFactorAt(portal, toPoint, local.z) / allRays;
            for (uint earlier = hemicube.portals & ~bits; earlier != 0u; earlier &= earlier - 1u) {
                if (passesThrough(inverse(firstPortal(earlier, hemicube.origin)), toPoint)) weight = 0.0;
            }
            if (weight > 0.0) {
                vec3 passed = transmittance(hemicube.origin, normalize(toPoint) * OUT_OF_THE_SCENE) * weight;
                vec2 halves = vec2(toPoint.y >= 0.0, toPoint.y < 0.0);
                colors += outerProduct(passed, halves);
                vectors += outerProduct(local / local.z * max(max(passed.r, passed.g), passed.b), halves);
            }
        }
    }
    [[unroll]] for (uint i = 0u; i < 2u; i++) {
        uint sender = vectors[i].z > 0.0 ? skySender(hemicubeAxes(hemicube) * vectors[i] / vectors[i].z, true) : 0u;
        portalSkyStore(4u * invocation + 2u * i, vec4(vectors[i], sender));
        portalSkyStore(4u * invocation + 2u * i + 1u, vec4(colors[i] / max(vectors[i].z, 1e-30), 0.0));
    }
}
