// Lights that are not surfaces of the scene, with the falloffs of `incident` in shaders/forward/incident.glsl.
// The includer has the table `fixture`, which `Fixture` in src/radiosity/direct/punctual.rs describes.

#define fixtureUp fixture(0u).xyz
#define fixtureHalfSize fixture(1u).xy
#define fixtureDecay fixture(1u).z

float profileWord(uint index) {
    return fixture(2u + index / 4u)[index % 4u];
}

#include "lights/falloff.glsl"
#include "lights/profile.glsl"
#include "lights/rectangle.glsl"

vec3 toPunctual(vec3 point) {
    return lamp.position.xyz - point * lamp.position.w;
}

// The factor on the inverse square at this squared distance.
float falloff(float squared) {
    float rangeFactor = withinRange(squared, lamp.inverseRange);
    if (!HAS_DECAY) return rangeFactor;
    return rangeFactor * decayed(squared * lamp.areaScale, rangeFactor, fixtureDecay);
}

Beam rectangleBeam(vec3 point, vec3 normal) {
    vec3 toLight = toPunctual(point);
    vec3 vector = rectangleLight(toLight, lamp.axis, fixtureUp, fixtureHalfSize, normal);
    // The solid angle is taken from the round light with the same vector, which is exact for a small one.
    float formFactor = length(vector) * 4.0 * fixtureHalfSize.x * fixtureHalfSize.y / PI;
    float scalar = length(vector) * 2.0 / (1.0 + sqrt(max(1.0 - formFactor, 0.0)));
    float strength = falloff(dot(toLight, toLight)) / lamp.areaScale;
    return Beam(vec3(strength * max(dot(vector, normal), 0.0)), vec4(vector, scalar) * strength);
}

Beam punctualBeam(vec3 point, vec3 normal) {
    if (FIXTURE == FIXTURE_RECTANGLE) return rectangleBeam(point, normal);
    vec3 toLight = toPunctual(point);
    float squared = max(dot(toLight, toLight), 1e-12);
    vec3 direction = toLight * inversesqrt(squared);
    float cone = clamp(-dot(direction, lamp.axis) * lamp.cone.x + lamp.cone.y, 0.0, 1.0);
    float shape = cone * cone;
    if (FIXTURE == FIXTURE_PROFILE) shape *= profileToward(0u, -direction, lamp.axis, fixtureUp);
    // A mask goes on beyond a beam's rim, or its texels would blur that rim.
    if (IS_MASK) shape = 1.0;
    float facing = lamp.position.w == 0.0 ? 1.0 : shape * falloff(squared) / (squared * lamp.areaScale);
    return Beam(vec3(facing * max(dot(direction, normal), 0.0)), vec4(direction, 1.0) * facing);
}

// A point of the rectangle, and the irradiance that a whole light there would give.
vec4 rectangleTarget(vec3 point, vec3 normal, vec2 random) {
    vec2 place = (2.0 * random - 1.0) * fixtureHalfSize;
    vec3 target = lamp.position.xyz + cross(lamp.axis, fixtureUp) * place.x + fixtureUp * place.y;
    vec3 way = target - point;
    float squared = max(dot(way, way), 1e-12);
    float irradiance = max(dot(way, normal), 0.0) * max(-dot(way, lamp.axis), 0.0) / (squared * squared);
    float strength = falloff(dot(toPunctual(point), toPunctual(point))) / lamp.areaScale;
    // It may lie in the very plane of a ceiling.
    return vec4(target + 2.0 * lamp.rayOffset * lamp.axis, irradiance * strength);
}

// A point of the disc that the light shows, and a weight.
vec4 punctualTarget(vec3 point, vec2 random) {
    vec3 toLight = toPunctual(point);
    vec2 onDisc = vec2(cos(2.0 * PI * random.y), sin(2.0 * PI * random.y)) * sqrt(random.x) * lamp.radius;
    return vec4(point + toLight + tangentPlane(toLight / max(length(toLight), 1e-12)) * onDisc, 1.0);
}
