// A vertex, from its mesh's space to the scene's. src/render/geometry/vertices.rs describes its formats.

#include "forward/instance.glsl"
#ifdef LAYERED
#include "layers/vertex_weights.glsl"
#endif

layout(location = 4) in vec3 storedPosition;
layout(location = 5) in vec4 storedNormal; // a packed vertex has its tangent here too
layout(location = 6) in vec4 storedTangent;
layout(location = 7) in vec3 storedPU;
layout(location = 8) in vec3 storedPV;
layout(location = 9) in vec4 storedUvs;
layout(location = 10) in vec4 storedColor;
layout(location = 11) in vec4 storedLightmapUvs;

struct Vertex {
    vec4 uvs;
    vec4 tangent;
    vec4 color;
    vec4 lightmapUvs;
    vec3 relative; // the position, from the view's origin
    vec3 normal;
    vec3 pU;
    vec3 pV;
};

// From a point of the unfolded octahedron to a direction, which is not of unit length (Cigolle and others, 2014).
vec3 fromOctahedron(vec2 place) {
    float z = 1.0 - abs(place.x) - abs(place.y);
    vec2 signs = mix(vec2(-1.0), vec2(1.0), greaterThanEqual(place, vec2(0.0)));
    return vec3(place - signs * max(-z, 0.0), z);
}

// The last of the four numbers gives up one bit, as its sign, to the tangent's handedness.
vec4 unpackedTangent(vec4 frame) {
    float second = (round(abs(frame.w) * 32767.0) - 16384.0) / 16383.0;
    return vec4(fromOctahedron(vec2(frame.z, second)), frame.w < 0.0 ? -1.0 : 1.0);
}

Vertex placedVertex(Transform transform) {
    bool isWide = meshHas(WIDE_VERTICES);
    Vertex vertex;
    vertex.relative = transformedPoint(transform, storedPosition, view.origin);
    vertex.normal = transformedNormal(transform, isWide ? storedNormal.xyz : fromOctahedron(storedNormal.xy));
    vertex.tangent = transformedTangent(transform, isWide ? storedTangent : unpackedTangent(storedNormal));
    vertex.pU = meshHas(DERIVATIVES) ? transform.linear * storedPU : vec3(0.0);
    vertex.pV = meshHas(DERIVATIVES) ? transform.linear * storedPV : vec3(0.0);
    // Projected maps are read at the position, which displacement then leaves as it is.
    vertex.uvs = TRIPLANAR ? vec4(transformedPoint(transform, storedPosition, vec3(0.0)), 0.0) : storedUvs;
    vertex.color = storedColor;
    vec4 inMesh = meshHas(BACK_LIGHTMAP) ? storedLightmapUvs : storedLightmapUvs.xyxy;
    vertex.lightmapUvs = inMesh * instanceLightmap.xyxy + instanceLightmap.zwzw;
    return vertex;
}
