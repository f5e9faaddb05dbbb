#version 450
// Displaces the corners of a patch that is too small on screen to be cut, with no tessellation stage.
// They land on the same bits as those of a tessellated neighbour.

#include "interface/bindings.glsl"
#include "forward/attributes.glsl"
#include "surface/height.glsl"
#include "tessellation/corner.glsl"
#define DIRECTION out
#include "interface/varyings.glsl"

layout(location = 12) in vec4 storedDirection;
layout(location = 13) in vec4 agreed;

invariant gl_Position;

void main() {
    Transform transform = instanceTransform();
    Vertex vertex = placedVertex(transform);
    vec4 direction = transformedDirection(transform, storedDirection);
    float level = displacementLevel(vertex.relative, placedDensity(transform, agreed.z));
#ifdef LAYERED
    polygon.layerWeights = displacedVertexWeights(vertex.color, vertex.normal, direction.xyz);
    polygon.meshUv = storedUvs.xy;
    standAtVertex(polygon.layerWeights, agreed.xy);
#endif
    precise float height =
        TRIPLANAR ? triplanarHeight(vertex.relative + view.origin, direction.xyz, level) : mapHeight(agreed.xy, level);
    precise float displacement = elevation(height);
    precise vec3 relative = displaced(vertex.relative, direction, displacement);
    precise vec4 clip = view.clipFromRelative * vec4(relative, 1.0);
    gl_Position = clip;
    if (AOV == AOV_NONE) return;

    polygon.uvs = vertex.uvs;
    polygon.tangent = vertex.tangent;
    polygon.color = vertex.color;
    polygon.lightmapUvs = vertex.lightmapUvs;
    polygon.relative = relative;
    polygon.planeOffset = dot(vertex.normal, relative);
    polygon.normal = vertex.normal;
    polygon.height = ownHeight(height, vertex.uvs.xy, level);
    polygon.pU = vertex.pU;
    polygon.pV = vertex.pV;
}
