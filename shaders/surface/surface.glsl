// What every technique starts from, and what it returns.

#include "surface/height.glsl"
#include "relief/normal.glsl"
#include "surface/maps.glsl"

// shaders/relief/base.glsl describes tangent space.
struct Surface {
    vec2 uv;
    mat3 frame;       // tangent space's axes in the world
    mat3 fromMap;     // from a normal map's axes to tangent space
    mat2 planeFromUv; // its columns are P_u and P_v
    vec3 toEye;
    float level;         // the height map's mip level
    float depthFraction; // how much of the relief's depth is traced: 0 where it is too shallow to see
};

struct Hit {
    vec2 uv;
    vec3 normal; // in tangent space
    vec3 offset; // from the polygon's point, in tangent space
};

bool hasDirection(vec3 v) {
    float squared = dot(v, v);
    return squared > 1e-30 && squared < 1e30;
}

vec3 unitOr(vec3 v, vec3 fallback) {
    return hasDirection(v) ? v * inversesqrt(dot(v, v)) : fallback;
}

mat2 inverseOrZero(mat2 m) {
    float area = determinant(m);
    bool collapsed = !(abs(area) > max(1e-5 * length(m[0]) * length(m[1]), 1e-30));
    return mat2(m[1][1], -m[0][1], -m[1][0], m[0][0]) * (collapsed ? 0.0 : 1.0 / area);
}

// P_u and P_v by the chain rule: dP/dx = P_u du/dx + P_v dv/dx, and the same along y.
mat2x3 screenDerivatives(mat2 uvPerPixel) {
    return relativePerPixel * inverseOrZero(uvPerPixel);
}

ReliefEntry entryOf(Surface surface) {
    return ReliefEntry(surface.uv, surface.planeFromUv[0], surface.planeFromUv[1], surface.toEye);
}

// The normal on the polygon's front, which need not be of unit length.
vec3 frontNormal(vec3 toEye) {
    if (!meshHas(FACETED) || DISPLACES) return polygon.normal;
    mat2x3 along = relativePerPixel;
    vec3 facet = unitOr(cross(unitOr(along[0], toEye), unitOr(along[1], toEye)), polygon.normal);
    return (dot(facet, toEye) > 0.0) == isFront ? facet : -facet;
}

Surface polygonSurface() {
    Surface surface;
    surface.uv = polygon.uvs.xy;
    mat2 uvPerPixel = mat2(uvsPerPixel);
    // Only a light's view can be parallel, and that draws none of the picture's AOVs.
    bool isParallel = AOV >= AOV_COVERAGE && view.pixelAngle == 0.0;
    vec3 toEye = isParallel ? view.back : unitOr(-polygon.relative, vec3(0.0, 0.0, 1.0));
    vec3 interpolated = frontNormal(toEye);
    vec3 normal = unitOr(interpolated, toEye);

    mat3 mapAxes = mat3(polygon.tangent.xyz, reliefBitangent(polygon.tangent, interpolated), interpolated);
    mat2x3 derivatives = mat2x3(polygon.pU, polygon.pV);
    if (has(DERIVATIVE_FRAME)) {
        mat2x3 along = screenDerivatives(hasMap(MAP_NORMAL) ? mapUvPerPixel(MAP_NORMAL) : uvPerPixel);
        vec3 right = unitOr(along[0] - normal * dot(normal, along[0]), mapAxes[0]);
        mapAxes = mat3(right, unitOr(normal * dot(normal, along[1]) - along[1], cross(normal, right)), normal);
        // The displaced surface's derivatives are not the polygon's.
        if (!DISPLACES) derivatives = screenDerivatives(uvPerPixel);
    }

    float side = isFront ? 1.0 : -1.0;
    vec3 anyTangent = abs(normal.y) < 0.9 ? vec3(-normal.z, 0.0, normal.x) : vec3(normal.y, -normal.x, 0.0);
    vec3 inPlane = mapAxes[0] - normal * dot(normal, mapAxes[0]);
    vec3 tangent = normalize(!TRIPLANAR && hasDirection(inPlane) ? inPlane : anyTangent);
    surface.frame = mat3(tangent, cross(side * normal, tangent), side * normal);
    // From behind, a bump is a dent. Traced relief is the exception: each side has its own, carved inward.
    float lean = SHIFTS_UV ? 1.0 : side;
    surface.fromMap = transpose(surface.frame) * mat3(lean * mapAxes[0], lean * mapAxes[1], side * mapAxes[2]);
    surface.planeFromUv = mat2(transpose(surface.frame) * derivatives);
    if (TRIPLANAR) {
        surface.uv = vec2(0.0);
        surface.planeFromUv = mat2(material.triplanarRepeat.x, 0.0, 0.0, material.triplanarRepeat.y);
        chart = Chart(polygon.uvs.xyz, mat2x3(surface.frame) * surface.planeFromUv, normal, mat2x3(0.0));
        pointPerPixel = mat2x3(uvsPerPixel);
        uvPerPixel = mat2((pointPerPixel[0] * surface.frame).xy / material.triplanarRepeat,
                          (pointPerPixel[1] * surface.frame).xy / material.triplanarRepeat);
    }
#ifdef LAYERED
    mat2 pixelsPerUv = inverseOrZero(uvPerPixel);
    site = Site(surface.uv, polygon.layerWeights, weightsPerPixel * pixelsPerUv, polygon.meshUv,
                meshUvPerPixel * pixelsPerUv);
#endif
    surface.toEye = toEye * surface.frame;
    surface.level = min(reliefLevel(uvPerPixel[0] * material.heightTexels, uvPerPixel[1] * material.heightTexels),
                        material.coarsestLevel);

    float depthInPixels = material.heightScale / pixelWidthAt(polygon.relative);
    surface.depthFraction = clamp(2.0 * depthInPixels / max(material.fadePixels, 1e-6) - 1.0, 0.0, 1.0);
    return surface;
}
