// Follows a ray from mirror to mirror and through glass, and sums the light of all that it lands on.
//
// A path never forks. Where a surface sends light on in two ways, it takes the one that usually carries more. The other
// counts as if it were scattered, so its light is blurred and not lost.

#include "traced/tables.glsl"
#include "visibility/geometry.glsl"
#ifdef RAY_QUERIES
#include "traced/queries.glsl"
#else
#include "traced/trees.glsl"
#endif
#include "traced/landing.glsl"
#include "traced/light.glsl"

// Holes in cut-outs count too.
const uint MOST_LANDINGS = 16u;
// A path that carries less than this fraction of its pixel's light goes no further.
const float LEAST_THROUGHPUT = 0.01;

struct Ray {
    vec3 origin;
    vec3 direction;
    vec3 throughput;
    // It stands for a cone (Amanatides, 1984), by which maps and the sky are filtered.
    float width;
    float angle;
    // Of the glass that it is in, or of air.
    float ior;
    vec3 absorption;
};

// A normal from the lobe of GGX around another, for a point of the unit square (Walter and others, 2007).
vec3 microfacetNormal(vec3 normal, float alpha, vec2 random) {
    vec3 across = normalize(cross(normal, abs(normal.y) < 0.9 ? vec3(0.0, 1.0, 0.0) : vec3(1.0, 0.0, 0.0)));
    vec2 slope = alpha * sqrt(random.x / (1.0 - random.x)) * vec2(cos(2.0 * PI * random.y), sin(2.0 * PI * random.y));
    return normalize(normal + across * slope.x + cross(normal, across) * slope.y);
}

// A shading normal may face away from the ray that meets it. This tips it until it does not.
vec3 facingNormal(vec3 normal, vec3 direction) {
    return normalize(normal - direction * max(dot(normal, direction) + 0.01, 0.0));
}

// Mirrors a direction, and keeps it from going into the surface, whose own normal is `above`.
vec3 mirroredDirection(vec3 direction, vec3 normal, vec3 above) {
    vec3 mirrored = reflect(direction, normal);
    return normalize(mirrored + above * max(0.01 - dot(mirrored, above), 0.0));
}

// Takes a ray into solid glass, or out of it. Returns the cosine by which Schlick's approximation goes, which is that
// on the thinner side; or -1 if the ray is totally reflected, and stays inside.
float refractRay(inout Ray ray, vec3 normal, bool enters, float ior, vec3 absorption) {
    float ratio = enters ? ray.ior / ior : ior;
    vec3 refracted = refract(ray.direction, normal, ratio);
    bool isTrapped = refracted == vec3(0.0);
    float cosine = -dot(normal, ratio > 1.0 ? refracted : ray.direction);
    ray.direction = isTrapped ? reflect(ray.direction, normal) : normalize(refracted);
    ray.ior = enters || isTrapped ? ior : 1.0;
    ray.absorption = enters || isTrapped ? absorption : vec3(0.0);
    return isTrapped ? -1.0 : cosine;
}

// A thin wall that is rough spreads what passes it as it does what it mirrors, as `KHR_materials_transmission` has it.
vec3 throughThinWall(vec3 direction, vec3 microfacet, vec3 normal) {
    return reflect(mirroredDirection(direction, microfacet, normal), normal);
}

// Sends a ray on from where it landed. Returns the fraction of the irradiance there, over pi, that is seen instead.
vec3 passOn(inout Ray ray, Landing landing, TracedMaterial own, vec2 random) {
    vec3 normal = facingNormal(landing.normal, ray.direction);
    vec3 specular = mix(own.specular, landing.baseColor, landing.metallic);
    float grazing = mix(own.grazing, 1.0, landing.metallic);
    float cosine = -dot(normal, ray.direction);
    vec3 mirrored = mix(specular, vec3(grazing), schlick(cosine) * (1.0 - landing.roughness));
    vec3 entering =
        landing.baseColor * (1.0 - mix(own.specular.r, own.grazing, schlick(cosine) * (1.0 - landing.roughness)));
    vec3 scattered = entering * (1.0 - landing.metallic - landing.transmission) + mirrored;

    float alpha = landing.roughness * landing.roughness;
    vec3 microfacet = facingNormal(microfacetNormal(normal, alpha, random), ray.direction);
    vec3 passed = entering * landing.transmission;
    if (landing.opacity < 1.0) {
        ray.throughput *= mix(vec3(1.0), passed, landing.opacity);
    } else if (landing.transmission > 0.0 && (own.traits & IS_SOLID_GLASS) != 0u) {
        cosine = refractRay(ray, microfacet, landing.isFront, own.ior, own.absorption);
        if (!landing.isFront) {
            // The base colour has tinted it on the way in.
            scattered = vec3(cosine < 0.0 ? 0.0 : mix(own.specular.r, own.grazing, schlick(cosine)));
            passed = 1.0 - scattered;
        }
        ray.throughput *= passed;
    } else if (landing.transmission > 0.0) {
        ray.direction = throughThinWall(ray.direction, microfacet, normal);
        ray.throughput *= passed;
    } else {
        vec3 followed = mirrored * tracedShareAt(landing.roughness);
        ray.direction = mirroredDirection(ray.direction, microfacet, landing.faceNormal);
        ray.throughput *= followed;
        scattered -= followed;
    }
    float side = dot(ray.direction, landing.faceNormal) > 0.0 ? 1.0 : -1.0;
    ray.origin = landing.position + landing.faceNormal * side * lighting.traced.rayOffset;
    return scattered;
}

// `random` is a point of the unit square, by which rough surfaces turn it.
vec3 radianceAlong(Ray ray, vec2 random) {
    vec3 radiance = vec3(0.0);
    uint landings = 0u;
    while (landings < MOST_LANDINGS) {
        Crossing crossing = firstCrossing(ray.origin, ray.direction);
        if (crossing.copy == NO_INDEX) {
            radiance += ray.throughput * skyAlong(ray.direction, ray.angle);
            break;
        }
        ray.width += ray.angle * crossing.distance;
        ray.throughput *= exp(-ray.absorption * crossing.distance);
        TracedMaterial own;
        Landing landing = landingAt(crossing, ray.origin, ray.direction, ray.width, own);
        vec3 shown = ray.throughput * landing.opacity;
        // Else the two sides of a rough pane would turn a ray alike, and the second would undo the first.
        random.y += 0.382;
        vec3 seen = shown * passOn(ray, landing, own, random);

        bool ends = ++landings == MOST_LANDINGS || all(lessThan(ray.throughput, vec3(LEAST_THROUGHPUT)));
        if (ends) {
            // What the path still carries is taken as scattered here. The loop ends once this landing is lit.
            seen += ray.throughput;
            landings = MOST_LANDINGS;
        }
        if ((own.traits & IS_UNLIT) != 0u) {
            radiance += shown * landing.baseColor;
        } else if (shown != vec3(0.0)) {
            radiance += shown * landing.emission + seen * irradianceOn(landing) / PI;
        }
    }
    return radiance;
}
