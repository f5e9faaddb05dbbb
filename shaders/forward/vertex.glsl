#include "interface/bindings.glsl"
#include "forward/attributes.glsl"
#define DIRECTION out
#include "interface/varyings.glsl"

#ifdef SOLID_RELIEF
layout(location = 8) in vec4 borderU;
layout(location = 9) in vec4 borderV;
layout(location = 10) in vec4 borderLimits;
#endif

// The depth pre-pass and tessellated neighbours must land on the same bits.
invariant gl_Position;

void main() {
    precise vec3 relative = position - view.origin;
    precise vec4 clip = view.clipFromRelative * vec4(relative, 1.0);
    gl_Position = clip;
    if (AOV == AOV_NONE) return;

    polygon.uvs = uvs;
    polygon.tangent = tangent;
    polygon.color = color;
    polygon.lightmapUvs = lightmapUvs;
    polygon.relative = relative;
    polygon.normal = normal;
    polygon.height = 0.0;
    polygon.pU = pU;
    polygon.pV = pV;
    polygon.planeOffset = dot(normal, relative);
#ifdef SOLID_RELIEF
    polygon.borderU = borderU;
    polygon.borderV = borderV;
    polygon.borderLimits = borderLimits;
#endif
}
