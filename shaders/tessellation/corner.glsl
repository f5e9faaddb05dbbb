// A patch's corner on its way through the tessellation stages: `surface::Vertex`, then
// `surface::patches::AgreedCorner`.

struct Corner {
    vec4 uvs;
    vec4 tangent;
    vec4 color;
    vec4 lightmapUvs;
    vec3 relative;
    vec3 normal;
    vec3 pU;
    vec3 pV;
    vec4 direction;
    vec4 agreed; // uv, texels per unit, the opposite edge's texels
    vec4 edgeUvs;
    // Into the control stage, the opposite edge's errors. Out of it, the agreed height at this corner, its excess over
    // the patch's own, and its excess over the agreed heights of the next edge and of the previous one.
    vec4 measures;
#ifdef LAYERED
    vec4 layerWeights;
    vec2 meshUv;
#endif
};

// The mip level whose texels are a quarter as wide as the shortest edges. It follows from agreed values and the
// distance alone, so neighbours read the same heights, and it changes smoothly as the camera moves.
float displacementLevel(vec3 relative, float texelsPerUnit) {
    precise float texelsPerEdge = texelsPerUnit * view.edgePixels * pixelWidthAt(relative);
    return log2(max(0.25 * texelsPerEdge, 1.0));
}

// A blend of unit normals is a little short, and is put right. One that takes in a mitre has its length on purpose.
vec3 displaced(vec3 onPolygon, vec4 direction, float displacement) {
    precise vec3 outward = direction.xyz / mix(1.0, max(length(direction.xyz), 0.5), smoothstep(0.9, 1.0, direction.w));
    precise vec3 relative = onPolygon + displacement * outward;
    return relative;
}

// What a pixel compares its own fetch with. Heights that were bent to meet a seam would show it a gap that is not
// there.
float ownHeight(float agreed, vec2 uv, float level) {
    return REFINES && meshHas(SEAMS) ? mapHeight(uv, level) : agreed;
}
