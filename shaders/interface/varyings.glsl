// What a fragment knows of its polygon. The includer defines DIRECTION as `in` or `out`.

layout(location = 0) DIRECTION Varyings {
    vec4 uvs;
    vec4 tangent;
    vec4 color;
    vec4 lightmapUvs;
    vec3 relative; // the position, from the view's origin
    vec3 normal;
    vec3 pU;
    vec3 pV;
    float planeOffset; // of the plane through a vertex that is square to its normal, from the view's origin
#ifdef SOLID_RELIEF
    flat vec4 borderU;
    flat vec4 borderV;
    flat vec4 borderLimits;
#endif
} polygon;
