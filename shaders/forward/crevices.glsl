// What the relief hides of the light from all around, and what it sends on. src/surface/crevices.rs makes the map.

struct Crevice {
    vec3 bentNormal;
    float openness; // the fraction of an even sky's light that arrives
    float walls;    // that of the walls which hide the rest
};

// A bend along u and v, in tangent space.
vec2 bendOnPlane(Surface surface, vec2 bend) {
    return mat2(unitOr(vec3(surface.planeFromUv[0], 0.0), vec3(0.0)).xy,
                unitOr(vec3(surface.planeFromUv[1], 0.0), vec3(0.0)).xy)
           * bend;
}

// The bend in tangent space, the openness and the walls'.
vec4 readCrevice(Surface surface, vec2 uv) {
#ifdef LAYERED
    vec2 bend = TRIPLANAR ? (blendedTexels.bend * surface.frame).xy : bendOnPlane(surface, blendedTexels.bend.xy);
    return vec4(bend, blendedTexels.openness, blendedTexels.walls);
#else
    if (!TRIPLANAR) {
        vec4 stored = decodedCrevice(readFiltered(creviceMap, uv, mat2(uvsPerPixel)));
        return vec4(bendOnPlane(surface, stored.xy), stored.zw);
    }
    vec4 sum = vec4(0.0);
    forEachProjection(chart.normal) {
        vec4 stored = decodedCrevice(readProjection(creviceMap, axis, uv));
        sum += projectionWeight(chart.normal)
               * vec4((triplanarAxes(axis, chart.normal) * stored.xy * surface.frame).xy, stored.zw);
    }
    return sum;
#endif
}

// In tangent space. The map holds the change from the heights' own normal, so that a normal map keeps its detail.
Crevice creviceAt(Surface surface, Hit hit) {
    // From behind, the map's crevices are ridges.
    if (!CREVICES || !(isFront || SHIFTS_UV)) return Crevice(hit.normal, 1.0, 1.0);
    vec4 stored = readCrevice(surface, hit.uv);
    return Crevice(unitOr(hit.normal + vec3(stored.xy, 0.0), hit.normal), stored.z, stored.w);
}

// How much of a broad light shows in a direction. The opening is taken as a cone around the bent normal, whose
// openness is the square of its half angle's sine.
float shownBy(Crevice crevice, vec3 direction) {
    if (!CREVICES) return 1.0;
    float cosine = sqrt(max(1.0 - crevice.openness, 0.0));
    float softness = max(min(cosine, 1.0 - cosine), 1e-3);
    return max(smoothstep(cosine - softness, cosine + softness, dot(direction, crevice.bentNormal)),
               float(cosine == 0.0));
}

// The walls' radiance under a sky of radiance 1. They get w from the sky and 1 - w from each other, so it is
// L = albedo (w + (1 - w) L). A white relief loses nothing.
vec3 wallRadiance(Crevice crevice, vec3 albedo) {
    return albedo * crevice.walls / max(1.0 - albedo * (1.0 - crevice.walls), 1e-3);
}
