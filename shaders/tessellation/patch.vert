#version 450
#include "interface/bindings.glsl"
#include "forward/attributes.glsl"
#include "surface/height.glsl"
#include "tessellation/corner.glsl"

layout(location = 12) in vec4 direction;
layout(location = 13) in vec4 agreed;
layout(location = 14) in vec4 edgeUvs;
layout(location = 15) in vec4 edgeErrors;

layout(location = 0) out Corner corner;

void main() {
    Transform transform = instanceTransform();
    Vertex vertex = placedVertex(transform);
    corner.uvs = vertex.uvs;
    corner.tangent = vertex.tangent;
    corner.color = vertex.color;
    corner.lightmapUvs = vertex.lightmapUvs;
    corner.relative = vertex.relative;
    corner.normal = vertex.normal;
    corner.pU = vertex.pU;
    corner.pV = vertex.pV;
    corner.direction = transformedDirection(transform, direction);
    corner.agreed = vec4(agreed.xy, placedDensity(transform, agreed.z), agreed.w);
    corner.edgeUvs = edgeUvs;
    corner.measures = edgeErrors;
#ifdef LAYERED
    corner.layerWeights = displacedVertexWeights(vertex.color, vertex.normal, corner.direction.xyz);
    corner.meshUv = storedUvs.xy;
#endif
}
