// Light from the lamps, the sky and the lightmap, evaluated in tangent space or in view space.

#include "forward/brdf.glsl"
#include "forward/shadows.glsl"
#include "surface/self_shadow.glsl"

struct Shade {
    vec3 irradiance;
    vec3 reflected;
};

// The point being lit. Its directions are in the lighting space, whose axes in the world are `axes`.
struct Point {
    mat3 axes;
    vec3 normal;
    vec3 polygonNormal;
    vec3 toEye;
    Reflectance reflectance;
};

vec2 lightmapUv;

// An edge pixel's centre can lie outside its triangle, and so in another chart. This moves it to the first sample that
// the triangle covers, at Vulkan's standard positions. The `centroid` qualifier is meant for this, but leaves the
// choice of point to the driver.
vec2 coveredLightmapUv() {
    vec2 uv = gl_FrontFacing ? polygon.lightmapUvs.xy : polygon.lightmapUvs.zw;
    if (!has(FOUR_SAMPLES)) return uv;
    int covered = gl_SampleMaskIn[0];
    vec2 toSample = (covered & 1) != 0 ? vec2(-1, -3) : (covered & 2) != 0 ? vec2(3, -1) : (covered & 4) != 0 ? vec2(-3, 1) : vec2(1, 3);
    // Only these are linear on the screen; towards a horizon, the coordinates themselves are far from it.
    vec3 projected = vec3(uv, 1.0) * gl_FragCoord.w;
    projected += mat2x3(dFdxFine(projected), dFdyFine(projected)) * toSample / 8.0;
    return covered == 15 ? uv : projected.xy / projected.z;
}

vec3 baked(uint layer) {
    return textureLod(lightmap, vec3(lightmapUv, layer), 0.0).rgb;
}

// The irradiance on a surface that faces the light, and the light's direction and angular radius.
vec3 incident(Light light, vec3 fromLight, out vec3 toLight, out float spread) {
    toLight = -light.forward;
    spread = light.radius;
    if (light.kind == LIGHT_DIRECTIONAL) return light.intensity;

    float squared = max(dot(fromLight, fromLight), 1e-30);
    toLight = -fromLight * inversesqrt(squared);
    spread = light.radius * inversesqrt(squared);
    float cosine = -dot(toLight, light.forward);
    if (light.kind == LIGHT_AREA) return light.intensity * max(cosine, 0.0) / (squared + light.area / PI);

    // The falloffs that KHR_lights_punctual recommends.
    float cone = clamp(cosine * light.coneScale + light.coneOffset, 0.0, 1.0);
    float reach = squared * light.inverseRange * light.inverseRange;
    return light.intensity * cone * cone * max(1.0 - reach * reach, 0.0) / squared;
}

float visibility(Light light, Surface surface, Hit hit, vec3 fromLight, vec3 toLight, float spread) {
    bool inShadowMap = TECHNIQUE == TECHNIQUE_TESSELLATION || has(RELIEF_DEPTH);
    vec3 inTangentSpace = toLight * surface.frame;
    // Carved relief lies behind its own polygon in the shadow map, so ask where the light passes the polygon.
    if (SHIFTS_UV && !inShadowMap) {
        float below = max(-hit.offset.z, 0.0);
        fromLight += surface.frame * vec3(inTangentSpace.xy * below / max(inTangentSpace.z, 0.2), below);
    }
    float slack = TECHNIQUE == TECHNIQUE_TESSELLATION ? 2.0 * view.errorPixels * pixelWidthAt(polygon.relative) : 0.0;
    float visible = shadow(light, fromLight, surface.frame[2], slack, inShadowMap);
    if (has(SELF_SHADOWS) && visible > 0.0) visible *= selfShadow(surface, hit, inTangentSpace, spread);
    return visible;
}

// A shadow map's bias lets light in at the foot of a thin wall, where the lightmap, traced with rays, has none.
// So a lamp counts for no more than a few times what was baked. Tessellation has shadows of its own that were not.
float bakedVisibility(vec3 unshadowedOnPolygon) {
    if (!has(LIGHTMAP) || TECHNIQUE == TECHNIQUE_TESSELLATION) return 1.0;
    vec3 lamps = baked(LAYER_LAMPS) * lighting.lightmapScale;
    return min(4.0 * dot(lamps, vec3(1.0)) / max(dot(unshadowedOnPolygon, vec3(1.0)), 1e-30), 1.0);
}

