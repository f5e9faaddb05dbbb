// Light from all around: from the lightmap and the probes, or else from the sky.

#include "forward/reflections.glsl"
#include "forward/light_probes.glsl"

// Radiances: the mean over the normal's hemisphere, weighted by the cosine, and the mean around the mirror's direction.
// `overRelief` is the first as it would be with no crevice.
struct Ambient {
    vec3 around;
    vec3 mirrored;
    vec3 overRelief;
};

Ambient evenlyHidden(Point point, vec3 around, vec3 mirrored) {
    return Ambient(around * point.crevice.openness, mirrored, around);
}

// In the world. A rough surface's lobe leans from the mirror's direction towards the normal.
vec3 lobeAxis(Point point) {
    return point.axes * mix(reflect(-point.toEye, point.normal), point.normal, point.reflectance.alpha);
}

// A surface mirrors at most this many times the share of the sky that lights it. Without a bound, a floor would mirror
// the daylight that is stored for the outside of a thin wall beside it.
const float MOST_MIRRORED_SKY = 4.0;

// An ambient cube has a value for each half axis, and a unit direction blends three of them by its squared components.
// These values are square roots.
float skyToward(vec3 direction, vec3 positiveFaces, vec3 negativeFaces) {
    float root = dot(direction * direction, mix(positiveFaces, negativeFaces, lessThan(direction, vec3(0.0))));
    return root * root;
}

// The fractions of the sky that a point sees around the land's normal, and around its specular lobe. It lies `depth`
// beneath the land.
vec2 skyVisibilities(vec3 relative, float depth, vec3 normal, vec3 lobe) {
    vec3 offset = normal * (SKY_READ_OFFSET * lighting.volumeCell + depth);
    vec3 place = (relative + (view.origin - lighting.volumeCorner) + offset) * lighting.volumesPerUnit;
    vec3 cellSize = lighting.volumesPerUnit * lighting.volumeCell;

    // The image's first half along z holds the positive faces, and its second the negative. No read may blend the two.
    vec3 inFirstHalf = vec3(place.xy, 0.5 * clamp(place.z, 0.5 * cellSize.z, 1.0 - 0.5 * cellSize.z));
    vec3 positiveFaces = textureLod(sampler3D(skyVisibility, bilinearSampler), inFirstHalf, 0.0).xyz;
    vec3 negativeFaces =
        textureLod(sampler3D(skyVisibility, bilinearSampler), inFirstHalf + vec3(0.0, 0.0, 0.5), 0.0).xyz;
    float diffuse = skyToward(normal, positiveFaces, negativeFaces);
    // The surface's own plane hides nothing that it could mirror, so what it hides of the cube is divided out.
    float cosine = max(dot(normal, lobe), 0.0);
    float aboveOwnPlane = mix(sqrt(0.5), 1.0, cosine * cosine);
    float mirrored = skyToward(lobe, positiveFaces, negativeFaces) / (aboveOwnPlane * aboveOwnPlane);
    vec2 visible = vec2(diffuse, min(mirrored, MOST_MIRRORED_SKY * diffuse));

    // The volume holds what is shaded, and its border may cut through a body. So its outermost cell fades to open sky.
    vec3 cellsBeyond = (abs(place - 0.5) - 0.5) / cellSize;
    visible = max(visible, max(cellsBeyond.x, max(cellsBeyond.y, cellsBeyond.z)) + 1.0);
    return mix(vec2(lighting.leastSkyVisibility), vec2(1.0), min(visible, 1.0));
}

vec3 evenSky() {
    return lighting.sky * groupFactor(lighting.skyGroup);
}

Ambient fromSky(Point point, vec3 relative) {
    vec3 even = evenSky();
    vec3 around = lightHas(ENVIRONMENT) ? prefilteredIrradiance(0u, point.axes * point.crevice.bentNormal) : even;
    vec3 mirrored =
        lightHas(ENVIRONMENT) && IS_SPECULAR ? prefiltered(0u, lobeAxis(point), sqrt(point.reflectance.alpha)) : even;
    vec2 visible = vec2(1.0);
    if (lightHas(SKY_SHADOWS)) {
        vec3 normal = normalize(point.axes * point.landNormal);
        visible = skyVisibilities(relative, point.depth, normal, normalize(lobeAxis(point)));
    }
    return evenlyHidden(point, around * visible.x, mirrored * visible.y);
}

