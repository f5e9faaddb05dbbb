// A bake's single rays.

#include "visibility/occluders.glsl"

vec3 rayOrigin, rayInverse;
float rayEnd = 1.0;

// The slab test, for a ray parameter from 0 to `rayEnd`.
bool mayMeet(vec3 centre, vec3 halfSize) {
    placeBox(centre, halfSize);
    vec3 middle = (centre - rayOrigin) * rayInverse;
    vec3 reach = halfSize * abs(rayInverse);
    vec3 entries = middle - reach;
    vec3 exits = middle + reach;
    return max(max(entries.x, entries.y), max(entries.z, 0.0)) <= min(min(exits.x, exits.y), min(exits.z, rayEnd));
}

#include "visibility/walk.glsl"

bool crosses(Facet facet, vec3 along, out vec3 edges) {
    vec3 signedEdges = along.x * vec3(facet.edges[0].x, facet.edges[1].x, facet.edges[2].x)
                       + along.y * vec3(facet.edges[0].y, facet.edges[1].y, facet.edges[2].y)
                       + along.z * vec3(facet.edges[0].z, facet.edges[1].z, facet.edges[2].z);
    float side = facet.toPlane > 0.0 ? 1.0 : -1.0;
    edges = signedEdges * side;
    return all(bvec4(greaterThanEqual(edges, vec3(0.0)), dot(facet.normal, along) * side > facet.toPlane * side));
}

// Whether an opaque triangle lies between `from` and `from + along`.
bool isBlocked(vec3 from, vec3 along) {
    rayOrigin = from;
    rayInverse = safeInverse(along);
    bool blocked = false;
    vec3 edges;
    walk(
        OPAQUE_ROOT, lessThan(along, vec3(0.0)), if (crosses(facetFrom(from, item), along, edges)) {
            blocked = true;
            stopWalk();
        });
    return blocked;
}

const uint NO_SIDE = 0xffffffffu;

struct Meeting {
    uint side;   // a triangle's shown number times two, plus one for its back
    vec3 normal; // of that side
    float parameter;
};

void meet(inout Meeting nearest, uint triangle, vec3 along, float backBias) {
    Facet facet = facetFrom(rayOrigin, triangle);
    bool isBack = facet.toPlane > 0.0;
    float approach = dot(facet.normal, along);
    float ranked = (facet.toPlane + (isBack ? backBias : 0.0)) / approach;
    vec3 edges;
    if (!crosses(facet, along, edges) || ranked >= rayEnd) return;
    rayEnd = ranked;
    nearest = Meeting(2u * shownNumber(triangle) + uint(isBack), isBack ? -facet.normal : facet.normal,
                      facet.toPlane / approach);
}

// The nearest opaque triangle on that segment. A back counts as `backBias` further off, so that a front in the same
// plane hides it.
Meeting nearestMeeting(vec3 from, vec3 along, float backBias) {
    rayOrigin = from;
    rayInverse = safeInverse(along);
    Meeting nearest = Meeting(NO_SIDE, vec3(0.0), 1.0);
    walk(OPAQUE_ROOT, lessThan(along, vec3(0.0)), meet(nearest, item, along, backBias));
    rayEnd = 1.0;
    return nearest;
}

void attenuate(inout vec3 passed, uint triangle, vec3 along) {
    Facet facet = facetFrom(rayOrigin, triangle);
    vec3 edges;
    if (!crosses(facet, along, edges)) return;
    passed *=
        passage(triangle, edges / max(edges.x + edges.y + edges.z, 1e-37), dot(facet.normal, normalize(along))).rgb;
    if (passed == vec3(0.0)) stopWalk();
}

// The fraction of light of each colour that the see-through triangles on that segment let pass.
vec3 seenThrough(vec3 from, vec3 along) {
    vec3 passed = vec3(1.0);
    rayOrigin = from;
    rayInverse = safeInverse(along);
    if (HAS_SEE_THROUGH) {
        walk(SEE_THROUGH_ROOT, lessThan(along, vec3(0.0)), attenuate(passed, item, along));
    }
    return passed;
}

// The same for all triangles.
vec3 transmittance(vec3 from, vec3 along) {
    return isBlocked(from, along) ? vec3(0.0) : seenThrough(from, along);
}
