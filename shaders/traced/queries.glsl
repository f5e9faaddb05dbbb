// Finds a ray's first crossing by a ray query, where the device has those. traced/trees.glsl does the same without.

layout(set = 2, binding = 0) uniform accelerationStructureEXT tracedStructure;

// A query numbers the copies from 0, and each shape's triangles too.
#define copyOf(query, isCommitted) \
    (lighting.traced.firstCopy + uint(rayQueryGetIntersectionInstanceIdEXT(query, isCommitted)))
#define triangleOf(query, isCommitted)                                                  \
    (lighting.traced.firstTriangle + tracedCopies[copyOf(query, isCommitted)].firstItem \
     + uint(rayQueryGetIntersectionPrimitiveIndexEXT(query, isCommitted)))

// `direction` is of unit length.
Crossing firstCrossing(vec3 origin, vec3 direction) {
    // What a device does with a ray that is not finite is undefined.
    if (!(dot(direction, direction) + dot(origin, origin) < 1e30)) return NO_CROSSING;
    rayQueryEXT query;
    rayQueryInitializeEXT(query, tracedStructure, gl_RayFlagsNoneEXT, 0xffu, origin, 0.0, direction,
                          NO_CROSSING.distance);
    while (rayQueryProceedEXT(query)) {
        TracedTriangle triangle = tracedTriangles[triangleOf(query, false)];
        vec3 normal = cross(triangle.second - triangle.first, triangle.third - triangle.first);
        bool isFacing = dot(normal, rayQueryGetIntersectionObjectRayDirectionEXT(query, false)) < 0.0;
        if (isFacing || showsBack(triangle.firstVertex)) rayQueryConfirmIntersectionEXT(query);
    }
    if (rayQueryGetIntersectionTypeEXT(query, true) == gl_RayQueryCommittedIntersectionNoneEXT) return NO_CROSSING;
    return Crossing(rayQueryGetIntersectionTEXT(query, true), copyOf(query, true), triangleOf(query, true),
                    rayQueryGetIntersectionBarycentricsEXT(query, true));
}
