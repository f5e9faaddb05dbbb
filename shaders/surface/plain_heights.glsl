// The heights of a material that has one map, or one formula.

#include "surface/patterns.glsl"

float mapHeight(vec2 uv, float level) {
    if (PATTERN != PATTERN_NONE) {
        // A formula has no mip levels, so it flattens as its period shrinks to a few pixels.
        return mix(patternHeight(uv), 0.5,
                   smoothstep(material.coarsestLevel - 4.0, material.coarsestLevel - 1.0, level));
    }
    heightFetches++;
    return textureLod(heightMap, uv, level).r;
}

float triplanarHeight(vec3 point, vec3 normal, float level) {
    precise float sum = 0.0;
    forEachProjection(normal) sum += projectionWeight(normal) * mapHeight(triplanarUv(axis, point, normal), level);
    return sum;
}

float heightAt(vec2 uv, float level) {
    return TRIPLANAR ? triplanarHeight(chartPoint(uv), chartNormal(uv), level) : mapHeight(uv, level);
}

vec2 mapCone(vec2 uv, float level) {
    heightFetches++;
    return textureLod(heightMap, uv, level).rg;
}

// A projection stretches nothing, so a blend is no steeper than the blend of the cones' slopes.
vec2 reliefCone(vec2 uv, float level) {
    if (!TRIPLANAR) return mapCone(uv, level);
    vec3 point = chartPoint(uv);
    vec3 normal = chartNormal(uv);
    vec2 heightAndSlope = vec2(0.0);
    forEachProjection(normal) {
        vec2 cone = mapCone(triplanarUv(axis, point, normal), level);
        heightAndSlope += projectionWeight(normal) * vec2(cone.x, 1.0 / max(cone.y, 1e-9));
    }
    return vec2(heightAndSlope.x, 1.0 / max(heightAndSlope.y, 1.0));
}

float distanceLevel(float level) {
    return max(level - material.firstDistanceLevel, 0.0);
}

vec3 distanceVoxels(float level) {
    return max(floor(vec3(textureSize(distanceMap, 0)) / exp2(distanceLevel(level))), 1.0);
}

float reliefDistance(vec3 place, float level) {
    heightFetches++;
    return textureLod(distanceMap, place, distanceLevel(level)).r * (255.0 / DISTANCE_STEPS_PER_VOXEL);
}