void addLamps(inout Shade shade, Point point, Surface surface, Hit hit, vec3 relative) {
    for (uint i = 0u; i < loopBound(lighting.lightCount); i++) {
        Light light = lighting.lights[i];
        vec3 fromLight = relative + (view.origin - light.position), worldToLight;
        float spread;
        vec3 irradiance = incident(light, fromLight, worldToLight, spread);
        vec3 toLight = worldToLight * point.axes;
        // A bump cannot catch light from behind its polygon. Real geometry can, and has its shadow map to say so.
        float horizon = TECHNIQUE == TECHNIQUE_FLAT || TECHNIQUE == TECHNIQUE_TESSELLATION
            ? 1.0 : clamp(20.0 * dot(point.polygonNormal, toLight), 0.0, 1.0);
        float bound = bakedVisibility(irradiance * dot(point.polygonNormal, toLight));
        irradiance *= max(dot(point.normal, toLight), 0.0) * horizon;
        if (irradiance * bound == vec3(0.0)) continue;

        irradiance *= min(visibility(light, surface, hit, fromLight, worldToLight, spread), bound);
        shade.reflected += irradiance * highlight(point.reflectance, point.normal, point.toEye, toLight, spread);
        if (has(BAKED_LAMPS)) continue;
        float fresnel = schlick(sqrt(max(0.5 + 0.5 * dot(point.toEye, toLight), 0.0)));
        shade.irradiance += irradiance;
        shade.reflected += irradiance * point.reflectance.diffuse / PI * transmitted(fresnel);
    }
}

// Light from all around is an even glow plus one directed part; see `scene::LightmapLayer`.
void addIndirect(inout Shade shade, Point point, float openness) {
    vec3 glow, mirroredGlow, directed = vec3(0.0);
    if (has(LIGHTMAP)) {
        vec3 total = baked(LAYER_INDIRECT) * lighting.lightmapScale * openness;
        vec3 direction = baked(LAYER_DIRECTION) * point.axes;
        mirroredGlow = total * max(1.0 - dot(direction, point.polygonNormal), 0.0);
        glow = mirroredGlow * (0.5 + 0.5 * dot(point.normal, point.polygonNormal));
        directed = total * max(dot(direction, point.normal), 0.0);
        // Where along its direction the light comes from, and how wide it is, is not stored: assume a window.
        vec3 toLight = normalize(direction + 1e-6 * point.normal);
        shade.reflected += directed * highlight(point.reflectance, point.normal, point.toEye, toLight, 0.6);
        if (TECHNIQUE == TECHNIQUE_FLAT) {
            glow = total;
            directed = vec3(0.0);
        }
    } else {
        vec3 zenith = vec3(0.0, 1.0, 0.0) * point.axes, sky = PI * lighting.sky * openness;
        float sharpness = mix(5.0, 0.7, sqrt(point.reflectance.alpha));
        glow = sky * (1.0 + 0.7 * lighting.skyGradient * dot(point.normal, zenith));
        mirroredGlow = sky * (1.0 + lighting.skyGradient * clamp(sharpness * dot(reflect(-point.toEye, point.normal), zenith), -1.0, 1.0));
    }
    vec3 irradiance = glow + directed;
    if (has(BAKED_LAMPS)) irradiance += baked(LAYER_LAMPS) * lighting.lightmapScale;

    float fresnel = ambientFresnel(point.reflectance, dot(point.normal, point.toEye));
    shade.irradiance += irradiance;
    shade.reflected += irradiance * point.reflectance.diffuse / PI * transmitted(fresnel);
    shade.reflected += mirroredGlow / PI * mix(point.reflectance.specular, vec3(point.reflectance.grazing), fresnel);
}

Shade illuminate(Surface surface, Hit hit, vec3 relative, vec3 baseColor) {
    // In tangent space the normal is used as the technique gave it, and each light is brought to it.
    // In view space it is the normal that moves.
    mat3 viewAxes = mat3(view.right, view.up, view.back), viewFromTangent = transpose(viewAxes) * surface.frame;
    Reflectance reflectance = reflectanceAt(hit.uv, baseColor);
    Point point = has(VIEW_SPACE)
        ? Point(viewAxes, viewFromTangent * hit.normal, viewFromTangent[2], viewFromTangent * surface.toEye, reflectance)
        : Point(surface.frame, hit.normal, vec3(0.0, 0.0, 1.0), surface.toEye, reflectance);

    lightmapUv = coveredLightmapUv();
    float openness = 1.0;
    if (hasMap(MAP_OCCLUSION)) openness = mix(1.0, readMap(occlusionMap, MAP_OCCLUSION, hit.uv).r, material.occlusionStrength);

    Shade shade = Shade(vec3(0.0), vec3(0.0));
    addIndirect(shade, point, openness);
    if (has(LIVE_LAMPS)) addLamps(shade, point, surface, hit, relative);
    return shade;
}
