// What a fragment knows of its polygon. The includer defines DIRECTION as `in` or `out`.

// Each member has a location of its own. The translation to Metal numbers a block's members one after another, whatever
// their `component`, so two in one location would give the stages interfaces that differ.
DIRECTION Varyings {
    layout(location = 0) vec4 uvs;
    layout(location = 1) vec4 tangent;
    layout(location = 2) vec4 color;
    layout(location = 3) vec4 lightmapUvs;
    layout(location = 4) vec3 relative; // the position, from the view's origin
    // From the view's origin to the plane through a vertex that is square to its normal.
    layout(location = 5) float planeOffset;
    layout(location = 6) vec3 normal;
    // The height at which the vertices are displaced. On other meshes, how far their level of detail strays.
    layout(location = 7) float height;
    layout(location = 8) vec3 pU;
    layout(location = 9) vec3 pV;
#ifdef LAYERED
    layout(location = 10) vec4 layerWeights;
    layout(location = 11) vec2 meshUv; // which triplanar mapping leaves no room for in `uvs`
#endif
#ifdef SOLID_RELIEF
    // These come last, since a fragment shader that has no use for them may follow.
    layout(location = 12) flat vec4 borderU;
    layout(location = 13) flat vec4 borderV;
    layout(location = 14) flat vec4 borderLimits;
#endif
}
polygon;
