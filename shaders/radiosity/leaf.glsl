// A leaf patch's light, as the elements' last gathering leaves it.

#include "radiosity/solve.glsl"

layout(binding = 0) uniform samplerBuffer leaves; // source and area, then reflectance and element
layout(binding = 1) uniform samplerBuffer gathered;

struct Leaf {
    vec3 radiance; // S + rho G
    float area;
};

Leaf leafAt(uint leaf) {
    vec4 source = texelFetch(leaves, int(2u * leaf)), reflectance = texelFetch(leaves, int(2u * leaf + 1u));
    return Leaf(source.rgb + reflectance.rgb * texelFetch(gathered, int(reflectance.w)).rgb, source.w);
}
