// Traces a hull's pixel through its prism, and makes the hit look like a fragment of a displaced polygon.

#include "motion/transform.glsl"
#include "relief/prism.glsl"
#include "relief/shell.glsl"
#include "shell/corner.glsl"
#include "surface/curvature.glsl"
#define DIRECTION in
#include "shell/varyings.glsl"

ReliefCorner cornerOfHull(int i) {
    return ReliefCorner(hull.corners[i].xyz, hull.directions[i].xyz, hull.directions[i].w, hull.uvs[i].xy,
                        hull.corners[i].w);
}

// Gives the corners coordinates on the triangle's own plane.
void chartPrism(inout ReliefPrism prism) {
    mat2x3 edges = mat2x3(prism.b.position - prism.a.position, prism.c.position - prism.a.position);
    vec3 first = normalize(edges[0]);
    vec3 second = unitOr(edges[1] - first * dot(first, edges[1]), first);
    prism.a.uv = vec2(0.0);
    prism.b.uv = edges[0] * mat2x3(first, second) / material.triplanarRepeat;
    prism.c.uv = edges[1] * mat2x3(first, second) / material.triplanarRepeat;
    prism.seams = vec3(0.0);
    mat2x3 turning = mat2x3(prism.b.direction - prism.a.direction, prism.c.direction - prism.a.direction)
                     * inverseOrZero(mat2(prism.b.uv, prism.c.uv));
    chart = Chart(prism.a.position + view.origin,
                  mat2x3(first * material.triplanarRepeat.x, second * material.triplanarRepeat.y), prism.a.direction,
                  turning);
}

#ifdef LAYERED
#include "layers/vertex_weights.glsl"

// The layers' weights and the mesh's texture coordinates at the prism's corners, one corner in each column.
mat3x4 cornerWeights;
mat3x2 cornerMeshUvs;

mat2x4 weightsAlongEdges() {
    return mat2x4(cornerWeights[1] - cornerWeights[0], cornerWeights[2] - cornerWeights[0]);
}

mat2 meshUvsAlongEdges() {
    return mat2(cornerMeshUvs[1] - cornerMeshUvs[0], cornerMeshUvs[2] - cornerMeshUvs[0]);
}

void standInPrism(ReliefPrism prism) {
    Transform transform = transformOfRows(hull.instanceRows[0], hull.instanceRows[1], hull.instanceRows[2]);
    [[unroll]] for (int i = 0; i < 3; i++) {
        WideVertex corner = prismCorners[cornerIndex(int(hull.uvs[2].w), i)];
        vec3 normal = transformedNormal(transform, corner.normal);
        cornerWeights[i] = displacedVertexWeights(corner.color, normal, hull.directions[i].xyz);
        cornerMeshUvs[i] = corner.uvs.xy;
    }
    mat2 edgesPerUv = inverseOrZero(mat2(prism.b.uv - prism.a.uv, prism.c.uv - prism.a.uv));
    site = Site(prism.a.uv, cornerWeights[0], weightsAlongEdges() * edgesPerUv, cornerMeshUvs[0],
                meshUvsAlongEdges() * edgesPerUv);
}
#endif

// A device that shades each sample may still interpolate at the pixel's centre; only gl_FragCoord must be the sample's.
vec3 towardsSample() {
    vec2 focal = abs((view.clipFromRelative * vec4(view.right + view.up, 0.0)).xy);
    vec2 fromCentre = gl_FragCoord.xy * view.pixelAngle - 1.0 / focal;
    return fromCentre.x * view.right - fromCentre.y * view.up - view.back;
}

ReliefEye eyeOfPixel() {
    bool isParallel = view.pixelAngle == 0.0;
    vec3 origin = isParallel ? hull.relative - view.back * dot(hull.relative, view.back) : vec3(0.0);
    vec3 along = isParallel ? -view.back : normalize(has(FOUR_SAMPLES) ? towardsSample() : hull.relative);
    return ReliefEye(origin, along, vec2(view.pixelWidth, view.pixelAngle), SEES_UNDERSIDES);
}

