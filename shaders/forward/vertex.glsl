#include "interface/bindings.glsl"
#include "forward/attributes.glsl"
#define DIRECTION out
#include "interface/varyings.glsl"

layout(location = 12) in float instanceLevelError;
#ifdef SOLID_RELIEF
layout(location = 13) in vec4 borderU;
layout(location = 14) in vec4 borderV;
layout(location = 15) in vec4 borderLimits;
#endif

// The depth pre-pass and tessellated neighbours must land on the same bits.
invariant gl_Position;

void main() {
    Vertex vertex = placedVertex(instanceTransform());
    precise vec4 clip = view.clipFromRelative * vec4(vertex.relative, 1.0);
    gl_Position = clip;
    if (AOV == AOV_NONE) return;

    polygon.uvs = vertex.uvs;
    polygon.tangent = vertex.tangent;
    polygon.color = vertex.color;
    polygon.lightmapUvs = vertex.lightmapUvs;
    polygon.relative = vertex.relative;
    polygon.normal = vertex.normal;
    polygon.height = instanceLevelError;
    polygon.pU = vertex.pU;
    polygon.pV = vertex.pV;
    polygon.planeOffset = dot(vertex.normal, vertex.relative);
#ifdef LAYERED
    polygon.layerWeights = vertexWeights(vertex.color, vertex.normal);
    polygon.meshUv = storedUvs.xy;
#endif
#ifdef SOLID_RELIEF
    polygon.borderU = borderU;
    polygon.borderV = borderV;
    polygon.borderLimits = borderLimits;
#endif
}
