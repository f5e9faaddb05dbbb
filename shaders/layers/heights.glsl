// The heights of a layered material: one that has layers, or hides its repeats. docs/layers.md explains the blend.
//
// The techniques know nothing of this. They ask for the height at the material's primary texture coordinates, and get
// a blend over the layers, over each one's projections, and over each projection's hexagons.

#include "relief/hexagons.glsl"
#include "relief/layers.glsl"

// The point of the mesh that is being drawn. The layers' weights are known there, and change evenly around it.
struct Site {
    vec2 uv;
    vec4 weights;
    mat2x4 weightsPerUv;
    // Under triplanar mapping `uv` is the chart's, and the masks lie on these instead.
    vec2 meshUv;
    mat2 meshUvPerUv;
};

Site site;

// The slices of `maskMap`. The second is there only for the techniques that step by cones.
const float MASK_WEIGHTS = 0.0;
const float MASK_CONES = 1.0;

// For a vertex that is displaced, which needs no heights but its own.
void standAtVertex(vec4 weights, vec2 meshUv) {
    site = Site(vec2(0.0), weights, mat2x4(0.0), meshUv, mat2(0.0));
}

vec2 maskUv(vec2 uv) {
    vec2 onMesh = TRIPLANAR ? site.meshUv + site.meshUvPerUv * (uv - site.uv) : uv;
    return mat2(stack.maskMapping.linear) * onMesh + stack.maskMapping.offset;
}

mat2 maskUvPerUv() {
    return mat2(stack.maskMapping.linear) * (TRIPLANAR ? site.meshUvPerUv : mat2(1.0));
}

// A layer has its weight from the vertices or from the masks, and the other is zero. Interpolation rounds a 0 or a 1 a
// little, which would have a layer fetched for nothing, so the ends of the range are moved in by that much.
vec4 weightsAt(vec2 uv, vec4 masks) {
    vec4 weights = site.weights + site.weightsPerUv * (uv - site.uv) + masks;
    return clamp(1.0002 * weights - 0.0001, 0.0, 1.0);
}

ReliefLayers layersOfMaterial() {
    return ReliefLayers(LAYERS_ON_TOP, stack.softness, stack.sinkToHide, stack.sinkToCover);
}

bool hidesRepeats(uint layer) {
    return HIDDEN_REPEATS != 0u && (HIDDEN_REPEATS & (1u << layer)) != 0u;
}

// A material that is not projected has one "projection", on the mesh's own coordinates.
const int PROJECTIONS = TRIPLANAR ? 3 : 1;

float weightOfProjection(int axis, vec2 uv) {
    return TRIPLANAR ? triplanarWeights(chartNormal(uv))[axis] : 1.0;
}

vec2 layerUv(uint layer, int axis, vec2 uv) {
    vec2 primary = TRIPLANAR ? triplanarUv(axis, chartPoint(uv), chartNormal(uv)) : uv;
    return mat2(stack.layers[layer].placement) * primary + stack.layers[layer].placementOffset;
}

// The techniques' mip level is that of the finest layer.
float layerLevel(uint layer, float level) {
    return max(level + stack.layers[layer].levelShift, 0.0);
}

// Here and below, x is the height, and y the slope of its cone.
vec2 reliefMapHeight(uint layer, vec2 uv, float level) {
    if (stack.layers[layer].heightSlice == NO_SLICE) return vec2(0.0);
    heightFetches++;
    vec2 heightAndWidth = textureLod(heightMap, vec3(uv, stack.layers[layer].heightSlice), level).rg;
    return vec2(heightAndWidth.x, 1.0 / max(heightAndWidth.y, 1e-9));
}

vec2 reliefLayerHeight(uint layer, vec2 uv, float level) {
    float ownLevel = layerLevel(layer, level);
    vec2 sum = vec2(0.0);
    [[dont_unroll]] for (int axis = 0; axis < PROJECTIONS; axis++) {
        float weight = weightOfProjection(axis, uv);
        if (weight == 0.0 || !stackHas(MAP_HEIGHT)) continue;
        vec2 ownUv = layerUv(layer, axis, uv);
        if (hidesRepeats(layer)) {
            sum += weight * reliefTiledHeight(layer, reliefTiles(ownUv, stack.layers[layer].shape), ownLevel);
        } else {
            sum += weight * reliefMapHeight(layer, ownUv, ownLevel);
        }
    }
    sum *= stack.layers[layer].rise;
    return vec2(stack.layers[layer].lowest + sum.x, stack.layers[layer].coneScale * sum.y);
}

// The masks are read unfiltered here, so that the surface is the same from any distance.
vec2 layeredHeight(vec2 uv, float level) {
    if (LAYERS_ON_TOP == 0u) return reliefLayerHeight(0u, uv, level);
    vec4 masks = stackHas(MAP_MASK) ? textureLod(maskMap, vec3(maskUv(uv), MASK_WEIGHTS), 0.0) : vec4(0.0);
    return reliefLayeredHeight(layersOfMaterial(), weightsAt(uv, masks), uv, level);
}

float heightAt(vec2 uv, float level) {
    return layeredHeight(uv, level).x;
}

float mapHeight(vec2 uv, float level) {
    return TRIPLANAR ? 0.0 : heightAt(uv, level);
}

float triplanarHeight(vec3 point, vec3 normal, float level) {
    chart = Chart(point, mat2x3(0.0), normal, mat2x3(0.0));
    return heightAt(vec2(0.0), level);
}

// The steepest way from each weight here to any other, up or down, over the unit in which cones are measured: the
// longer side of the finest map.
vec4 steepestWeights(vec2 uv) {
    vec2 uvPerUnit = max(material.heightTexels.x, material.heightTexels.y) / material.heightTexels;
    vec4 alongU = site.weightsPerUv[0] * uvPerUnit.x;
    vec4 alongV = site.weightsPerUv[1] * uvPerUnit.y;
    vec4 steepest = sqrt(alongU * alongU + alongV * alongV);
    if (!stackHas(MAP_MASK)) return steepest;
    mat2 maskSteps = maskUvPerUv();
    float maskSpeed = length(vec4(maskSteps[0] * uvPerUnit.x, maskSteps[1] * uvPerUnit.y));
    return steepest + maskSpeed / max(textureLod(maskMap, vec3(maskUv(uv), MASK_CONES), 0.0), 1e-9);
}

vec2 reliefCone(vec2 uv, float level) {
    vec2 heightAndSlope = layeredHeight(uv, level);
    float slope = heightAndSlope.y + reliefLayerSinking(layersOfMaterial(), steepestWeights(uv));
    return vec2(heightAndSlope.x, 1.0 / max(slope, 1.0));
}
