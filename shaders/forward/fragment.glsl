// The forward pass: find the surface with one technique, read its material there, and light it.

#include "interface/bindings.glsl"
#ifdef SHELL
#include "shell/polygon.glsl"
#include "surface/techniques.glsl"
#include "shell/trace.glsl"
#else
#include "forward/polygon.glsl"
#include "surface/techniques.glsl"
#endif
#include "forward/passage.glsl"

// Where less than this passes, a see-through surface casts its shadow as a solid one does, on its own kind too.
const float NEARLY_SOLID = 0.02;

float depthOf(vec3 relative) {
    vec4 clip = view.clipFromRelative * vec4(relative, 1.0);
    return clip.w > 0.0 ? clamp(clip.z / clip.w, 0.0, 1.0) : gl_FragCoord.z;
}

// Moves the fragment onto the relief. Returns false if the ray left the surface before it met any.
bool solidify(vec3 relative, vec2 uv) {
#if defined(SOLID_RELIEF)
    gl_FragDepth = has(RELIEF_DEPTH) ? depthOf(relative) : gl_FragCoord.z;
    if (has(CLIP_SILHOUETTE)) {
        return all(lessThanEqual(uv.x * polygon.borderU + uv.y * polygon.borderV, polygon.borderLimits));
    }
#elif defined(SHELL)
    gl_FragDepth = depthOf(relative);
#endif
    return true;
}

#ifndef SHADOW_CASTER
layout(location = 0) out vec4 result;
#endif

#if !defined(SHADOW_CASTER) && !defined(PANE)
#include "forward/lighting.glsl"

vec3 lightmapTexels(vec3 irradiance) {
    ivec2 texel = ivec2(lightmapUv * vec2(textureSize(sampler2DArray(lightmap, bilinearSampler), 0).xy));
    return irradiance / PI * (lightHas(LIGHTMAP) && ((texel.x ^ texel.y) & 1) == 0 ? 0.6 : 1.0);
}

// Texels along a scene unit, in green 1 on every other texel, and in blue how squarely the eye sees the surface.
vec3 texelDensity(Surface surface) {
    if (!lightHas(LIGHTMAP)) return vec3(0.0, 0.0, abs(surface.toEye.z));
    vec2 uv = isFront ? polygon.lightmapUvs.xy : polygon.lightmapUvs.zw;
    vec2 texel = uv * vec2(textureSize(sampler2DArray(lightmap, bilinearSampler), 0).xy);
    float texelsInPixel = abs(determinant(mat2(dFdx(texel), dFdy(texel))));
    float areaOfPixel = length(cross(dFdx(polygon.relative), dFdy(polygon.relative)));
    return vec3(sqrt(texelsInPixel / max(areaOfPixel, 1e-37)), (int(texel.x) ^ int(texel.y)) & 1, abs(surface.toEye.z));
}

// Red on a back that is black in a bake, and grey on all else. Both are shaded, so that shapes show.
vec3 backFaces(Surface surface) {
    float shade = 0.25 + 0.75 * abs(surface.toEye.z);
    return shade * (has(BLACK_BACKS) && !isFront ? vec3(1.0, 0.0, 0.0) : vec3(0.4));
}

vec3 value(Surface surface, Hit hit, vec3 relative, vec3 baseColor) {
    if (AOV == AOV_ALBEDO) return baseColor;
    if (AOV == AOV_NORMAL) return surface.frame * hit.normal;
    if (AOV == AOV_UV) return vec3(sampledUv(hit.uv), 0.0);
    if (AOV == AOV_POSITION) return relative + view.origin;
    if (AOV == AOV_TANGENT) return surface.frame[0];
    if (AOV == AOV_FETCHES) return vec3(heightFetches);
    if (AOV == AOV_TEXEL_DENSITY) return texelDensity(surface);
    if (AOV == AOV_BACK_FACES) return backFaces(surface);
    if (AOV == AOV_WIRE) return vec3(0.0);
    if (AOV == AOV_COLOR && has(UNLIT)) return lighting.exposure * baseColor;

    Shade shade = illuminate(surface, hit, relative, baseColor);
    if (AOV == AOV_IRRADIANCE || AOV == AOV_FALSE_COLOR) return lighting.exposure * shade.irradiance;
    if (AOV == AOV_LIGHTMAP) return lighting.exposure * lightmapTexels(shade.irradiance);
    vec3 emission = factor(emission, vec3(0.0)) * groupFactor(material.group);
    if (hasMap(MAP_EMISSION)) emission *= readMap(emissionMap, MAP_EMISSION, hit.uv).rgb;
    return lighting.exposure * (emission + shade.reflected);
}
#endif

void main() {
#ifdef SHELL
    // A shell takes no derivatives, so a miss can end here.
    if (!traceShell()) discard;
#endif
    Surface surface = polygonSurface();
    Hit hit = findSurface(surface);
    vec3 relative = polygon.relative + surface.frame * hit.offset;

    vec4 baseColor = factor(baseColor, vec4(1.0));
    if (meshHas(VERTEX_COLORS) && !has(COLORS_ARE_WEIGHTS)) baseColor *= polygon.color;
    if (hasMap(MAP_BASE_COLOR)) baseColor *= readMap(baseColorMap, MAP_BASE_COLOR, hit.uv);
    bool covered = solidify(relative, hit.uv) && !(has(ALPHA_MASK) && baseColor.a < material.alphaCutoff);

    vec3 passed = passage(surface, hit, baseColor);
    float mostPassed = max(passed.r, max(passed.g, passed.b));
#if defined(SHADOW_CASTER)
    covered = covered && mostPassed < NEARLY_SOLID;
#elif defined(PANE)
    result = vec4(AOV == AOV_TINT ? (passed + 1e-6) / (mostPassed + 1e-6) : passed, 1.0);
#else
    // Blending dims all colours alike. Glass is drawn once before this, to tint what lies behind it.
    float opacity = AOV == AOV_WIRE ? 0.75 : has(ALPHA_BLEND) ? baseColor.a : 1.0;
    result = vec4(value(surface, hit, relative, baseColor.rgb) * opacity,
                  has(GLASS) && !has(REFRACTS) ? 1.0 - mostPassed : opacity);
#endif
    // Last, because a neighbour's derivatives are undefined once this fragment is gone.
    if (!covered) discard;
}
