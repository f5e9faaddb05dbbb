// The material's heights, as shaders/relief asks for them.

#include "relief/base.glsl"
#include "surface/triplanar.glsl"

// Counted for the `fetches` AOV; any other pipeline compiles it away.
float heightFetches = 0.0;

#ifdef LAYERED
#include "layers/heights.glsl"
#else
#include "surface/plain_heights.glsl"
// Only layers depend on which vertex is being displaced.
#define standAtVertex(weights, meshUv)
#endif

float reliefHeight(vec2 uv, float level) {
    return heightAt(uv, level);
}

Relief materialRelief(float level) {
    return Relief(material.heightScale, material.heightMid, material.heightTexels, level, material.searchSteps,
                  material.refineSteps);
}

float elevation(float h) {
    return reliefElevation(materialRelief(0.0), h);
}
