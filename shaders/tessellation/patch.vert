#version 450
#include "interface/bindings.glsl"
#include "forward/attributes.glsl"
#include "surface/height.glsl"
#include "tessellation/corner.glsl"

layout(location = 8) in vec4 direction;
layout(location = 9) in vec4 agreed;
layout(location = 10) in vec4 edgeUvs;
layout(location = 11) in vec4 edgeErrors;

layout(location = 0) out Corner corner;

void main() {
    precise vec3 relative = position - view.origin;
    corner = Corner(uvs, tangent, color, lightmapUvs, relative, normal, pU, pV, direction, agreed, edgeUvs, edgeErrors);
}
