// The light where a ray lands, and that of the sky where it does not.

// A sharp sky is at most this many times as bright as the prefiltered one, which has no suns. Their highlights come
// from the lamps that stand for them.
const float MOST_SKY_CONTRAST = 8.0;
// In radians. The backdrop has no smaller levels, so a beam that is wider than this reads the prefiltered sky.
const float WIDEST_SHARP_BEAM = 0.02;

// Without the soft shadows, which would take thirty taps for each ray.
vec3 lampOnLanding(Light light, Landing landing, vec3 relative, bool hasBakedLamps) {
    if (hasBakedLamps && light.isAsBaked != 0u) return vec3(0.0);
    light.radius = 0.0;
    vec3 fromLight = relative + (view.origin - light.position);
    vec3 toLight;
    float spread;
    vec3 irradiance = incident(light, fromLight, landing.normal, toLight, spread) * groupFactor(light.group);
    irradiance *= max(dot(landing.normal, toLight), 0.0);
    if (irradiance == vec3(0.0)) return irradiance;
    return irradiance * shadow(light, fromLight, landing.faceNormal, 0.0, false);
}

vec3 lampsOnLanding(Landing landing, vec3 relative, bool hasBakedLamps) {
    uint fewCount =
        uint(isSpecialized(0u)) + uint(isSpecialized(1u)) + uint(isSpecialized(2u)) + uint(isSpecialized(3u));
    uvec2 listed = lightHas(CLUSTERS) ? clusterAt(relative) : uvec2(0u, fewCount);
    vec3 sum = vec3(0.0);
    for (uint i = listed.x; i < listed.y; i++) {
        if (lightHas(CLUSTERS)) {
            sum += lampOnLanding(allLights[lightWords[i]], landing, relative, hasBakedLamps);
        } else {
            sum += lampOnLanding(lighting.lights[i], landing, relative, hasBakedLamps);
        }
    }
    return sum;
}

// It comes from the same sources as when the camera sees that surface.
vec3 irradianceOn(Landing landing) {
    vec3 relative = landing.position - (view.origin - lighting.traced.centre);
    vec3 irradiance = vec3(0.0);
    bool hasBakedLamps = false;
    if (tracedHas(TRACED_LIGHTMAP) && landing.isMapped) {
        irradiance = bakedIrradiance(LAYER_INDIRECT, landing.lightmapUv);
        hasBakedLamps = tracedHas(TRACED_BAKED_LAMPS);
        if (hasBakedLamps && lightHas(LAMP_LAYER)) irradiance += bakedIrradiance(LAYER_LAMPS, landing.lightmapUv);
    } else if (tracedHas(TRACED_PROBES)) {
        irradiance = PI * probeIrradiances(relative, landing.normal, landing.normal)[0];
    } else if (!tracedHas(TRACED_LIGHTMAP)) {
        float visible = lightHas(SKY_SHADOWS) ? skyVisibilities(relative, 0.0, landing.normal, landing.normal).x : 1.0;
        irradiance = PI * visible * (lightHas(ENVIRONMENT) ? prefilteredIrradiance(0u, landing.normal) : evenSky());
    }
    if (tracedHas(TRACED_DRAWN_LAMPS) && (!hasBakedLamps || lightHas(UNBAKED_LAMPS))) {
        irradiance += lampsOnLanding(landing, relative, hasBakedLamps);
    }
    return irradiance;
}

// For a beam that is `angle` radians wide.
vec3 skyAlong(vec3 direction, float angle) {
    if (!tracedHas(TRACED_ENVIRONMENT)) return evenSky();
    // A lobe of roughness r is about 4 r^2 wide.
    vec3 blurred = prefiltered(0u, direction, min(0.5 * sqrt(angle), 1.0));
    if (lightHas(LIVE)) blurred *= lighting.skyChange * groupFactor(lighting.skyGroup);
    if (!tracedHas(TRACED_BACKDROP)) return blurred;
    vec2 place = backdropPlace(direction);
    vec3 sharp = textureLod(sampler2D(tracedBackdrop, bilinearSampler), vec2(fract(place.x), place.y), 0.0).rgb;
    sharp = min(sharp * lighting.backdropScale * groupFactor(lighting.skyGroup), MOST_SKY_CONTRAST * blurred);
    return mix(sharp, blurred, smoothstep(0.25 * WIDEST_SHARP_BEAM, WIDEST_SHARP_BEAM, angle));
}
