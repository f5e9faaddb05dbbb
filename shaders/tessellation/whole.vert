#version 450
// Displaces the corners of a patch that is too small on screen to be cut, with no tessellation stage.
// They land on the same bits as those of a tessellated neighbour.

#include "interface/bindings.glsl"
#include "forward/attributes.glsl"
#include "surface/height.glsl"
#include "tessellation/corner.glsl"
#define DIRECTION out
#include "interface/varyings.glsl"

layout(location = 8) in vec4 direction;
layout(location = 9) in vec4 agreed;

invariant gl_Position;

void main() {
    precise vec3 onPolygon = position - view.origin;
    float level = displacementLevel(onPolygon, agreed.z);
    precise float height = TRIPLANAR ? triplanarHeight(onPolygon + view.origin, direction.xyz, level) : mapHeight(agreed.xy, level);
    precise float displacement = elevation(height);
    precise vec3 relative = displaced(onPolygon, direction, displacement);
    precise vec4 clip = view.clipFromRelative * vec4(relative, 1.0);
    gl_Position = clip;
    if (AOV == AOV_NONE) return;

    polygon.uvs = uvs;
    polygon.tangent = tangent;
    polygon.color = color;
    polygon.lightmapUvs = lightmapUvs;
    polygon.relative = relative;
    polygon.planeOffset = dot(normal, relative);
    polygon.normal = normal;
    polygon.height = ownHeight(height, uvs.xy, level);
    polygon.pU = pU;
    polygon.pV = pV;
}
