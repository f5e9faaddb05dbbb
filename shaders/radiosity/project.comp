#version 450
// Projects the scene onto hemicubes with a z-buffer, and writes the patch that each pixel sees.
//
// One invocation owns one square tile of a face, and keeps the tile's z-buffer in registers: there is no shared
// memory and no atomic, and the number of triangles is free. It walks the cluster tree from near to far, skips any
// cluster whose box is hidden at all its pixels, and rasterizes the rest with edge functions in homogeneous
// coordinates (Olano and Greer), which need no clipping.

#include "radiosity/hemicube.glsl"

layout(constant_id = 0) const uint TILE = 2u;
layout(constant_id = 1) const bool HAS_HOLES = false;
layout(constant_id = 2) const uint DEPTH = 8u; // of the cluster tree
const uint TILE_PIXELS = TILE * TILE;
const uint MOST_TILE_PIXELS = 16u;

INPUT(0, vec4, hemicubes)
INPUT(1, uvec4, clusters)
INPUT(2, vec4, triangles)   // three corners, with the normal in their w
INPUT(3, uint, chartLinks)  // for each side of a triangle: a chart, -1 for none, or a split
INPUT(4, uvec4, chartSplits) // number -2 - link: a plane, then the links on its two sides
INPUT(5, vec4, chartRows)   // for each chart, two rows from a point to a texel
INPUT(6, uint, texelLeaves) // each texel's leaf, with its opacity in the top byte
INPUT(7, uint, leafSenders) // each leaf's patch at each level
OUTPUT(8, uvec4, items)

const uint NOTHING = 0xffffffffu;

vec3 origin;
mat3 axes;
float across[4], up[4];
float holeThreshold;
// The z-buffer holds 1 / depth, which is linear across the face. An item is a triangle times two, plus one for its back.
float inverseDepth[MOST_TILE_PIXELS];
uint item[MOST_TILE_PIXELS];
vec3 inverseDirection[MOST_TILE_PIXELS];

#define forEachPixel(p) [[unroll]] for (uint p = 0u; p < MOST_TILE_PIXELS; p++) if (p < TILE_PIXELS)
#define column(p) (((p) & 1u) | ((p) >> 1u & 2u))
#define row(p) (((p) >> 1u & 1u) | ((p) >> 2u & 2u))
#define direction(p) (axes * vec3(across[column(p)], up[row(p)], 1.0))
// A linear function of direction, from its three coefficients.
#define atPixel(f, p) ((f.z + f.y * up[row(p)]) + f.x * across[column(p)])

// The texel that holds `point`, on one side of a triangle; NOTHING on the back of a one-sided one.
uint texelAt(uint side, vec3 point, out float texelsPerUnit) {
    texelsPerUnit = 1.0;
    int link = int(chartLinks(int(side)));
    while (link < -1) {
        int split = 2 * (-2 - link);
        uvec2 links = chartSplits(split + 1).xy;
        link = int(dot(uintBitsToFloat(chartSplits(split)), vec4(point, 1.0)) > 0.0 ? links.y : links.x);
    }
    if (link < 0) return NOTHING;
    mat2x4 rows = mat2x4(chartRows(2 * link), chartRows(2 * link + 1));
    texelsPerUnit = length(rows[0].xyz);
    ivec2 texel = clamp(ivec2(vec4(point, 1.0) * rows), ivec2(0), ivec2(batch.atlasWidth, batch.atlasHeight) - 1);
    return texelLeaves(texel.y * int(batch.atlasWidth) + texel.x);
}

bool isVisible(uvec3 box) {
    vec3 centre = vec3(ivec3(box & 0xffffu)) / BOX_STEPS - (origin + 0.5), halfSize = vec3(ivec3(box >> 16u)) / BOX_STEPS;
    bool visible = false;
    forEachPixel(p) {
        vec3 middle = centre * inverseDirection[p], reach = halfSize * abs(inverseDirection[p]);
        vec3 entries = middle - reach, exits = middle + reach;
        float entry = max(max(entries.x, entries.y), max(entries.z, 0.0));
        visible = any(bvec2(visible, all(bvec2(entry <= min(min(exits.x, exits.y), exits.z), entry * inverseDepth[p] < 1.0))));
    }
    return visible;
}

