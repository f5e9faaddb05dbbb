// The height h, which runs from 0 at the relief's bottom to 1 at its top.

#include "surface/patterns.glsl"

// Counted for the `fetches` AOV; any other pipeline compiles it away.
float heightFetches = 0.0;

float heightAt(vec2 uv, float level) {
    if (PATTERN != PATTERN_NONE) {
        // A formula has no mip levels, so it flattens as its period shrinks to a few pixels.
        return mix(patternHeight(uv), 0.5, smoothstep(material.coarsestLevel - 4.0, material.coarsestLevel - 1.0, level));
    }
    heightFetches++;
    return textureLod(heightMap, uv, level).r;
}

// How far the surface lies above its polygon at height h, in scene units.
float elevation(float h) {
    return (h - material.heightMid) * material.heightScale;
}
