// Reading the lightmap.

const vec3 LUMINANCE = vec3(0.2126, 0.7152, 0.0722);

vec2 lightmapUv;

// An edge pixel's centre can lie outside its triangle, and so in another chart. This moves it to the first sample that
// the triangle covers, at Vulkan's standard positions. The `centroid` qualifier is meant for this, but leaves the
// choice of point to the driver.
vec2 coveredLightmapUv() {
    vec2 uv = isFront ? polygon.lightmapUvs.xy : polygon.lightmapUvs.zw;
    if (!has(FOUR_SAMPLES) || TECHNIQUE == TECHNIQUE_SHELL) return uv;
    int covered = gl_SampleMaskIn[0];
    vec2 toSample = (covered & 1) != 0   ? vec2(-1, -3)
                    : (covered & 2) != 0 ? vec2(3, -1)
                    : (covered & 4) != 0 ? vec2(-3, 1)
                                         : vec2(1, 3);
    // Only these are linear on the screen; towards a horizon, the coordinates themselves are far from it.
    vec3 projected = vec3(uv, 1.0) * gl_FragCoord.w;
    projected += mat2x3(dFdxFine(projected), dFdyFine(projected)) * toSample / 8.0;
    return covered == 15 ? uv : projected.xy / projected.z;
}

vec3 baked(uint group, uint layer, vec2 uv) {
    return textureLod(sampler2DArray(lightmap, bilinearSampler), vec3(uv, GROUP_LAYERS * group + layer), 0.0).rgb;
}

vec3 bakedIrradiance(uint layer, vec2 uv) {
    vec3 sum = baked(0u, layer, uv) * bakedGroupFactor(0u);
    [[unroll]] for (uint group = 1u; group < BAKED_GROUPS; group++) sum +=
        baked(group, layer, uv) * bakedGroupFactor(group);
    return sum * lighting.lightmapScale;
}

vec4 shadowMask() {
    return textureLod(sampler2DArray(lightmap, bilinearSampler), vec3(lightmapUv, lighting.maskLayer), 0.0);
}

vec3 bakedDirection() {
    if (BAKED_GROUPS < 2u) return baked(0u, LAYER_DIRECTION, lightmapUv);
    vec4 sum = vec4(0.0);
    [[unroll]] for (uint group = 0u; group < BAKED_GROUPS; group++) {
        sum += vec4(baked(group, LAYER_DIRECTION, lightmapUv), 1.0)
               * dot(baked(group, LAYER_INDIRECT, lightmapUv) * bakedGroupFactor(group), LUMINANCE);
    }
    return sum.xyz / max(sum.w, 1e-30);
}

// The irradiance at a bump as an engine finds it, group by group; docs/baked-files.md has the formula. Both normals are
// in world space.
vec3 shippedIrradiance(vec3 faceNormal, vec3 normal) {
    vec3 sum = vec3(0.0);
    [[unroll]] for (uint group = 0u; group < max(BAKED_GROUPS, 1u); group++) {
        vec3 direction = baked(group, LAYER_DIRECTION, lightmapUv);
        float glow = max(1.0 - dot(direction, faceNormal), 0.0) * (0.5 + 0.5 * dot(faceNormal, normal));
        float beam = max(dot(direction, normal), 0.0);
        sum += baked(group, LAYER_INDIRECT, lightmapUv) * bakedGroupFactor(group) * (glow + beam);
    }
    return sum * lighting.lightmapScale;
}
