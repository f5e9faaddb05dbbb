#version 450
#extension GL_EXT_control_flow_attributes : require
// Projects the scene onto hemicubes with a z-buffer, and writes the patch that each pixel sees.
//
// One invocation owns one square tile of a face, and keeps the tile's z-buffer in registers: there is no shared
// memory, no atomic and no limit on the number of triangles. It walks the cluster tree from near to far, skips any
// cluster whose box is hidden at all its pixels, and rasterizes the rest with edge functions in homogeneous
// coordinates (Olano and Greer), which need no clipping.

#include "radiosity/hemicube.glsl"

layout(constant_id = 1) const uint TILE = 2u;
layout(constant_id = 2) const bool HAS_HOLES = false;
const uint TILE_PIXELS = TILE * TILE;
const uint MOST_TILE_PIXELS = 16u;

layout(binding = 0) uniform samplerBuffer hemicubes;
layout(binding = 1) uniform usamplerBuffer clusters;
layout(binding = 2) uniform samplerBuffer triangles;   // three corners, with the normal in their w
layout(binding = 3) uniform samplerBuffer atlasMaps;   // for each side of a triangle, two rows from a point to a texel
layout(binding = 4) uniform usamplerBuffer texelLeaves; // each texel's leaf, with its opacity in the top byte
layout(binding = 5) uniform usamplerBuffer leafSenders; // each leaf's patch at each level
layout(binding = 6) writeonly buffer Items { uvec4 items[]; };

const uint NOTHING = 0xffffffffu;

vec3 origin;
mat3 axes;
float across[4], up[4];
float holeThreshold;
// The z-buffer holds 1 / depth, which is linear across the face. An item is a triangle times two, plus one for its back.
float nearness[MOST_TILE_PIXELS];
uint item[MOST_TILE_PIXELS];
vec3 inverseDirection[MOST_TILE_PIXELS];

#define forEachPixel(p) [[unroll]] for (uint p = 0u; p < MOST_TILE_PIXELS; p++) if (p < TILE_PIXELS)
#define column(p) (((p) & 1u) | ((p) >> 1u & 2u))
#define row(p) (((p) >> 1u & 1u) | ((p) >> 2u & 2u))
#define direction(p) (axes * vec3(across[column(p)], up[row(p)], 1.0))
// A linear function of direction, from its three coefficients.
#define atPixel(f, p) ((f.z + f.y * up[row(p)]) + f.x * across[column(p)])

// The texel that holds `point`, on one side of a triangle; NOTHING on the back of a one-sided one.
uint texelAt(uint side, vec3 point) {
    vec4 rowX = texelFetch(atlasMaps, int(2u * side)), rowY = texelFetch(atlasMaps, int(2u * side + 1u));
    ivec2 texel = ivec2(vec4(point, 1.0) * mat2x4(rowX, rowY));
    ivec2 inside = min(max(texel, 0), ivec2(batch.atlasWidth, batch.atlasHeight) - 1);
    return texel.x < 0 ? NOTHING : texelFetch(texelLeaves, inside.y * int(batch.atlasWidth) + inside.x).r;
}

bool isVisible(uvec3 box) {
    vec3 low = vec3(ivec3(box & 0xffffu)) / BOX_STEPS - 0.5, high = vec3(ivec3(box >> 16u)) / BOX_STEPS - 0.5;
    vec3 centre = (low + high) / 2.0 - origin, halfSize = (high - low) / 2.0;
    bool visible = false;
    forEachPixel(p) {
        vec3 middle = centre * inverseDirection[p], reach = halfSize * abs(inverseDirection[p]);
        vec3 entries = middle - reach, exits = middle + reach;
        float entry = max(max(entries.x, entries.y), max(entries.z, 0.0));
        visible = visible || all(bvec4(lessThanEqual(vec3(entry), exits), entry * nearness[p] < 1.0));
    }
    return visible;
}

