// Light from the scene's lights, and from the area lights that stand in for emitters.

#include "forward/incident.glsl"
#include "forward/shadows.glsl"
#ifdef LAYERED
// Each step is a loop over the layers, and sixteen copies of that take far longer to compile than they save.
#define unroll dont_unroll
#endif
#include "relief/self_shadow.glsl"
#undef unroll
#include "relief/cone_shadow.glsl"

float selfShadow(Surface surface, Hit hit, vec3 toLight, float spread) {
    Relief relief = materialRelief(surface.level);
    if (TECHNIQUE == TECHNIQUE_CONE_STEP) {
        return reliefConeShadow(relief, entryOf(surface), hit.uv, toLight, spread, material.shadowSteps);
    }
    return reliefShadow(relief, entryOf(surface), hit.uv, toLight, spread, material.shadowSteps, MOST_SHADOW_STEPS);
}

vec3 visibility(Light light, Point point, Surface surface, Hit hit, vec3 fromLight, vec3 toLight, float spread) {
    bool inShadowMap = DISPLACES || has(RELIEF_DEPTH);
    vec3 inTangentSpace = toLight * surface.frame;
    // Carved relief lies behind its own polygon in the shadow map, so ask where the light passes the polygon.
    float alongPolygon = 0.0;
    if (SHIFTS_UV && !inShadowMap) {
        float below = max(-hit.offset.z, 0.0);
        vec2 sideways = inTangentSpace.xy * below / max(inTangentSpace.z, 0.2);
        fromLight += surface.frame * vec3(sideways, below);
        alongPolygon = length(hit.offset.xy + sideways);
    }
    float slack = DISPLACES ? 2.0 * view.errorPixels * pixelWidthAt(polygon.relative) : 0.0;
    // A shadow map may have seen a finer level of detail. A level's error is a mean, and some points stray twice as
    // far.
    if (meshHas(LEVELS)) slack = 2.0 * polygon.height;
    // Near its terminator, a smooth mesh's flat facet lies in the shadow of the next. The curved surface that the
    // normals imply does not, so the shadow is looked up there (Hanika, 2021).
    float sag = abs(polygon.planeOffset - dot(polygon.normal, polygon.relative));
    bool isConvex = (polygon.planeOffset > dot(polygon.normal, polygon.relative)) == isFront;
    // A bent normal says nothing of the shape that the shadow map saw.
    bool isBent = point.bentFacet.w > 0.0;
    if (isConvex && !isBent) slack += sag * smoothstep(-0.8, -0.4, -inTangentSpace.z);
    // That place is on the tangent plane, and in a hollow the mesh rises above it.
    float tilt = isBent ? 0.0 : length(cross(point.bentFacet.xyz, surface.frame[2]));
    if (SHIFTS_UV) slack += alongPolygon * min(tilt + point.curvature * alongPolygon, 0.5);
    vec3 visible = shadow(light, fromLight, isBent ? point.bentFacet.xyz : surface.frame[2], slack, inShadowMap);
    if (MOST_SHADOW_STEPS > 0u && visible != vec3(0.0)) {
        visible *= mix(1.0, selfShadow(surface, hit, inTangentSpace, spread), surface.depthFraction);
    }
    return visible;
}

bool isMasked(Light light) {
    return lightHas(LIGHTMAP) && lightHas(SHADOW_MASK) && light.maskChannel != 0u;
}

// A shadow map's bias lets light in at the foot of a thin wall, where the lightmap, traced with rays, has none.
// So a lamp counts for no more than a few times what was baked. Displaced relief has shadows of its own that were not.
// Nor was a lamp that has changed since. A mixed lamp's mask gets the same leeway, so that its shadow map keeps its
// sharper edge.
float bakedVisibility(Light light, vec3 unshadowedOnPolygon) {
    const float LEEWAY = 4.0;
    if (!lightHas(LIGHTMAP) || (DISPLACES && !lightHas(AS_SHIPPED))) return 1.0;
    if (isMasked(light)) return min((lightHas(AS_SHIPPED) ? 1.0 : LEEWAY) * shadowMask()[light.maskChannel - 1u], 1.0);
    if (light.isAsBaked == 0u || !lightHas(LAMP_LAYER | MERGED_LAMPS | LIVE)) return 1.0;
    vec3 lamps = bakedIrradiance(lightHas(MERGED_LAMPS) ? LAYER_INDIRECT : LAYER_LAMPS, lightmapUv);
    return min(LEEWAY * dot(lamps, vec3(1.0)) / max(dot(unshadowedOnPolygon, vec3(1.0)), 1e-30), 1.0);
}

