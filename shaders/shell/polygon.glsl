// In a shell, what a fragment knows of its polygon is not interpolated: `traceShell` fills it in at the hit.
// The members are those of interface/varyings.glsl.

struct Polygon {
    vec4 uvs;
    vec4 tangent;
    vec4 color;
    vec4 lightmapUvs;
    vec3 relative;
    float planeOffset;
    vec3 normal;
    float height;
    vec3 pU;
    vec3 pV;
} polygon;

// The pixel beside this one may be in another prism, so derivatives are worked out too.
bool isFront;
mat2x3 relativePerPixel;
mat2x4 uvsPerPixel;
