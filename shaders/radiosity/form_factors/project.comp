#version 450
// Projects the scene onto hemicubes with a z-buffer, and writes the patch that each pixel sees.
//
// One invocation owns one square tile of a face, and keeps the tile's z-buffer in registers: there is no shared
// memory and no atomic, and the number of triangles is free. It walks the scene's tree from near to far, skips any
// box that is hidden at all its pixels, and rasterizes the rest with edge functions, which need no clipping.

#include "visibility/occluders.glsl"
#include "shared/radiosity.glsl"
#include "radiosity/math.glsl"

PARAMETERS(Batch, batch)

const uint TILE_PIXELS = TILE * TILE;

INPUT(5, uvec4, hemicubes)
INPUT(6, vec4, portals)
INPUT(7, uint, tiles)
INPUT(8, uvec2, triangleCharts)
INPUT(9, uvec4, chartPlanes)
INPUT(10, uint, texelLeaves)
INPUT(11, uint, leafSenders)
OUTPUT(12, uint, items)     // with the same pixel of all the batch's hemicubes side by side
OUTPUT(13, uint, itemTints) // only with glass or mirrors

#include "radiosity/form_factors/hemicube.glsl"
#include "radiosity/form_factors/portal.glsl"
#include "radiosity/form_factors/pixels.glsl"
#include "radiosity/form_factors/senders.glsl"
#include "radiosity/form_factors/sky.glsl"

vec3 origin;
mat3 axes; // from (a, b, 1) on the face to a direction
float across[TILE], up[TILE];
float dither;
// The z-buffer holds inverse depth, which is linear across the face. A side is a triangle times two, plus one for its
// back.
float inverseDepth[TILE_PIXELS];
uint side[TILE_PIXELS];
vec3 inverseDirection[TILE_PIXELS];
uint tint[TILE_PIXELS]; // packed, to save registers

#define forEachPixel(p) [[unroll]] for (uint p = 0u; p < TILE_PIXELS; p++)
#define column(p) ((p) % TILE)
#define row(p) ((p) / TILE)
#define onFace(p) vec3(across[column(p)], up[row(p)], 1.0)
// Not from `onFace`, or the compiler would keep both it and its inverse through the whole walk.
#define direction(p) (1.0 / inverseDirection[p])
// A linear function of direction, from its three coefficients.
#define atPixel(f, p) ((f.z + f.y * up[row(p)]) + f.x * across[column(p)])

bool mayMeet(vec3 centre, vec3 halfSize) {
    placeBox(centre, halfSize);
    vec3 toCentre = centre - origin;
    bool visible = false;
    forEachPixel(p) {
        vec3 middle = toCentre * inverseDirection[p];
        vec3 reach = halfSize * abs(inverseDirection[p]);
        vec3 entries = middle - reach;
        vec3 exits = middle + reach;
        float entry = max(max(entries.x, entries.y), max(entries.z, 0.0));
        visible = any(
            bvec2(visible, all(bvec2(entry <= min(min(exits.x, exits.y), exits.z), entry * inverseDepth[p] < 1.0))));
    }
    return visible;
}

#include "visibility/walk.glsl"

// A see-through triangle is drawn twice. First it covers pixels by chance, as often as it is solid. Then, once every
// pixel has its depth, it tints those that see past it.
void rasterize(uint triangle, bool isSeeThrough, bool tints) {
    Facet facet = facetFrom(origin, triangle);
    bool isBack = facet.toPlane > 0.0;
    mat3 inward = axes * (isBack ? 1.0 : -1.0);
    vec3 edgeA = facet.edges[0] * inward;
    vec3 edgeB = facet.edges[1] * inward;
    vec3 edgeC = facet.edges[2] * inward;
    vec3 plane = facet.normal * axes / (facet.toPlane + (isBack ? batch.backBias : -1e-12));

    uint covered = 0u;
    uint weights[TILE_PIXELS];
    forEachPixel(p) {
        vec3 edges = vec3(atPixel(edgeA, p), atPixel(edgeB, p), atPixel(edgeC, p));
        float here = atPixel(plane, p);
        bool covers = all(bvec4(greaterThanEqual(edges, vec3(0.0)), here > inverseDepth[p]));
        if (isSeeThrough) {
            covered |= uint(covers) << p;
            weights[p] = packUnorm2x16(edges.yz / max(edges.x + edges.y + edges.z, 1e-37));
        } else {
            inverseDepth[p] = covers ? here : inverseDepth[p];
            side[p] = covers ? 2u * shownNumber(triangle) + uint(isBack) : side[p];
        }
    }

    // Apart from the edges, since reading a map takes many registers of its own.
    forEachPixel(p) {
        if (!isSeeThrough || (covered >> p & 1u) == 0u) continue;
        float here = atPixel(plane, p);
        vec2 place = unpackUnorm2x16(weights[p]);
        vec4 passed = passage(triangle, vec3(1.0 - place.x - place.y, place), here * facet.toPlane / length(onFace(p)));
        // Layers at other depths must decide apart, and the triangles of one layer alike.
        bool covers = !tints && passed.w > fract(dither + 997.0 * abs(facet.toPlane) + GOLDEN_STEP * float(p));
        inverseDepth[p] = covers ? here : inverseDepth[p];
        side[p] = covers ? 2u * shownNumber(triangle) + uint(isBack) : side[p];
        if (tints && passed.w < 1.0) {
            tint[p] = packUnorm4x8(unpackUnorm4x8(tint[p]) * vec4(passed.rgb / (1.0 - passed.w), 0.0));
        }
    }
}