void rasterize(uint triangle) {
    int at = int(3u * triangle);
    vec4 first = triangles(at), second = triangles(at + 1), third = triangles(at + 2);
    vec3 a = first.xyz - origin, b = second.xyz - origin, c = third.xyz - origin, normal = vec3(first.w, second.w, third.w);
    float toPlane = dot(a, normal);
    bool isBack = toPlane > 0.0;
    // An edge function has exactly the opposite sign in the triangle across the edge, so no pixel falls between two.
    precise mat3 inward = axes * (isBack ? 1.0 : -1.0);
    precise vec3 edgeA = (b.yzx * c.zxy - b.zxy * c.yzx) * inward;
    precise vec3 edgeB = (c.yzx * a.zxy - c.zxy * a.yzx) * inward;
    precise vec3 edgeC = (a.yzx * b.zxy - a.zxy * b.yzx) * inward;
    vec3 plane = normal * axes / (toPlane + (isBack ? batch.backBias : -1e-12));
    uint side = 2u * triangle + uint(isBack);

    forEachPixel(p) {
        precise vec3 edges = vec3(atPixel(edgeA, p), atPixel(edgeB, p), atPixel(edgeC, p));
        float here = atPixel(plane, p);
        bool covers = all(bvec4(greaterThanEqual(edges, vec3(0.0)), here > inverseDepth[p]));
        if (HAS_HOLES && covers) {
            float texelsPerUnit, opacity = float(texelAt(2u * triangle, origin + direction(p) / here, texelsPerUnit) >> SENDER_BITS) / 255.0;
            covers = opacity > fract(holeThreshold + 0.618034 * float(p) + 0.7548777 * float(triangle & 255u));
        }
        inverseDepth[p] = covers ? here : inverseDepth[p];
        item[p] = covers ? side : item[p];
    }
}

// The children that wait at each level of the tree, the deepest first: their first cluster, whether they are taken
// from the last, and a bit for each. Shifting the whole stack keeps it in registers, where an index would not.
uint waiting[MOST_DEPTH];
#define forEachLevel(l) [[unroll]] for (uint l = 0u; l < MOST_DEPTH - 1u; l++) if (l < DEPTH)

// Tests the four children of the next cluster. Returns the first of its triangles, and a bit for each that may show.
uvec2 openCluster(bvec3 backward) {
    uint children = waiting[0] & 15u;
    uint lowest = (children & 1u) != 0u ? 0u : (children & 2u) != 0u ? 1u : (children & 4u) != 0u ? 2u : 3u;
    uint slot = (waiting[0] & 16u) == 0u ? lowest : uint(children > 1u) + uint(children > 3u) + uint(children > 7u);
    int first = int(4u * ((waiting[0] >> 5u) + slot));
    waiting[0] ^= 1u << slot;

    uvec4 words, shown;
    [[unroll]] for (int i = 0; i < 4; i++) {
        uvec4 child = clusters(first + i);
        words[i] = child.w;
        shown[i] = isVisible(child.xyz) ? ~0u : 0u;
    }
    uvec4 held = words & 0xffffu & shown, opened = mix(uvec4(0u), uvec4(1u, 2u, 4u, 8u), equal(words & 0xffffu, uvec4(0u))) & shown;
    uvec2 numbers = words.xz >> 16u | (words.yw & 0xffff0000u);
    uint axis = numbers.x & 3u, below = opened.x | opened.y | opened.z | opened.w;
    bool fromLast = axis == 0u ? backward.x : axis == 1u ? backward.y : backward.z;

    bool levelIsDone = (waiting[0] & 15u) == 0u, pushes = below != 0u && !levelIsDone, pops = below == 0u && levelIsDone;
    uint above = waiting[0];
    waiting[0] = below != 0u ? (numbers.x >> 2u) << 5u | uint(fromLast) << 4u | below : pops ? waiting[1] : waiting[0];
    forEachLevel(level) {
        uint own = waiting[level + 1u];
        waiting[level + 1u] = pushes ? above : pops ? (level + 1u < DEPTH ? waiting[min(level + 2u, MOST_DEPTH - 1u)] : 0u) : own;
        above = own;
    }
    return uvec2(numbers.y, held.x | held.y | held.z | held.w);
}

