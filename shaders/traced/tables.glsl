// Where a frame's rays find the scene.

#include "shared/traced.glsl"
#include "shared/visibility.glsl"

layout(constant_id = 16) const uint DEPTH = 5u; // of the deepest shape's tree
layout(constant_id = 17) const uint TRACED_LIGHT = 0u;

#define tracedHas(feature) ((TRACED_LIGHT & (feature)) != 0u)

// What a plan may change is in the light buffer. Each table there starts at a multiple of its item's size.
layout(set = 0, binding = 2) readonly buffer CopyNodeBlock {
    CopyNode copyNodes[];
};
layout(set = 0, binding = 2) readonly buffer CopyBlock {
    TracedCopy tracedCopies[];
};
layout(set = 0, binding = 2) readonly buffer TracedMaterialBlock {
    TracedMaterial tracedMaterials[];
};

// The shapes are in a buffer of their own, which plans share. It starts with the nodes of their trees.
layout(set = 0, binding = 11) readonly buffer ShapeNodeBlock {
    uvec4 shapeNodes[];
};
layout(set = 0, binding = 11) readonly buffer TracedTriangleBlock {
    TracedTriangle tracedTriangles[];
};
layout(set = 0, binding = 11) readonly buffer TracedVertexBlock {
    TracedVertex tracedVertices[];
};
layout(set = 0, binding = 11) readonly buffer TracedTexelBlock {
    uint tracedTexels[];
};

layout(set = 0, binding = 12) uniform texture2D tracedBackdrop;

TracedMaterial materialOf(uint vertex) {
    return tracedMaterials[lighting.traced.firstMaterial + tracedVertices[vertex].material];
}

// Where a ray first meets the scene.
struct Crossing {
    float distance;
    uint copy; // NO_INDEX if it meets nothing
    uint triangle;
    vec2 weights; // of the second and third corners
};

const Crossing NO_CROSSING = Crossing(1e30, NO_INDEX, 0u, vec2(0.0));

// As from the camera, the back of a one-sided face is not there. A ray must find its way out of solid glass, though.
bool showsBack(uint vertex) {
    return (materialOf(vertex).traits & (IS_TWO_SIDED | IS_SOLID_GLASS)) != 0u;
}
