// Light from the lamps, the sky and the lightmap, evaluated in tangent space or in view space.

#include "forward/brdf.glsl"
#include "forward/crevices.glsl"

struct Shade {
    vec3 irradiance;
    vec3 reflected;
};

// The point being lit. Its directions are in the lighting space, whose axes in the world are `axes`.
struct Point {
    mat3 axes;
    vec3 normal;
    vec3 polygonNormal;
    vec3 landNormal; // of the surface that the light from all around was found on: the landform, or else the polygon
    vec3 toEye;
    Reflectance reflectance;
    Crevice crevice;
    float depth;       // beneath that surface
    vec4 bentFacet;    // in the world; see `bentFacet`
    float tracedShare; // of what it mirrors
    float curvature;   // of the mesh, in radians for each scene unit; 0 unless its relief is marched
};

// How far rays find what a surface of this roughness mirrors. The probes or the sky give the rest.
float tracedShareAt(float roughness) {
    return 1.0 - smoothstep(POLISHED_ROUGHNESS, ROUGHEST_TRACED, roughness);
}

#include "forward/lightmap.glsl"
#include "forward/ambient.glsl"
#include "forward/lamps.glsl"
#ifdef TRACED
#include "traced/pixel.glsl"
#endif

// A shading normal with a smaller cosine to its facet's is bent, as `LEAST_UPRIGHT` in src/world/mod.rs describes.
const float LEAST_UPRIGHT = 0.5;

// The facet's own normal, with w 1 if the shading normal is bent away from it. A displaced facet is left as it is.
vec4 bentFacet(Surface surface) {
    if (DISPLACES) return vec4(0.0);
    mat2x3 steps = relativePerPixel;
    vec3 normal = normalize(cross(normalize(steps[0]), normalize(steps[1])));
    normal *= sign(dot(normal, surface.frame * surface.toEye));
    return vec4(normal, dot(normal, surface.frame[2]) < LEAST_UPRIGHT);
}

float curvatureOfMesh() {
    if (!SHIFTS_UV) return 0.0;
    mat2x3 steps = relativePerPixel;
    vec2 turns = vec2(length(dFdx(polygon.normal)), length(dFdy(polygon.normal)));
    return max(turns.x / max(length(steps[0]), 1e-30), turns.y / max(length(steps[1]), 1e-30));
}

// In tangent space.
vec3 landNormal(Surface surface, Hit hit) {
    if (!lightHas(LANDFORM)) return vec3(0.0, 0.0, 1.0);
    Relief landform = materialRelief(material.landformLevel);
    landform.scale *= isFront || SHIFTS_UV ? 1.0 : -1.0;
    return unitOr(reliefBump(landform, entryOf(surface), hit.uv), vec3(0.0, 0.0, 1.0));
}

float depthBeneathLand(Surface surface, Hit hit) {
    float land = lightHas(LANDFORM) ? elevation(heightAt(hit.uv, material.landformLevel)) : 0.0;
    return max(land - (DISPLACES ? elevation(heightAt(hit.uv, surface.level)) : hit.offset.z), 0.0);
}

// In tangent space the normal is used as the technique gave it, and each light is brought to it. In view space it is
// the normal that moves.
Point pointAt(Surface surface, Hit hit, vec3 baseColor) {
    Point point = Point(surface.frame, hit.normal, vec3(0.0, 0.0, 1.0), landNormal(surface, hit), surface.toEye,
                        reflectanceAt(hit.uv, baseColor), creviceAt(surface, hit), depthBeneathLand(surface, hit),
                        bentFacet(surface), 0.0, curvatureOfMesh());
    if (has(POLISHED)) point.tracedShare = tracedShareAt(sqrt(point.reflectance.alpha));
    if (!has(VIEW_SPACE)) return point;
    point.axes = mat3(view.right, view.up, view.back);
    mat3 viewFromTangent = transpose(point.axes) * surface.frame;
    point.normal = viewFromTangent * point.normal;
    point.polygonNormal = viewFromTangent[2];
    point.landNormal = viewFromTangent * point.landNormal;
    point.toEye = viewFromTangent * point.toEye;
    point.crevice.bentNormal = viewFromTangent * point.crevice.bentNormal;
    return point;
}

Shade illuminate(Surface surface, Hit hit, vec3 relative, vec3 baseColor) {
    Point point = pointAt(surface, hit, baseColor);
    lightmapUv = coveredLightmapUv();
    float openness = 1.0;
    if (hasMap(MAP_OCCLUSION)) {
        openness = mix(1.0, readMap(occlusionMap, MAP_OCCLUSION, hit.uv).r, material.occlusionStrength);
    }
    // The material's own map shows the same crevices, so only what it adds to them counts.
    if (CREVICES && hasMap(MAP_OCCLUSION)) openness = min(openness / max(point.crevice.openness, 1e-3), 1.0);

    Shade shade = Shade(vec3(0.0), vec3(0.0));
#ifdef TRACED
    Departure departure = departureFrom(point, relative);
    vec3 passed = transmissionAt(hit.uv) * baseColor;
#endif
    vec3 leftToRays = addAmbient(shade, point, relative, openness);
    if (lightHas(DRAWN_LAMPS)) addLamps(shade, point, surface, hit, relative);
#ifdef TRACED
    if (has(REFRACTS)) passed *= 1.0 - albedoOf(point.reflectance, dot(point.normal, point.toEye)).mirrored;
    shade.reflected += tracedLight(departure, point.depth, leftToRays, max(passed, 0.0));
#endif
    return shade;
}
