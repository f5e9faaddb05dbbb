// Reading the maps of a material that has no layers, and shows its repeats.

vec2 mapUv(uint map, vec2 uv) {
    if (!has(MAPPINGS)) return uv;
    Mapping mapping = material.mappings[map];
    return mat2(mapping.linear) * (mapping.onSecondSet != 0u ? polygon.uvs.zw : uv) + mapping.offset;
}

vec4 readProjection(sampler2D image, int axis, vec2 uv) {
    return textureGrad(image, triplanarUv(axis, chartPoint(uv), chart.normal),
                       triplanarUv(axis, pointPerPixel[0], chart.normal),
                       triplanarUv(axis, pointPerPixel[1], chart.normal));
}

// `onPolygon` is the change of `at` from pixel to pixel there.
vec4 readFiltered(sampler2D image, vec2 at, mat2 onPolygon) {
    if (TECHNIQUE != TECHNIQUE_SHELL && !SHIFTS_UV) return texture(image, at);
    mat2 perPixel = filteredPerPixel(at, onPolygon);
    return textureGrad(image, at, perPixel[0], perPixel[1]);
}

vec4 readMap(sampler2D image, uint map, vec2 uv) {
    if (TRIPLANAR) {
        vec4 sum = vec4(0.0);
        forEachProjection(chart.normal) sum += projectionWeight(chart.normal) * readProjection(image, axis, uv);
        return sum;
    }
    return readFiltered(image, mapUv(map, uv), mapUvPerPixel(map));
}