void rasterize(uint triangle) {
    int at = int(3u * triangle);
    vec4 first = texelFetch(triangles, at), second = texelFetch(triangles, at + 1), third = texelFetch(triangles, at + 2);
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
        bool covers = all(bvec4(greaterThanEqual(edges, vec3(0.0)), here > nearness[p]));
        if (HAS_HOLES && covers) {
            float opacity = float(texelAt(2u * triangle, origin + direction(p) / here) >> SENDER_BITS) / 255.0;
            covers = opacity > fract(holeThreshold + 0.618034 * float(p) + 0.7548777 * float(triangle & 255u));
        }
        nearness[p] = covers ? here : nearness[p];
        item[p] = covers ? side : item[p];
    }
}

// Returns whether it got to the end: a driver may cut a very long loop short.
bool projectScene() {
    // The tree is stored once for each octant, with the nearer child first, so that it is walked with no stack.
    bvec3 backward = lessThan(direction(0u) + direction(TILE_PIXELS - 1u), vec3(0.0));
    uint first = batch.clusters * (uint(backward.x) + 2u * uint(backward.y) + 4u * uint(backward.z)), next = 0u;
    while (next < batch.clusters) {
        // All lanes find a leaf before any rasterizes one, which keeps a subgroup in step.
        uint leaf = 0u;
        while (next < batch.clusters && leaf == 0u) {
            uvec4 cluster = texelFetch(clusters, int(first + next));
            bool visible = isVisible(cluster.xyz), isLeaf = cluster.w >= LEAF_FLAG;
            leaf = visible && isLeaf ? cluster.w : 0u;
            next = visible || isLeaf ? next + 1u : cluster.w;
        }
        uint triangle = leaf & ((1u << LEAF_COUNT_SHIFT) - 1u), end = triangle + (leaf >> LEAF_COUNT_SHIFT & LEAF_MOST);
        for (; triangle < end; triangle++) rasterize(triangle);
    }
    return next == batch.clusters;
}

// The farther the surface, the coarser the patch: one a few pixels wide is as much as the hemicube can resolve,
// and averaging over it is what keeps a bright spot from flickering in and out of the pixels.
uint describe(uint side, float nearness, vec3 direction, uint quarter, vec3 faceNormal) {
    if (side == NOTHING) return quarter | FARTHEST_CODE << SENDER_BITS;
    uint texel = texelAt(side, origin + direction / nearness);
    float octaves = log2(length(direction) / nearness);
    uint level = uint(clamp(octaves + log2(batch.patchPerPixel) - 1.0, 0.0, float(PATCH_LEVELS - 1u)));
    uint sender = (texel & SENDER_MASK) == SENDER_MASK
        ? SENDER_BACK_FACE : texelFetch(leafSenders, int((texel & SENDER_MASK) * PATCH_LEVELS + level)).r;
    // A smooth normal tips some pixels below the face's own plane. What they see is no nearby obstacle.
    float code = dot(direction, faceNormal) < 0.0 ? 255.0 : clamp(255.0 + octaves * DISTANCE_CODES_PER_OCTAVE, 0.0, 255.0);
    return sender | uint(code) << SENDER_BITS;
}

void main() {
    uint firstPixel = gl_GlobalInvocationID.x * TILE_PIXELS, index = firstPixel / PIXELS;
    if (index >= batch.hemicubes) return;
    vec4 place = texelFetch(hemicubes, int(4u * index)), tangent = texelFetch(hemicubes, int(4u * index + 1u));
    vec3 normal = texelFetch(hemicubes, int(4u * index + 2u)).xyz, faceNormal = texelFetch(hemicubes, int(4u * index + 3u)).xyz;
    uint quarter = firstPixel % PIXELS / QUARTER_PIXELS;
    origin = place.xyz;
    axes = mat3(tangent.xyz, cross(normal, tangent.xyz), normal) * quarterAxes(quarter);
    holeThreshold = place.w + 0.381966 * float(firstPixel % PIXELS / TILE_PIXELS);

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
        nearness[p] = 0.0;
        item[p] = NOTHING;
    }

    bool finished = projectScene();
    forEachPixel(p) {
        item[p] = finished ? describe(item[p], nearness[p], direction(p), quarter, faceNormal) : SENDER_UNFINISHED;
        if (p % 4u == 3u) items[(firstPixel + p) / 4u] = uvec4(item[p & ~3u], item[(p & ~3u) + 1u], item[(p & ~3u) + 2u], item[p]);
    }
}