// Blends what a baked point mirrors towards the reflection probes, as far as it is glossy. Returns how far that is.
// The probes hold the light as it was `baked`, so they are scaled by the point's `change` since then.
float addReflections(inout vec3 mirrored, Point point, vec3 relative, vec3 baked, vec3 change) {
    float roughness = sqrt(point.reflectance.alpha);
    float gloss = 0.0;
    if (PROBE_LAYERS > 0u && roughness < GLOSSY_ROUGHNESS) {
        gloss = min(5.0 * (GLOSSY_ROUGHNESS - roughness), 1.0);
        vec3 reflected = probed(relative, point.axes * point.landNormal, lobeAxis(point), roughness, baked);
        mirrored = mix(mirrored, reflected * change, gloss);
    }
    return gloss;
}

Ambient fromLightProbes(Point point, vec3 relative) {
    mat2x3 baked = probeIrradiances(relative, point.axes * point.crevice.bentNormal, normalize(lobeAxis(point)));
    addReflections(baked[1], point, relative, baked[0], vec3(1.0));
    return evenlyHidden(point, baked[0], baked[1]);
}

// The lightmap's light is an even glow plus one directed part; see `scene::LightmapLayer`. `glint` is that part's
// highlight.
Ambient fromLightmap(Point point, vec3 relative, out vec3 glint) {
    vec3 total = bakedIrradiance(LAYER_INDIRECT, lightmapUv) / PI;
    vec3 direction = bakedDirection() * point.axes;
    vec3 glow = total * max(1.0 - dot(direction, point.landNormal), 0.0);
    vec3 directed = total * max(dot(direction, point.normal), 0.0);
    vec3 toLight = normalize(direction + 1e-6 * point.normal);
    directed *= shownBy(point.crevice, toLight);
    float openness = CREVICES ? point.crevice.openness : 0.5 + 0.5 * dot(point.normal, point.landNormal);
    vec3 around = TECHNIQUE == TECHNIQUE_FLAT ? total : glow * openness + directed;
    if (lightHas(AS_SHIPPED) && TECHNIQUE != TECHNIQUE_FLAT) {
        around = shippedIrradiance(point.axes * point.landNormal, point.axes * point.normal) / PI;
    }
    // Where along its direction the light comes from, and how wide it is, is not stored: assume a window.
    glint = PI * directed * highlight(point.reflectance, point.normal, point.toEye, toLight, 0.6);
    // The lights make their own highlights.
    if (lightHas(MERGED_LAMPS | AS_SHIPPED)) glint = vec3(0.0);
    vec3 asBaked = total;
    vec3 change = vec3(1.0);
    if (lightHas(LIVE) && PROBE_LAYERS > 0u) {
        asBaked = bakedIrradiance(LAYER_AS_BAKED, lightmapUv) / PI;
        vec3 faint = vec3(1e-3 * dot(total, LUMINANCE) + 1e-30);
        change = (total + faint) / (asBaked + faint);
    }
    glint *= 1.0 - addReflections(glow, point, relative, asBaked, change);
    return Ambient(around, glow, total);
}

// Returns the weight of the light in the mirror's direction that it has left to rays.
vec3 addAmbient(inout Shade shade, Point point, vec3 relative, float openness) {
    vec3 glint = vec3(0.0);
    Ambient ambient = lightHas(LIGHTMAP)       ? fromLightmap(point, relative, glint)
                      : lightHas(LIGHT_PROBES) ? fromLightProbes(point, relative)
                                               : fromSky(point, relative);
    // A baked file holds only diffuse light.
    ambient.mirrored *= lightHas(AS_SHIPPED) ? 0.0 : 1.0 - point.tracedShare;
    float leftToRays = point.tracedShare * openness;
    if (CREVICES) {
        vec3 walls = ambient.overRelief
                     * wallRadiance(point.crevice, min(point.reflectance.diffuse + point.reflectance.specular, 1.0));
        float shown = mix(shownBy(point.crevice, reflect(-point.toEye, point.normal)), point.crevice.openness,
                          point.reflectance.alpha);
        ambient.around += walls * (1.0 - point.crevice.openness);
        ambient.mirrored = mix(walls, ambient.mirrored, shown);
        leftToRays *= shown;
    }
    Albedo albedo = albedoOf(point.reflectance, dot(point.normal, point.toEye));
    shade.irradiance += PI * ambient.around * openness;
    shade.reflected += (ambient.around * albedo.scattered + ambient.mirrored * albedo.mirrored + glint) * openness;
    if (lightHas(BAKED_LAMPS) && lightHas(LAMP_LAYER)) {
        vec3 lamps = bakedIrradiance(LAYER_LAMPS, lightmapUv);
        shade.irradiance += lamps;
        shade.reflected += lamps / PI * point.reflectance.diffuse * transmitted(0.0);
    }
    return leftToRays * albedo.mirrored;
}
