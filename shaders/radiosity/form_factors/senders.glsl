// From a point of a triangle to its sender, by these tables of the includer's:
//
//     triangleCharts   for each side, a branch, as src/radiosity/atlas/lookup.rs describes
//     chartPlanes      for each chart, two rows from a point to a texel of its tile's image, and then that image's
//     first
//                      texel and its size; for each split, a plane and two branches. Both start at even places, and a
//                      branch gives half of its place
//     texelLeaves      each texel's leaf
//     leafSenders      each leaf's patch at each level

const uint NOTHING = 0xffffffffu;

// The leaf that holds `point`, on one side of a triangle; NOTHING on the back of a one-sided one.
uint leafAt(uint side, vec3 point, out float texelsPerUnit) {
    uvec2 branches = triangleCharts(side / 2u);
    int branch = int((side & 1u) == 0u ? branches.x : branches.y);
    while (branch < -1) {
        uint split = 2u * uint(-2 - branch);
        branches = chartPlanes(split + 1u).xy;
        branch = int(dot(uintBitsToFloat(chartPlanes(split)), vec4(point, 1.0)) > 0.0 ? branches.y : branches.x);
    }
    uint first = 2u * uint(max(branch, 0));
    mat2x4 rows = mat2x4(uintBitsToFloat(chartPlanes(first)), uintBitsToFloat(chartPlanes(first + 1u)));
    uvec4 image = chartPlanes(first + 2u);
    texelsPerUnit = min(length(rows[0].xyz), length(rows[1].xyz));
    uvec2 texel = uvec2(clamp(ivec2(vec4(point, 1.0) * rows), ivec2(0), ivec2(image.yz) - 1));
    return branch < 0 ? NOTHING : texelLeaves(image.x + texel.y * image.y + texel.x);
}

// The farther the surface, the wider the patch: one a few pixels wide is as much as the hemicube can resolve, and
// averaging over it is what keeps a bright spot from flickering in and out of the pixels. `octaves` is the logarithm of
// the distance, and `direction` is of unit length.
uint senderAt(uint side, vec3 point, vec3 direction, float octaves) {
    float texelsPerUnit;
    // A little short of the hit, so that rounding cannot put it beyond a wall that stands there.
    uint leaf = leafAt(side, point - direction * 8.0 * batch.backBias, texelsPerUnit);
    uint level = uint(clamp(octaves + log2(batch.patchAngle * texelsPerUnit) - 1.0, 0.0, float(PATCH_LEVELS - 1u)));
    return leaf == NOTHING ? SENDER_BACK_FACE : leafSenders(leaf * PATCH_LEVELS + level);
}

uint distanceCode(float octaves) {
    return uint(clamp(float(FARTHEST_CODE) + octaves * DISTANCE_CODES_PER_OCTAVE, 0.0, float(FARTHEST_CODE)));
}
