// Reading one layer's maps. Each place where they are read is a *tap*: one hexagon of one projection.

// The least width, in a map's heights, over which two hexagons' colours blend. src/surface/stack/layer.rs has it too.
const float LEAST_TILE_BLEND = 0.1;

struct Tap {
    vec2 uv;
    mat2 uvPerPixel;
    // The directions of the map's u and v: in the world if it is projected, and else in the primary texture space.
    mat2x3 axes;
};

// What the maps of a layer, or of a blend of layers, say at a point.
struct Texels {
    // In the order of the MAP constants. In the normal's place are the surface's gradient, in the space of a tap's
    // axes, and the variance of the slopes within the pixel. Those blend, and normals do not.
    vec4 maps[MAP_COUNT];
    // As `Crevice` in forward/crevices.glsl has them, but with the bend in the space of a tap's axes.
    vec3 bend;
    float openness;
    float walls;
};

Texels noTexels() {
    Texels texels;
    [[unroll]] for (uint map = 0u; map < MAP_COUNT; map++) texels.maps[map] = vec4(0.0);
    texels.bend = vec3(0.0);
    texels.openness = 0.0;
    texels.walls = 0.0;
    return texels;
}

// The standard deviation of the heights that a texel of this mip level averages away, in the layer's own 0 to 1.
float unseenSpread(uint layer, float ownLevel) {
    uint finer = min(uint(ownLevel), 4u * SPREAD_VECTORS - 2u);
    uint coarser = finer + 1u;
    return mix(stack.layers[layer].spreads[finer / 4u][finer % 4u],
               stack.layers[layer].spreads[coarser / 4u][coarser % 4u], fract(ownLevel));
}

// Hexagons are as large as the repeats of a layer's heights, or else of its first map. A map that lies otherwise, such
// as one colour map over a whole terrain, would show only a corner of itself in each. So that is read at the `whole`
// tap.
Tap tapOfMap(uint layer, uint map, Tap tile, Tap whole) {
    Mapping mapping = stack.layers[layer].mappings[map];
    bool isTiled =
        mapping.linear == vec4(1.0, 0.0, 0.0, 1.0) && mapping.offset == vec2(0.0) && mapping.onSecondSet == 0u;
    if (!has(MAPPINGS) || isTiled) return tile;
    bool isOnSecondSet = mapping.onSecondSet != 0u;
    vec2 uv = mat2(mapping.linear) * (isOnSecondSet ? polygon.uvs.zw : whole.uv) + mapping.offset;
    return Tap(uv, mat2(mapping.linear) * (isOnSecondSet ? secondUvPerPixel : whole.uvPerPixel), whole.axes);
}

// Returns `neutral` where the layer has no such map.
vec4 readSlice(sampler2DArray image, uint layer, uint map, Tap tap, vec4 neutral) {
    uint slice = stack.layers[layer].mappings[map].slice;
    if (!stackHas(map) || slice == NO_SLICE) return neutral;
    return textureGrad(image, vec3(tap.uv, slice), tap.uvPerPixel[0], tap.uvPerPixel[1]);
}

vec4 gradientAndVariance(uint layer, Tap tap) {
    vec4 texel = readSlice(normalMap, layer, MAP_NORMAL, tap, vec4(0.5, 0.5, 1.0, 0.0));
    vec2 strength = stack.layers[layer].normalScale;
    vec3 normal = reliefDecodeNormal(texel.rgb, strength, stack.layers[layer].hasTwoChannelNormals != 0u);
    float spread = texel.a * strength.x;
    return vec4(tap.axes * vec2(-normal.x, normal.y) / max(normal.z, 0.02), spread * spread);
}

void addMaps(inout Texels sum, uint layer, Tap tile, Tap whole, float share) {
#define addMap(image, map) \
    sum.maps[map] += share * readSlice(image, layer, map, tapOfMap(layer, map, tile, whole), vec4(1.0))
    addMap(baseColorMap, MAP_BASE_COLOR);
    addMap(roughnessMap, MAP_ROUGHNESS);
    addMap(metallicMap, MAP_METALLIC);
    addMap(occlusionMap, MAP_OCCLUSION);
    addMap(emissionMap, MAP_EMISSION);
    addMap(transmissionMap, MAP_TRANSMISSION);
    if (!hasMap(MAP_NORMAL)) return;
    sum.maps[MAP_NORMAL] += share * gradientAndVariance(layer, tapOfMap(layer, MAP_NORMAL, tile, whole));
}

