// Up to four layers on top of a material, blended by height.
//
// At a weight of one half, a layer and all that is beneath it lie where their maps put them, and the higher shows. With
// less weight the layer sinks, until at 0 it is out of sight. With more, what is beneath sinks instead. The blend is a
// maximum of surfaces, so it has no cliffs, and cones still hold.
//
// Layer 0 is the material itself. A vec4 has one value for each of the layers 1 to 4.

// Yours to define: a layer's h, on a scale from 0 to 1 that all share. For cone stepping, y is one over its cone's
// width on that scale.
vec2 reliefLayerHeight(uint layer, vec2 uv, float level);

struct ReliefLayers {
    uint count;       // of the layers on top, from 0 to 4
    vec4 softness;    // the width of the blend in h, above 0
    vec4 sinkToHide;  // how far a layer must sink to be wholly beneath the rest; 1 is always enough
    vec4 sinkToCover; // how far the rest must sink to be wholly beneath it; 1 is always enough
};

// The topmost layer of full weight. Nothing beneath it shows, or needs to be read.
uint reliefLowestLayer(ReliefLayers layers, vec4 weights) {
    uint lowest = 0u;
    for (uint layer = 1u; layer <= layers.count; layer++) {
        if (weights[layer - 1u] >= 1.0) {
            lowest = layer;
        }
    }
    return lowest;
}

// A layer's weight, which is 1 for the material itself.
float reliefLayerWeight(vec4 weights, uint layer) {
    if (layer == 0u) {
        return 1.0;
    }
    return weights[layer - 1u];
}

// How far what is beneath a layer sinks, and in y how far the layer does, for a blend of this `width`.
vec2 reliefLayerSinks(ReliefLayers layers, uint layer, float weight, float width) {
    vec2 farthest = vec2(layers.sinkToCover[layer - 1u], layers.sinkToHide[layer - 1u]) + width / 2.0;
    return farthest * max(vec2(2.0 * weight - 1.0, 1.0 - 2.0 * weight), vec2(0.0, 0.0));
}

// How much of the surface the layer takes, from the two sunken heights.
float reliefLayerCover(vec2 sunken, float width) {
    return clamp(0.5 + (sunken.y - sunken.x) / width, 0.0, 1.0);
}

// h with a layer on top. `heights` has that of all beneath it, and its own. This is their maximum with the corner
// rounded off, so that its slope is the two slopes mixed by the cover.
float reliefLayerOnTop(ReliefLayers layers, uint layer, float weight, vec2 heights) {
    float softness = layers.softness[layer - 1u];
    vec2 sunken = heights - reliefLayerSinks(layers, layer, weight, softness);
    float cover = reliefLayerCover(sunken, softness);
    return min(mix(sunken.x, sunken.y, cover) + softness / 2.0 * cover * (1.0 - cover), 1.0);
}

// The blended h, and in y the slope of the steepest of the layers' cones. A layer with no weight is not read. The loop
// starts at 0 for every pixel, so that neighbours are on the same layer at the same time, and share its constants.
vec2 reliefLayeredHeight(ReliefLayers layers, vec4 weights, vec2 uv, float level) {
    uint lowest = reliefLowestLayer(layers, weights);
    vec2 blend = vec2(0.0, 0.0);
    [[dont_unroll]] for (uint layer = 0u; layer <= layers.count; layer++) {
        float weight = reliefLayerWeight(weights, layer);
        if (layer >= lowest && weight > 0.0) {
            vec2 own = reliefLayerHeight(layer, uv, level);
            if (layer > lowest) {
                own.x = reliefLayerOnTop(layers, layer, weight, vec2(blend.x, own.x));
            }
            blend = vec2(own.x, max(blend.y, own.y));
        }
    }
    return blend;
}

// Where weights vary, layers rise and sink along a ray. Add this to the slope of `reliefLayeredHeight`, and one over
// the sum is a safe cone's width. `steepest` is the most that each weight changes over the width of a map.
float reliefLayerSinking(ReliefLayers layers, vec4 steepest) {
    return dot(steepest, 2.0 * max(layers.sinkToHide, layers.sinkToCover) + layers.softness);
}

// How much of each layer's colours and normals shows. The material itself has what the four leave of 1.
// At least one layer must have heights. If none has, mix their colours by the weights instead.
vec4 reliefLayerShares(ReliefLayers layers, vec4 weights, vec2 uv, float level) {
    uint lowest = reliefLowestLayer(layers, weights);
    float height = 0.0;
    vec4 shares = vec4(0.0, 0.0, 0.0, 0.0);
    [[dont_unroll]] for (uint layer = 0u; layer <= layers.count; layer++) {
        float weight = reliefLayerWeight(weights, layer);
        if (layer >= lowest && weight > 0.0) {
            vec2 heights = vec2(height, reliefLayerHeight(layer, uv, level).x);
            float cover = 1.0;
            height = heights.y;
            if (layer > lowest) {
                float softness = layers.softness[layer - 1u];
                cover = reliefLayerCover(heights - reliefLayerSinks(layers, layer, weight, softness), softness);
                height = reliefLayerOnTop(layers, layer, weight, heights);
            }
            // 1 in this layer's component, and all zeros for the material itself.
            vec4 alone = 1.0 - min(abs(vec4(1.0, 2.0, 3.0, 4.0) - float(layer)), vec4(1.0, 1.0, 1.0, 1.0));
            shares = mix(shares, alone, cover);
        }
    }
    return shares;
}