// Returns whether it got to the end: a driver may cut a very long loop short.
bool projectScene() {
    bvec3 backward = lessThan(axes * (onFace(0u) + onFace(TILE_PIXELS - 1u)), vec3(0.0));
    walk(OPAQUE_ROOT, backward, rasterize(item, false, false));
    if (HAS_SEE_THROUGH) {
        walk(SEE_THROUGH_ROOT, backward, rasterize(item, true, false));
    }
    if (HAS_GLASS) {
        walk(SEE_THROUGH_ROOT, backward, rasterize(item, true, true));
    }
    return !isWalking();
}

uint describe(uint side, float inverseDepth, vec3 direction, vec3 faceNormal) {
    float octaves = log2(length(direction) / inverseDepth);
    uint sender = senderAt(side, origin + direction / inverseDepth, normalize(direction), octaves);
    // A smooth normal tips some pixels below the face's own plane. What they see is no nearby obstacle.
    return sender | (dot(direction, faceNormal) < 0.0 ? FARTHEST_CODE : distanceCode(octaves)) << SENDER_BITS;
}

void main() {
    // A subgroup takes the same tile of neighbouring hemicubes. They see much the same, so its lanes stay in step.
    uint tileCount = batch.pixels / TILE_PIXELS;
    uint group = invocation / GROUP_SIZE;
    uint index = group / tileCount * GROUP_SIZE + gl_LocalInvocationID.x;
    uint tile = group % tileCount;
    if (index >= batch.hemicubes) return;
    Hemicube hemicube = hemicubeAt(index);
    uvec4 place = tileAt(tile);
    uint face = place.x;
    origin = hemicube.origin;
    axes = hemicubeAxes(hemicube) * faceAxes(face);
    dither = hemicube.jitterAcross + fract(GOLDEN_STEP * float(tile * TILE_PIXELS));

    [[unroll]] for (uint i = 0u; i < TILE; i++) {
        vec2 spot = sampledSpot(hemicube, place, uvec2(i));
        across[i] = spot.x;
        up[i] = spot.y;
    }
    forEachPixel(p) {
        inverseDirection[p] = safeInverse(axes * onFace(p));
        inverseDepth[p] = 0.0;
        side[p] = NOTHING;
        tint[p] = packUnorm4x8(vec4(1.0, 1.0, 1.0, 0.0));
    }
    bool finished = projectScene();
    // Read again, so that it takes no registers during the walk.
    hemicube = hemicubeAt(finished ? index : 0u);

    uint inPortals = 0u;
    for (uint bits = hemicube.portals; bits != 0u; bits &= bits - 1u) {
        mat3 toPortal = inverse(firstPortal(bits, origin));
        forEachPixel(p) inPortals |= uint(passesThrough(toPortal, direction(p))) << p;
    }

    forEachPixel(p) {
        uint sky = skySender(direction(p), batch.size >= LEAST_FINE_SIZE);
        uint seen = side[p] != NOTHING
                        ? describe(side[p], inverseDepth[p], direction(p), hemicube.faceNormal)
                        : ((inPortals >> p & 1u) == 1u ? SENDER_PORTAL : sky) | FARTHEST_CODE << SENDER_BITS;
        uint at = (tile * TILE_PIXELS + p) * batch.stride + index;
        itemsStore(at, finished ? seen : SENDER_UNFINISHED);
        if (HAS_GLASS) itemTintsStore(at, tint[p]);
    }
}
