// Reading a material's maps at the point that a technique found.

const bool SHIFTS_UV = TECHNIQUE >= TECHNIQUE_PARALLAX && TECHNIQUE != TECHNIQUE_TESSELLATION;

// Of the bumps within a pixel, summed over both axes. Whatever finds the normal sets it.
float unseenSlopeVariance = 0.0;

// The found point's change from pixel to pixel. It leaps where one stone hides another, which would select the
// coarsest level and outline every stone, so it is never taken as more than the polygon's own.
vec2 gentler(vec2 found, vec2 onPolygon) {
    return dot(found, found) < dot(onPolygon, onPolygon) ? found : onPolygon;
}

vec2 mapUv(uint map, vec2 uv) {
    if (!has(MAPPINGS)) return uv;
    Mapping mapping = material.mappings[map];
    return mat2(mapping.linear) * (mapping.onSecondSet != 0u ? polygon.uvs.zw : uv) + mapping.offset;
}

vec4 readMap(sampler2D image, uint map, vec2 uv) {
    vec2 at = mapUv(map, uv);
    if (!SHIFTS_UV) return texture(image, at);
    vec2 onPolygon = mapUv(map, polygon.uvs.xy);
    return textureGrad(image, at, gentler(dFdx(at), dFdx(onPolygon)), gentler(dFdy(at), dFdy(onPolygon)));
}
