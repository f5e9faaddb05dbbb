// Reading a material's maps at the point that a technique found.

// Whether the fragment lies on the relief itself; or whether it lies on the polygon and shows another point.
const bool DISPLACES = TECHNIQUE >= TECHNIQUE_TESSELLATION;
const bool SHIFTS_UV = TECHNIQUE >= TECHNIQUE_PARALLAX && !DISPLACES;

// Of the bumps within a pixel, summed over both axes. Whatever finds the normal sets it.
float unseenSlopeVariance = 0.0;

// The found point's change from pixel to pixel. It leaps where one stone hides another, which would select the
// coarsest level and outline every stone, so it is never taken as more than the polygon's own.
vec2 gentler(vec2 found, vec2 onPolygon) {
    return dot(found, found) < dot(onPolygon, onPolygon) ? found : onPolygon;
}

// The change from pixel to pixel that a map is filtered over at `at`. A shell's neighbouring pixels tell nothing.
mat2 filteredPerPixel(vec2 at, mat2 onPolygon) {
    if (TECHNIQUE == TECHNIQUE_SHELL) return onPolygon;
    return mat2(gentler(dFdx(at), onPolygon[0]), gentler(dFdy(at), onPolygon[1]));
}

// The change of a map's coordinates from pixel to pixel, on the polygon.
mat2 mapUvPerPixel(uint map) {
    mat2x4 both = uvsPerPixel;
    if (!has(MAPPINGS)) return mat2(both);
    Mapping mapping = material.mappings[map];
    return mat2(mapping.linear) * (mapping.onSecondSet != 0u ? mat2(both[0].zw, both[1].zw) : mat2(both));
}

// Under triplanar mapping, the polygon's point's change from pixel to pixel.
mat2x3 pointPerPixel;

// A texel of a crevice map: the bend along u and v, the openness and the walls'.
vec4 decodedCrevice(vec4 texel) {
    return vec4((255.0 * texel.xy - 128.0) / 127.0, texel.zw);
}

#ifdef LAYERED
#include "layers/maps.glsl"
#else
#include "surface/plain_maps.glsl"
#endif

// The coordinates that a hit reads; of three projections, the strongest one's.
vec2 sampledUv(vec2 uv) {
    if (!TRIPLANAR) return uv;
    vec3 size = abs(chart.normal);
    return triplanarUv(size.x > max(size.y, size.z) ? 0 : size.y > size.z ? 1 : 2, chartPoint(uv), chart.normal);
}