// Returns whether it got to the end: a driver may cut a very long loop short.
bool projectScene() {
    bvec3 backward = lessThan(direction(0u) + direction(TILE_PIXELS - 1u), vec3(0.0));
    waiting[0] = 1u;
    waiting[1] = 0u;
    forEachLevel(level) waiting[level + 1u] = 0u;
    do {
        uvec2 found = openCluster(backward);
        do {
            if (found.y != 0u) rasterize(found.x + uint(findLSB(found.y)));
            found.y &= found.y - 1u;
        } while (found.y != 0u);
    } while (waiting[0] != 0u);
    return waiting[0] == 0u;
}

// The farther the surface, the coarser the patch: one a few pixels wide is as much as the hemicube can resolve,
// and averaging over it is what keeps a bright spot from flickering in and out of the pixels.
uint describe(uint side, float inverseDepth, vec3 direction, uint quarter, vec3 faceNormal) {
    if (side == NOTHING) return quarter | FARTHEST_CODE << SENDER_BITS;
    float texelsPerUnit;
    uint texel = texelAt(side, origin + direction / inverseDepth, texelsPerUnit);
    float octaves = log2(length(direction) / inverseDepth);
    uint level = uint(clamp(octaves + log2(batch.patchAngle * texelsPerUnit) - 1.0, 0.0, float(PATCH_LEVELS - 1u)));
    uint sender = (texel & SENDER_MASK) == SENDER_MASK
        ? SENDER_BACK_FACE : leafSenders(int((texel & SENDER_MASK) * PATCH_LEVELS + level));
    // A smooth normal tips some pixels below the face's own plane. What they see is no nearby obstacle.
    float code = dot(direction, faceNormal) < 0.0 ? 255.0 : clamp(255.0 + octaves * DISTANCE_CODES_PER_OCTAVE, 0.0, 255.0);
    return sender | uint(code) << SENDER_BITS;
}

void main() {
    // A subgroup takes the same tile of neighbouring hemicubes. They see much the same, so its lanes stay in step.
    uint index = (invocation / GROUP_SIZE) / (PIXELS / TILE_PIXELS) * GROUP_SIZE + gl_LocalInvocationID.x;
    uint firstPixel = (invocation / GROUP_SIZE) % (PIXELS / TILE_PIXELS) * TILE_PIXELS;
    if (index >= batch.hemicubes) return;
    vec4 place = hemicubes(int(4u * index)), tangent = hemicubes(int(4u * index + 1u));
    vec3 normal = hemicubes(int(4u * index + 2u)).xyz, faceNormal = hemicubes(int(4u * index + 3u)).xyz;
    uint quarter = firstPixel / QUARTER_PIXELS;
    origin = place.xyz;
    axes = mat3(tangent.xyz, cross(normal, tangent.xyz), normal) * quarterAxes(quarter);
    holeThreshold = place.w + 0.381966 * float(firstPixel / TILE_PIXELS);

    vec2 corner = vec2(pixelInQuarter(firstPixel % QUARTER_PIXELS));
    vec2 jitter = 0.5 + (vec2(place.w, tangent.w) - 0.5) * quarterSigns(quarter);
    [[unroll]] for (uint i = 0u; i < 4u; i++) {
        vec2 low = corner + float(i);
        across[i] = (low.x + jitter.x) / float(SIDE);
        // On a side a pixel's weight grows with height, and its sample is spread to match.
        up[i] = (quarter < TOP_QUARTERS ? low.y + jitter.y : sqrt(low.y * low.y + jitter.y * (2.0 * low.y + 1.0))) / float(SIDE);
    }
    forEachPixel(p) {
        vec3 along = direction(p);
        inverseDirection[p] = 1.0 / mix(along, vec3(1e-9), lessThan(abs(along), vec3(1e-9)));
        inverseDepth[p] = 0.0;
        item[p] = NOTHING;
    }

    bool finished = projectScene();
    forEachPixel(p) {
        item[p] = finished ? describe(item[p], inverseDepth[p], direction(p), quarter, faceNormal) : SENDER_UNFINISHED;
        if (p % 4u == 3u) itemsStore(itemBlock(index, firstPixel + p), uvec4(item[p & ~3u], item[(p & ~3u) + 1u], item[(p & ~3u) + 2u], item[p]));
    }
}
