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
#ifdef LAYERED
    vec4 layerWeights;
    vec2 meshUv;
#endif
} polygon;

// The pixel beside this one may be in another prism, so derivatives are worked out too.
bool isFront;
mat2x3 relativePerPixel;
mat2x4 uvsPerPixel;
#ifdef LAYERED
mat2x4 weightsPerPixel;
mat2 meshUvPerPixel;
#endif
