// The maps of a layered material, blended once at the point that a technique found.

// Derivatives are undefined in the loops that read the maps, so they are taken before those.
mat2 secondUvPerPixel;

#include "layers/taps.glsl"

// How near to 0 or 1 a weight starts to fade its layer out or in. src/surface/stack/layer.rs has it too.
const float FADING_WEIGHT = 0.05;

// Some layers, blended.
struct Blend {
    Texels texels;
    float height;
    float peaks;  // about how high the surface rises around the point
    float spread; // the standard deviation of the heights within the pixel
};

// What `readLayers` found. The rest of the forward pass reads it as if it were a plain material's maps.
Texels blendedTexels;
#define readMap(image, map, uv) blendedTexels.maps[map]

// The squared slope from a point up to its horizon, if that is the same all around.
float squaredHorizon(float openness) {
    return (1.0 - openness) / max(openness, 1e-3);
}

// Each layer's crevice map was made for that layer alone. Where the other one lifts the point above it, the layer's
// peaks stand out less, and its horizon is lower by this factor. `sink` is how far the layer has sunk.
float remainingHorizon(Blend own, float sink, float blendedHeight) {
    float standingOut = max(own.peaks - own.height, 0.05);
    float lift = blendedHeight - (own.height - sink);
    // Most of a hollow's shade comes from the low walls beside it, which are buried before the peaks are.
    float remaining = clamp(1.0 - lift / standingOut, 0.0, 1.0);
    return remaining * remaining;
}

Blend withLayerOnTop(Blend under, Blend over, uint layer, float weight, float cover) {
    ReliefLayers layers = layersOfMaterial();
    vec2 sinks = reliefLayerSinks(layers, layer, weight, stack.softness[layer - 1u]);
    Blend blend;
    // Where no layer has heights, the rounded corner of one blend must not count against the next layer.
    blend.height =
        stackHas(MAP_HEIGHT) ? reliefLayerOnTop(layers, layer, weight, vec2(under.height, over.height)) : 0.0;
    blend.peaks = max(under.peaks - sinks.x, over.peaks - sinks.y);
    blend.spread = mix(under.spread, over.spread, cover);
    [[unroll]] for (uint map = 0u; map < MAP_COUNT; map++) {
        blend.texels.maps[map] = mix(under.texels.maps[map], over.texels.maps[map], cover);
    }

    vec2 remaining =
        vec2(remainingHorizon(under, sinks.x, blend.height), remainingHorizon(over, sinks.y, blend.height));
    // From afar, a layer that is buried on average still shows in part, and so does its shade.
    remaining = max(remaining, sqrt(vec2(1.0 - cover, cover)));
    vec2 horizons = vec2(squaredHorizon(under.texels.openness), squaredHorizon(over.texels.openness));
    // The horizons are squared slopes, so their factors are squared too.
    blend.texels.openness = 1.0 / (1.0 + dot(remaining * remaining, horizons));
    blend.texels.bend = remaining.x * under.texels.bend + remaining.y * over.texels.bend;
    blend.texels.walls = mix(under.texels.walls, over.texels.walls, cover);
    return blend;
}

// From afar, a pixel holds points where either is the higher, and the blend widens with the heights' unseen spread.
// Numbers that are spread evenly over sqrt(12) times a standard deviation have that deviation.
float coverOfLayer(Blend under, Blend over, uint layer, float weight) {
    float softness = stack.softness[layer - 1u];
    float width = length(vec3(softness, sqrt(12.0) * vec2(under.spread, over.spread)));
    vec2 sinks = reliefLayerSinks(layersOfMaterial(), layer, weight, softness);
    float cover = reliefLayerCover(vec2(under.height, over.height) - sinks, width);
    // However wide the blend is, it must have faded where a layer is no longer read.
    return clamp(cover, 1.0 - (1.0 - weight) / FADING_WEIGHT, weight / FADING_WEIGHT);
}

// A layer's heights, without its maps yet.
Blend shapeOfLayer(uint layer, vec2 uv, float level) {
    float spread = stack.layers[layer].rise * unseenSpread(layer, layerLevel(layer, level));
    float height = LAYERS_ON_TOP > 0u ? reliefLayerHeight(layer, uv, level).x : 0.0;
    return Blend(noTexels(), height, stack.layers[layer].peaks, spread);
}

// `level` is the heights' mip level.
void readLayers(vec2 uv, float level) {
    mat2x4 onPolygon = uvsPerPixel;
    mat2 uvPerPixel = filteredPerPixel(uv, mat2(onPolygon));
    secondUvPerPixel = mat2(onPolygon[0].zw, onPolygon[1].zw);
    mat2 maskPerPixel = mat2(stack.maskMapping.linear) * (TRIPLANAR ? meshUvPerPixel : uvPerPixel);
    vec4 masks = vec4(0.0);
    if (stackHas(MAP_MASK)) {
        masks = textureGrad(maskMap, vec3(maskUv(uv), MASK_WEIGHTS), maskPerPixel[0], maskPerPixel[1]);
    }
    vec4 weights = weightsAt(uv, masks);

    uint lowest = reliefLowestLayer(layersOfMaterial(), weights);
    Blend blend = Blend(noTexels(), 0.0, 0.0, 0.0);
    [[dont_unroll]] for (uint layer = 0u; layer <= LAYERS_ON_TOP; layer++) {
        float weight = reliefLayerWeight(weights, layer);
        if (layer < lowest || weight == 0.0) continue;
        Blend own = shapeOfLayer(layer, uv, level);
        float cover = layer > lowest ? coverOfLayer(blend, own, layer, weight) : 1.0;
        own.texels = readLayer(layer, uv, uvPerPixel, level, cover == 0.0);
        blend = layer > lowest ? withLayerOnTop(blend, own, layer, weight, cover) : own;
    }
    blendedTexels = blend.texels;
}
