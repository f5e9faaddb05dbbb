// The lamps as the forward pass draws them, with their shadow maps.

#define LIGHT_SET 1
#include "interface/light_set.glsl"

// The forward pass measures places from its view's origin, and turns its soft shadows' taps from pixel to pixel.
#define view pass
#define pixelPlace vec2(0.0)

#include "forward/incident.glsl"
#include "forward/shadows.glsl"

// The mean radiance that a light gives a small disc of this area. All is in the bake's space and scale.
vec3 drawnLight(uint index, vec3 origin, vec3 normal, float area) {
    Light light = allLights[index];
    vec3 fromLight = origin * pass.diagonal + (pass.origin - light.position);
    vec3 toLight;
    float spread;
    vec3 irradiance = incident(light, fromLight, normal, toLight, spread);
    irradiance *= groupFactor(light.group) * max(dot(normal, toLight), 0.0);
    if (irradiance == vec3(0.0)) return irradiance;

    // The disc's form factor stays finite, where the light at its centre would flare as a lamp passes close by.
    float squared = dot(fromLight, fromLight);
    if (light.kind != LIGHT_DIRECTIONAL) irradiance *= squared / (squared + area * pass.diagonal * pass.diagonal / PI);
    // The sun's cascades follow the camera, and bounced light must not.
    if (light.shadowKind == SHADOW_CASCADED) light.shadowKind = SHADOW_MAP;
    return irradiance * shadow(light, fromLight, normal, 0.0, false) / (PI * pass.lightmapScale);
}
