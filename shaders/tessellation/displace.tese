#version 450
// Moves each new vertex to P + (h - mid) scale N.
//
// On an edge one weight is zero, so every blend is a sum of two products. That has the same bits in either order as
// long as nothing is fused or regrouped, which `precise` forbids; and so two patches leave no crack between them.

#include "interface/bindings.glsl"
#include "surface/curvature.glsl"
#include "surface/height.glsl"
#include "tessellation/corner.glsl"
#define DIRECTION out
#include "interface/varyings.glsl"

// Odd spacing grows new vertices out of old ones, so nothing pops, and it can leave an edge whole.
// Vulkan's domain has its origin at the upper left, where `cw` keeps the patch's own winding.
layout(triangles, fractional_odd_spacing, cw) in;
layout(location = 0) in Corner corners[];

invariant gl_Position;

#define blend(weights, member) \
    (weights.x * corners[0].member + weights.y * corners[1].member + weights.z * corners[2].member)

// The agreed height along the edge from corner `from` to corner `to`, bent to meet the agreed heights of its ends.
float edgeHeight(int opposite, int from, int to, vec2 weights, float level) {
    precise vec2 uv = weights.x * corners[opposite].edgeUvs.xy + weights.y * corners[opposite].edgeUvs.zw;
    precise float bend = weights.x * corners[from].measures.z + weights.y * corners[to].measures.w;
    precise float height = mapHeight(uv, level) + bend;
    return height;
}

// What the patch's own heights lack to meet an edge. It fades towards the opposite corner: closing the whole gap in
// the last row of triangles would make a cliff, with the texture smeared down it.
float edgeCorrection(int opposite, int from, int to, vec2 weights, float level) {
    float edgeWeight = weights.x + weights.y;
    vec2 along = weights / edgeWeight;
    float own = mapHeight(along.x * corners[from].uvs.xy + along.y * corners[to].uvs.xy, level)
                + along.x * corners[from].measures.y + along.y * corners[to].measures.y;
    return edgeWeight * edgeWeight * (edgeHeight(opposite, from, to, along, level) - own);
}

bool isSeam(int opposite, int from, int to) {
    return corners[opposite].edgeUvs != vec4(corners[from].uvs.xy, corners[to].uvs.xy);
}

float agreedHeight(vec3 b, float level) {
    bvec3 onEdge = equal(b, vec3(0.0));
    if (onEdge.y && onEdge.z) return corners[0].measures.x;
    if (onEdge.z && onEdge.x) return corners[1].measures.x;
    if (onEdge.x && onEdge.y) return corners[2].measures.x;

    // One fetch serves the edges and the inside; it is `edgeHeight` for whichever edge the vertex is on.
    precise vec2 uv = blend(b, uvs.xy);
    precise float bend = blend(b, measures.y);
    if (any(onEdge)) {
        vec4 ends = onEdge.x ? corners[0].edgeUvs : onEdge.y ? corners[1].edgeUvs : corners[2].edgeUvs;
        vec2 weights = onEdge.x ? b.yz : onEdge.y ? b.zx : b.xy;
        vec2 excess = onEdge.x   ? vec2(corners[1].measures.z, corners[2].measures.w)
                      : onEdge.y ? vec2(corners[2].measures.z, corners[0].measures.w)
                                 : vec2(corners[0].measures.z, corners[1].measures.w);
        uv = weights.x * ends.xy + weights.y * ends.zw;
        bend = weights.x * excess.x + weights.y * excess.y;
    }
    precise float height = mapHeight(uv, level) + bend;
    if (any(onEdge) || !meshHas(SEAMS)) return height;

    if (isSeam(0, 1, 2)) height += edgeCorrection(0, 1, 2, b.yz, level);
    if (isSeam(1, 2, 0)) height += edgeCorrection(1, 2, 0, b.zx, level);
    if (isSeam(2, 0, 1)) height += edgeCorrection(2, 0, 1, b.xy, level);
    return height;
}

#ifdef LAYERED
// The mesh's texture coordinates, as all patches that share a corner or an edge agree on them.
vec2 agreedMeshUv(vec3 b) {
    [[unroll]] for (int own = 0; own < 3; own++) {
        vec2 others = vec2(b[(own + 1) % 3], b[(own + 2) % 3]);
        if (others == vec2(0.0)) return corners[own].agreed.xy;
    }
    [[unroll]] for (int opposite = 0; opposite < 3; opposite++) {
        vec4 ends = corners[opposite].edgeUvs;
        precise vec2 onEdge = b[(opposite + 1) % 3] * ends.xy + b[(opposite + 2) % 3] * ends.zw;
        if (b[opposite] == 0.0) return onEdge;
    }
    return blend(b, meshUv);
}
#endif

void main() {
    vec3 b = gl_TessCoord;
    precise vec3 onPolygon = blend(b, relative);
    precise float texelsPerUnit = blend(b, agreed.z);
    precise vec4 direction = blend(b, direction);
    float level = displacementLevel(onPolygon, texelsPerUnit);
#ifdef LAYERED
    precise vec4 layerWeights = blend(b, layerWeights);
    polygon.layerWeights = layerWeights;
    polygon.meshUv = blend(b, meshUv);
    standAtVertex(layerWeights, agreedMeshUv(b));
#endif
    precise float height =
        TRIPLANAR ? triplanarHeight(onPolygon + view.origin, direction.xyz, level) : agreedHeight(b, level);
    precise float displacement = elevation(height);
    precise vec3 relative = displaced(onPolygon, direction, displacement);
    precise vec4 clip = view.clipFromRelative * vec4(relative, 1.0);
    gl_Position = clip;
    if (AOV == AOV_NONE) return;

    mat2x3 curvature = normalDerivatives(mat3(corners[0].normal, corners[1].normal, corners[2].normal),
                                         mat3x2(corners[0].uvs.xy, corners[1].uvs.xy, corners[2].uvs.xy));
    polygon.uvs = blend(b, uvs);
    polygon.tangent = blend(b, tangent);
    polygon.color = blend(b, color);
    polygon.lightmapUvs = blend(b, lightmapUvs);
    polygon.relative = relative;
    polygon.normal = blend(b, normal);
    polygon.height = ownHeight(height, polygon.uvs.xy, level);
    polygon.pU = blend(b, pU) + displacement * curvature[0];
    polygon.pV = blend(b, pV) + displacement * curvature[1];
    vec3 offsets = vec3(dot(corners[0].normal, corners[0].relative), dot(corners[1].normal, corners[1].relative),
                        dot(corners[2].normal, corners[2].relative));
    polygon.planeOffset = dot(b, offsets) + dot(blend(b, normal), relative - onPolygon);
}
