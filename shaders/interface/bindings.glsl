// Specialization constants and descriptor sets, from the least to the most often changed. A stage uses at most 13
// samplers, 16 images and 3 storage buffers, with those of traced/tables.glsl. Vulkan promises it 16, 16 and 4.

#extension GL_EXT_control_flow_attributes : require

#define LIGHT_SET 0
#include "interface/light_set.glsl"

layout(constant_id = 0) const uint TECHNIQUE = TECHNIQUE_FLAT;
layout(constant_id = 1) const uint AOV = AOV_COLOR;
layout(constant_id = 2) const uint FEATURES = 0u;
layout(constant_id = 3) const uint PATTERN = PATTERN_NONE;
layout(constant_id = 4) const bool HIDES_LOOP_BOUNDS = false; // see src/gpu/quirks.rs
layout(constant_id = 5) const uint LIGHTS = 0u;               // see FEW_LIGHTS
layout(constant_id = 6) const uint PROBE_LAYERS = 0u; // the sky's and the probes'; 0 for a material that reads none
layout(constant_id = 7) const uint MOST_SHADOW_STEPS = 0u; // at least `material.shadowSteps`; 0 for no self-shadows
// Constants 8 and 9 are in light_set.glsl.
layout(constant_id = 10) const bool SEES_UNDERSIDES = false; // a shell's way of not culling back faces
layout(constant_id = 11) const bool CREVICES = false;
layout(constant_id = 12) const bool TRIPLANAR = false;
layout(constant_id = 13) const uint MESH_FEATURES = 0u;
layout(constant_id = 14) const bool REFINES = false;    // each pixel of a tessellated surface steps onto the relief
layout(constant_id = 15) const bool MAPS_ALONE = false; // no factor changes what the material's maps say

#define has(feature) ((FEATURES & (feature)) != 0u)
#define meshHas(feature) ((MESH_FEATURES & (feature)) != 0u)
#define hasMap(map) has(1u << (map))
#define factor(name, neutral) (MAPS_ALONE ? (neutral) : material.name)
#define pixelPlace gl_FragCoord.xy
#define loopBound(count) (HIDES_LOOP_BOUNDS && gl_FragCoord.x < 0.0 ? 0u : (count))

// build.rs compiles the forward shaders a second time with LAYERED, for materials that have layers or hide their
// repeats. Each map is then an array, with a slice for each layer that has such a map.
#ifdef LAYERED
// Constants 16 and 17 are in traced/tables.glsl.
layout(constant_id = 18) const uint LAYERS_ON_TOP = 0u;
layout(constant_id = 19) const uint HIDDEN_REPEATS = 0u; // a bit for each layer, from the material's own up
layout(constant_id = 20) const uint STACK_MAPS = 0u;     // a bit for each kind of map that any layer has
#define stackHas(map) ((STACK_MAPS & (1u << (map))) != 0u)
#define MaterialMap sampler2DArray
#else
#define MaterialMap sampler2D
#endif

#ifndef BACKDROP
layout(set = 1, binding = 0) uniform MaterialBlock {
    Material material;
#ifdef LAYERED
    LayerStack stack;
#endif
};
layout(set = 1, binding = 1) uniform MaterialMap baseColorMap;
layout(set = 1, binding = 2) uniform MaterialMap roughnessMap;
layout(set = 1, binding = 3) uniform MaterialMap metallicMap;
layout(set = 1, binding = 4) uniform MaterialMap occlusionMap;
layout(set = 1, binding = 5) uniform MaterialMap emissionMap;
layout(set = 1, binding = 6) uniform MaterialMap transmissionMap;
layout(set = 1, binding = 7) uniform MaterialMap normalMap; // with the spread of the normals under each texel in alpha
layout(set = 1, binding = 8) uniform MaterialMap heightMap; // for cone stepping and shells, with the cones in green
#ifdef LAYERED
layout(set = 1, binding = 9) uniform sampler2DArray maskMap; // a channel for each layer on top
#else
layout(set = 1, binding = 9) uniform sampler3D distanceMap;
#endif
layout(set = 1, binding = 10) uniform MaterialMap creviceMap;
layout(set = 1, binding = 11) readonly buffer PrismBlock {
    WideVertex prismCorners[];
};
#endif

layout(push_constant) uniform ViewBlock {
    View view;
};

const float PI = 3.14159265;

// Where a direction lies in the backdrop's image.
vec2 backdropPlace(vec3 direction) {
    return vec2(atan(direction.z, direction.x) / (2.0 * PI) + 0.5 + lighting.backdropTurn,
                atan(length(direction.xz), direction.y) / PI);
}

// The width that a pixel covers at a position relative to the view's origin.
float pixelWidthAt(vec3 relative) {
    precise float width = view.pixelWidth + view.pixelAngle * length(relative);
    return width;
}