void addCrevice(inout Texels sum, uint layer, Tap tap, float share) {
    uint slice = stack.layers[layer].heightSlice;
    vec4 crevice = vec4(0.0, 0.0, 1.0, 1.0);
    if (CREVICES && slice != NO_SLICE) {
        crevice = decodedCrevice(textureGrad(creviceMap, vec3(tap.uv, slice), tap.uvPerPixel[0], tap.uvPerPixel[1]));
    }
    sum.bend += share * (tap.axes * crevice.xy);
    sum.openness += share * crevice.z;
    sum.walls += share * crevice.w;
}

// `uvPerPixel` is that of the primary texture coordinates.
Tap tapOfProjection(uint layer, int axis, vec2 uv, mat2 uvPerPixel) {
    mat2 placement = mat2(stack.layers[layer].placement);
    if (TRIPLANAR) {
        mat2 projected =
            mat2(triplanarUv(axis, pointPerPixel[0], chart.normal), triplanarUv(axis, pointPerPixel[1], chart.normal));
        return Tap(layerUv(layer, axis, uv), placement * projected, triplanarAxes(axis, chart.normal));
    }
    mat2 axes = transpose(mat2(normalize(placement[0]), normalize(placement[1])));
    return Tap(layerUv(layer, axis, uv), placement * uvPerPixel, mat2x3(axes));
}

Tap tapOfTile(Tap whole, ReliefTile tile) {
    mat2 perPixel = mat2(reliefTileStep(tile, whole.uvPerPixel[0]), reliefTileStep(tile, whole.uvPerPixel[1]));
    mat2 turnedBack = mat2(reliefTileLean(tile, vec2(1.0, 0.0)), reliefTileLean(tile, vec2(0.0, 1.0)));
    return Tap(tile.uv, perPixel, whole.axes * turnedBack);
}

// From afar, a pixel holds points where either hexagon is the higher. Two heights that each vary by `spread` differ as
// much as numbers that are spread evenly within sqrt(6) times that.
float tileBlendWidth(uint layer, float ownLevel) {
    if (stack.layers[layer].heightSlice == NO_SLICE) return 1.0;
    return length(vec2(LEAST_TILE_BLEND, sqrt(6.0) * unseenSpread(layer, ownLevel)));
}

// A layer that is buried here may still stand out nearby and cast shade, so its crevices are read even so.
Texels readLayer(uint layer, vec2 uv, mat2 uvPerPixel, float level, bool isBuried) {
    float ownLevel = layerLevel(layer, level);
    Texels sum = noTexels();
    [[dont_unroll]] for (int axis = 0; axis < PROJECTIONS; axis++) {
        float weight = weightOfProjection(axis, uv);
        if (weight == 0.0) continue;
        Tap whole = tapOfProjection(layer, axis, uv, uvPerPixel);
        ReliefTiles tiles = reliefTiles(whole.uv, stack.layers[layer].shape);
        vec3 shares = vec3(1.0, 0.0, 0.0);
        if (hidesRepeats(layer)) shares = reliefTileShares(layer, tiles, ownLevel, tileBlendWidth(layer, ownLevel));

        uint tileCount = shares.z > 0.0 ? 3u : shares.y > 0.0 ? 2u : 1u;
        [[dont_unroll]] for (uint rank = 0u; rank < tileCount; rank++) {
            Tap tap = hidesRepeats(layer) ? tapOfTile(whole, reliefTile(tiles, rank)) : whole;
            if (!isBuried) addMaps(sum, layer, tap, whole, weight * shares[rank]);
            addCrevice(sum, layer, tap, weight * shares[rank]);
        }
    }
    sum.maps[MAP_BASE_COLOR] *= stack.layers[layer].baseColor;
    sum.maps[MAP_ROUGHNESS] *= stack.layers[layer].roughness;
    sum.maps[MAP_METALLIC] *= stack.layers[layer].metallic;
    sum.maps[MAP_OCCLUSION] = mix(vec4(1.0), sum.maps[MAP_OCCLUSION], stack.layers[layer].occlusionStrength);
    // Only the material itself glows, where no layer covers it.
    sum.maps[MAP_EMISSION] *= float(layer == 0u);
    return sum;
}
