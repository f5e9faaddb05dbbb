// A light's falloff, with nothing in its way.

float profileWord(uint index) {
    return uintBitsToFloat(lightWords[index]);
}

#include "lights/falloff.glsl"
#include "lights/profile.glsl"
#include "lights/rectangle.glsl"

// The irradiance on a surface that faces the light, and the light's direction and angular radius. Of a rectangle, only
// the part in front of the `normal` counts.
vec3 incident(Light light, vec3 fromLight, vec3 normal, out vec3 toLight, out float spread) {
    toLight = -light.forward;
    spread = light.radius;
    if (light.kind == LIGHT_DIRECTIONAL) return light.intensity;

    float squared = max(dot(fromLight, fromLight), 1e-30);
    toLight = -fromLight * inversesqrt(squared);
    spread = light.radius * inversesqrt(squared);
    float cosine = -dot(toLight, light.forward);
    if (light.kind == LIGHT_AREA) return light.intensity * max(cosine, 0.0) / (squared + light.area / PI);

    // The falloffs that KHR_lights_punctual recommends.
    float cone = clamp(cosine * light.coneScale + light.coneOffset, 0.0, 1.0);
    float rangeFactor = withinRange(squared, light.inverseRange);
    vec3 intensity = light.intensity * cone * cone * rangeFactor;
    if (lightHas(FIXTURES) && light.hasDecay != 0u) intensity *= decayed(squared, rangeFactor, light.decay);
    if (lightHas(FIXTURES) && light.kind == LIGHT_RECTANGLE) {
        vec3 vector = rectangleLight(-fromLight, light.forward, light.fixtureUp, light.halfSize, normal);
        float strength = length(vector);
        if (strength > 0.0) toLight = vector / strength;
        return intensity * strength;
    }
    if (lightHas(FIXTURES) && light.profileKey != 0u) {
        intensity *= profileToward(light.profileWord, -toLight, light.forward, light.fixtureUp);
    }
    return intensity / squared;
}