// The range of `lightWords` that names the lights which matter at a point.
uvec2 clusterAt(vec3 relative) {
    vec3 place = (relative + (view.origin - lighting.clusterCorner)) * lighting.clustersPerUnit;
    uvec3 cell = uvec3(clamp(place, 0.0, float(CLUSTERS_ACROSS - 1u)));
    uint cluster = lighting.firstClusterWord + (cell.z * CLUSTERS_ACROSS + cell.y) * CLUSTERS_ACROSS + cell.x;
    return uvec2(lightWords[cluster], lightWords[cluster + 1u]);
}

void addLamp(inout Shade shade, Light light, Point point, Surface surface, Hit hit, vec3 relative) {
    vec3 fromLight = relative + (view.origin - light.position);
    vec3 worldToLight;
    float spread;
    vec3 unmixed = incident(light, fromLight, point.axes * point.normal, worldToLight, spread);
    vec3 irradiance = unmixed * groupFactor(light.group);
    vec3 toLight = worldToLight * point.axes;
    // A bump cannot catch light from behind its polygon. Real geometry can, and has its shadow map to say so.
    float horizon =
        TECHNIQUE == TECHNIQUE_FLAT || DISPLACES ? 1.0 : clamp(20.0 * dot(point.polygonNormal, toLight), 0.0, 1.0);
    float bound = bakedVisibility(light, (lightHas(LIVE) ? unmixed : irradiance) * dot(point.polygonNormal, toLight));
    irradiance *= max(dot(point.normal, toLight), 0.0) * horizon;
    if (irradiance * bound == vec3(0.0)) return;

    // The lesser of the two counts, so that a moving thing's shadow is no darker where it crosses a baked one.
    bool needsMap = !(lightHas(MASKS_ALONE) && isMasked(light));
    irradiance *=
        min(needsMap ? visibility(light, point, surface, hit, fromLight, worldToLight, spread) : vec3(1.0), bound);
    // Rays see the glowing surface that an area light stands for.
    float unseen = light.kind == LIGHT_AREA ? 1.0 - point.tracedShare : 1.0;
    shade.reflected += unseen * irradiance * highlight(point.reflectance, point.normal, point.toEye, toLight, spread);
    bool isInLightmap = lightHas(BAKED_LAMPS) && (!lightHas(UNBAKED_LAMPS) || light.isAsBaked != 0u);
    if (isInLightmap) return;
    float fresnel = schlick(sqrt(max(0.5 + 0.5 * dot(point.toEye, toLight), 0.0)));
    shade.irradiance += irradiance;
    shade.reflected += irradiance * point.reflectance.diffuse / PI * transmitted(fresnel);
}

bool isSpecialized(uint index) {
    return (LIGHTS >> (8u * index) & LIGHT_IS_PRESENT) != 0u;
}

// With what the pipeline knows of it as constants, so that only its own kind's code is compiled.
Light specializedLight(uint index) {
    Light light = lighting.lights[index];
    uint known = LIGHTS >> (8u * index);
    light.kind = known & 3u;
    light.shadowKind = known >> 2u & 3u;
    if ((known & LIGHT_IS_SOFT) == 0u) light.radius = 0.0;
    return light;
}

void addLamps(inout Shade shade, Point point, Surface surface, Hit hit, vec3 relative) {
    if (lightHas(CLUSTERS)) {
        uvec2 listed = clusterAt(relative);
        for (uint i = listed.x; i < listed.y; i++) {
            addLamp(shade, allLights[lightWords[i]], point, surface, hit, relative);
        }
    }
    // Written out, because a compiler may refuse to unroll a loop that holds another, and then specializes nothing.
    if (isSpecialized(0u)) addLamp(shade, specializedLight(0u), point, surface, hit, relative);
    if (isSpecialized(1u)) addLamp(shade, specializedLight(1u), point, surface, hit, relative);
    if (isSpecialized(2u)) addLamp(shade, specializedLight(2u), point, surface, hit, relative);
    if (isSpecialized(3u)) addLamp(shade, specializedLight(3u), point, surface, hit, relative);
}