// A corner of the hull's prism in the scene, with its position taken from the view's origin.
WideVertex placedCorner(Transform transform, int i) {
    WideVertex corner = prismCorners[cornerIndex(int(hull.uvs[2].w), i)];
    corner.position = hull.corners[i].xyz;
    corner.normal = transformedNormal(transform, corner.normal);
    if (TRIPLANAR) corner.uvs = vec4(corner.position + view.origin, 0.0);
    return corner;
}

void fillPolygon(ReliefEye eye, ReliefShellHit hit) {
    Transform transform = transformOfRows(hull.instanceRows[0], hull.instanceRows[1], hull.instanceRows[2]);
    WideVertex a = placedCorner(transform, 0);
    WideVertex b = placedCorner(transform, 1);
    WideVertex c = placedCorner(transform, 2);
    vec3 inside = max(hit.weights, 0.0) / dot(max(hit.weights, 0.0), vec3(1.0));
#define blend(weights, member) (weights.x * a.member + weights.y * b.member + weights.z * c.member)
    polygon.uvs = blend(hit.weights, uvs);
    polygon.tangent = transformedTangent(transform, blend(inside, tangent));
    polygon.color = blend(inside, color);
    polygon.lightmapUvs = blend(inside, lightmapUvs) * hull.instanceLightmap.xyxy + hull.instanceLightmap.zwzw;
    polygon.relative = eye.origin + eye.along * hit.travelled;
    polygon.normal = blend(inside, normal);
    mat2x3 curvature = normalDerivatives(mat3(a.normal, b.normal, c.normal), mat3x2(a.uvs.xy, b.uvs.xy, c.uvs.xy));
    polygon.pU = transform.linear * blend(inside, pU) + hit.elevation * curvature[0];
    polygon.pV = transform.linear * blend(inside, pV) + hit.elevation * curvature[1];
    polygon.planeOffset = dot(polygon.normal, polygon.relative);
    isFront = hit.isFront;

    // At the outline the polygon is edge-on and the relief is not, so the footprint is at most twice as long as wide.
    mat2x3 edges = mat2x3(b.position - a.position, c.position - a.position);
    vec3 normal = unitOr(cross(edges[0], edges[1]), polygon.normal);
    vec3 across = unitOr(cross(normal, eye.along), normalize(edges[0]));
    mat2x3 axes = mat2x3(across, cross(normal, across));
    mat2 footprint = mat2(1.0, 0.0, 0.0, 1.0 / max(abs(dot(normal, eye.along)), 0.5)) * pixelWidthAt(polygon.relative);
    relativePerPixel = axes * footprint;
    mat2 edgesPerPixel = inverseOrZero(transpose(axes) * edges) * footprint;
    uvsPerPixel = mat2x4(b.uvs - a.uvs, c.uvs - a.uvs) * edgesPerPixel;
#ifdef LAYERED
    polygon.layerWeights = cornerWeights * hit.weights;
    polygon.meshUv = cornerMeshUvs * hit.weights;
    weightsPerPixel = weightsAlongEdges() * edgesPerPixel;
    meshUvPerPixel = meshUvsAlongEdges() * edgesPerPixel;
#endif
}

bool traceShell() {
    ReliefPrism prism =
        ReliefPrism(cornerOfHull(0), cornerOfHull(1), cornerOfHull(2), vec2(hull.uvs[0].w, hull.uvs[1].w),
                    vec3(hull.uvs[0].z, hull.uvs[1].z, hull.uvs[2].z));
    if (TRIPLANAR) chartPrism(prism);
#ifdef LAYERED
    standInPrism(prism);
#endif
    ReliefEye eye = eyeOfPixel();
    ReliefShellHit hit = reliefShell(searchedRelief(0.0), prism, eye);
    if (!hit.isFound) return false;
    fillPolygon(eye, hit);
    if (AOV != AOV_WIRE) return true;
    // The wireframe is where the prism's sides cut the relief. Weights times the area are distances times edges.
    mat3 edges = mat3(prism.c.position - prism.b.position, prism.a.position - prism.c.position,
                      prism.b.position - prism.a.position);
    vec3 lengths = vec3(length(edges[0]), length(edges[1]), length(edges[2]));
    polygon.relative -= eye.along * pixelWidthAt(polygon.relative);
    return any(
        lessThan(hit.weights * length(cross(edges[0], edges[1])), 0.5 * pixelWidthAt(polygon.relative) * lengths));
}
