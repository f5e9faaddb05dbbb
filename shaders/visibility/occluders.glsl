// The scene's triangles, as the first bindings and constants of every kernel that tests visibility.
//
// Opaque triangles and see-through ones have a tree each, so that only a ray that comes near a see-through triangle
// pays for reading its map.
//
// A mesh with instances is stored once, in a space of its own. The first TOP_NODES nodes then make up the trees above
// its copies, and each has a placement. A walk that opens one of them takes that up, and applies it to every box and
// triangle below. So rays stay in the world's space, and one loop walks both levels.

#include "compute/kernel.glsl"
#include "shared/visibility.glsl"
#include "visibility/geometry.glsl"

layout(constant_id = 0) const uint DEPTH = 8u; // of the deeper tree
layout(constant_id = 1) const uint TOP_NODES = 0u;
layout(constant_id = 2) const bool HAS_SEE_THROUGH = false;
layout(constant_id = 3) const bool HAS_GLASS = false;

INPUT(0, uvec4, nodes)
INPUT(1, uvec4, placements)
INPUT(2, vec4, triangles) // three corners, with the normal in their w; the see-through ones come first
INPUT(3, uvec4, seeThrough)
INPUT(4, uint, seeThroughMaps)

// The placement of the copy that the walk is in. A point's place in the world is vec4(point, 1.0) * toWorld.
mat3x4 toWorld;
uint itemShift = 0u;

void enterNode(uint node) {
    if (node >= TOP_NODES) return;
    [[unroll]] for (uint row = 0u; row < 3u; row++) toWorld[row] = uintBitsToFloat(placements(4u * node + row));
    itemShift = placements(4u * node + 3u).w;
}

// Replaces a box of the copy's shape by one in the world that holds it.
void placeBox(inout vec3 centre, inout vec3 halfSize) {
    if (TOP_NODES == 0u) return;
    const float ROUNDING = 2e-7;
    centre = vec4(centre, 1.0) * toWorld;
    halfSize = halfSize * mat3(abs(toWorld[0].xyz), abs(toWorld[1].xyz), abs(toWorld[2].xyz)) + ROUNDING;
}

vec3 placedPoint(vec3 point) {
    return TOP_NODES == 0u ? point : vec4(point, 1.0) * toWorld;
}

// Tells a triangle from the same one in other copies.
uint shownNumber(uint triangle) {
    return TOP_NODES == 0u ? triangle : triangle + itemShift;
}

// A triangle as seen from an origin. A direction d passes through it where d * edges has one sign, and these three
// are then in proportion to its barycentric coordinates (Olano and Greer). An edge's function has exactly the opposite
// sign in the triangle across that edge, so no ray slips between two.
struct Facet {
    mat3 edges;
    vec3 normal;
    float toPlane; // along the normal; positive from behind
};

Facet facetFrom(vec3 origin, uint triangle) {
    vec4 first = triangles(3u * triangle);
    vec4 second = triangles(3u * triangle + 1u);
    vec4 third = triangles(3u * triangle + 2u);
    vec3 a = placedPoint(first.xyz) - origin;
    vec3 b = placedPoint(second.xyz) - origin;
    vec3 c = placedPoint(third.xyz) - origin;
    vec3 normal = vec3(first.w, second.w, third.w);
    mat3 edges = mat3(edgeFunction(b, c), edgeFunction(c, a), edgeFunction(a, b));
    if (TOP_NODES != 0u) {
        // Normals go with the cofactors. A copy that mirrors reverses its triangles, so that fronts stay in front.
        mat3 rows = mat3(toWorld);
        mat3 cofactors = mat3(cross(rows[1], rows[2]), cross(rows[2], rows[0]), cross(rows[0], rows[1]));
        float handedness = dot(rows[0], cofactors[0]) < 0.0 ? -1.0 : 1.0;
        normal = normalize(normal * cofactors) * handedness;
        edges *= handedness;
    }
    return Facet(edges, normal, dot(a, normal));
}

// What a see-through triangle does to light: the colour that passes, and in w the fraction that meets a solid surface.
// `cosine` is that of the angle of incidence. src/world/see_through.rs does the same on the host.
vec4 passage(uint triangle, vec3 barycentric, float cosine) {
    uvec4 second = seeThrough(4u * triangle + 1u);
    vec4 alphas = uintBitsToFloat(seeThrough(4u * triangle + 2u));
    vec4 firstUvs = uintBitsToFloat(seeThrough(4u * triangle));
    vec2 size = vec2(second.w & 0xfffu, second.w >> 12u & 0xfffu);
    vec2 at = mat3x2(firstUvs.xy, firstUvs.zw, uintBitsToFloat(second.xy)) * barycentric * size - 0.5;
    vec2 low = floor(at);
    uvec2 modes = uvec2(second.w >> 24u & 15u, second.w >> 28u);
    ivec4 ends = ivec4(wrapped(low, size, modes), wrapped(low + 1.0, size, modes)) * ivec2(1, size.x).xyxy;
#define mapTexel(x, y) unpackUnorm4x8(seeThroughMaps(second.z + uint(x + y)))
    vec4 map = mix(mix(mapTexel(ends.x, ends.y), mapTexel(ends.z, ends.y), at.x - low.x),
                   mix(mapTexel(ends.x, ends.w), mapTexel(ends.z, ends.w), at.x - low.x), at.y - low.y);

    float alpha = map.a * dot(alphas.xyz, barycentric);
    alpha = alphas.w < 0.0 ? clamp(alpha, 0.0, 1.0) : float(alpha >= alphas.w);
    if (!HAS_GLASS) return vec4(vec3(1.0 - alpha), alpha);
    // Schlick's approximation, for glass of index 1.5.
    float grazing = 1.0 - min(abs(cosine), 1.0);
    float reflected = 0.04 + 0.96 * grazing * grazing * grazing * grazing * grazing;
    // Where a map makes the glass black, it is the frame.
    float transmission = uintBitsToFloat(seeThrough(4u * triangle + 3u).w) * min(16.0 * (map.r + map.g + map.b), 1.0);
    return vec4(1.0 - alpha + alpha * (1.0 - reflected) * map.rgb, alpha * (1.0 - transmission));
}
