// What a fragment knows of its polygon. The includer defines DIRECTION as `in` or `out`.

DIRECTION Varyings {
    layout(location = 0) vec4 uvs;
    layout(location = 1) vec4 tangent;
    layout(location = 2) vec4 color;
    layout(location = 3) vec4 lightmapUvs;
    layout(location = 4) vec3 relative; // the position, from the view's origin
    // From the view's origin to the plane through a vertex that is square to its normal.
    layout(location = 4, component = 3) float planeOffset;
    layout(location = 5) vec3 normal;
    layout(location = 5, component = 3) float height; // where the vertices are displaced
    layout(location = 6) vec3 pU;
    layout(location = 7) vec3 pV;
#ifdef SOLID_RELIEF
    layout(location = 8) flat vec4 borderU;
    layout(location = 9) flat vec4 borderV;
    layout(location = 10) flat vec4 borderLimits;
#endif
} polygon;
