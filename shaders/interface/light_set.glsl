// The descriptor set that holds the light. The forward pass reads it, and so do the kernels of live light. The includer
// gives its number as LIGHT_SET.

#include "shared/render.glsl"

layout(constant_id = 8) const uint GROUPS = 0u; // of light; 0 where none has a factor
layout(constant_id = 9) const uint LIGHT_FEATURES = 0u;

// Given several features, it asks for any one of them.
#define lightHas(feature) ((LIGHT_FEATURES & (feature)) != 0u)

// The groups that the lightmap and the probes keep apart. Live light has its groups' factors in it already.
const uint BAKED_GROUPS = lightHas(LIVE) ? 0u : GROUPS;

layout(set = LIGHT_SET, binding = 0) uniform LightingBlock {
    Lighting lighting;
};
layout(set = LIGHT_SET, binding = 1) uniform CascadeBlock {
    Cascades cascades;
};
// The light buffer is read three ways. It holds the lights, then the clusters' lists, then the light probes' grid.
layout(set = LIGHT_SET, binding = 2) readonly buffer LightBlock {
    Light allLights[];
};
layout(set = LIGHT_SET, binding = 2) readonly buffer LightWordBlock {
    uint lightWords[];
};
layout(set = LIGHT_SET, binding = 2) readonly buffer LightVectorBlock {
    vec4 lightVectors[];
};
// The light's images share three samplers, since those are what Metal runs out of first.
layout(set = LIGHT_SET, binding = 3) uniform samplerShadow comparingSampler;
layout(set = LIGHT_SET, binding = 4) uniform sampler nearestSampler;
layout(set = LIGHT_SET, binding = 5) uniform sampler bilinearSampler;
layout(set = LIGHT_SET, binding = 6) uniform texture2D shadowDepths;
layout(set = LIGHT_SET,
       binding = 7) uniform texture2D paneShadows; // what see-through surfaces let pass, laid out alike
layout(set = LIGHT_SET, binding = 8) uniform texture2DArray lightmap;
layout(set = LIGHT_SET, binding = 9) uniform texture2DArray reflections; // the sky, then each probe
layout(set = LIGHT_SET, binding = 10) uniform texture3D skyVisibility;

vec3 groupFactor(uint group) {
    return GROUPS > 0u ? lighting.groupFactors[group].rgb : vec3(1.0);
}

vec3 bakedGroupFactor(uint group) {
    return BAKED_GROUPS > 0u ? groupFactor(group) : vec3(1.0);
}
