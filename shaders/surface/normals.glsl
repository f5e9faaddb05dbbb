// The shading normal, in tangent space.

#include "relief/bump.glsl"

vec3 bumpNormal(Surface surface, vec2 uv) {
#ifndef LAYERED
    float spread = has(HEIGHT_SPREAD) ? textureLod(normalMap, sampledUv(uv), surface.level).a : 0.0;
    unseenSlopeVariance = spread * spread;
#endif
    Relief relief = materialRelief(surface.level);
    relief.scale *= isFront || SHIFTS_UV ? 1.0 : -1.0;
    return unitOr(reliefBump(relief, entryOf(surface), uv), vec3(0.0, 0.0, 1.0));
}

// The part of a gradient in the world that lies in the tangent plane is the surface gradient (Mikkelsen, 2020).
vec3 normalOfGradient(Surface surface, vec3 gradient) {
    return normalize(vec3((gradient * surface.frame).xy * (isFront || SHIFTS_UV ? -1.0 : 1.0), 1.0));
}

#ifdef LAYERED
vec3 mappedNormal(Surface surface, vec2 uv) {
    vec3 gradient = blendedTexels.maps[MAP_NORMAL].xyz;
    unseenSlopeVariance = blendedTexels.maps[MAP_NORMAL].w;
    if (TRIPLANAR) return normalOfGradient(surface, gradient);
    return unitOr(surface.fromMap * vec3(-gradient.x, gradient.y, 1.0), vec3(0.0, 0.0, 1.0));
}
#else
vec3 decodedNormal(vec4 texel, float weight) {
    vec2 strength = factor(normalScale, vec2(1.0, material.normalScale.y));
    unseenSlopeVariance += weight * texel.a * texel.a * strength.x * strength.x;
    return reliefDecodeNormal(texel.rgb, strength, has(TWO_CHANNEL_NORMALS));
}

// Normals do not blend, but slopes do: each projection's is a gradient in space.
vec3 triplanarNormal(Surface surface, vec2 uv) {
    vec3 gradient = vec3(0.0);
    forEachProjection(chart.normal) {
        vec3 normal = decodedNormal(readProjection(normalMap, axis, uv), projectionWeight(chart.normal));
        gradient += projectionWeight(chart.normal) * (triplanarAxes(axis, chart.normal) * vec2(-normal.x, normal.y))
                    / max(normal.z, 0.02);
    }
    return normalOfGradient(surface, gradient);
}

vec3 mappedNormal(Surface surface, vec2 uv) {
    if (TRIPLANAR) return triplanarNormal(surface, uv);
    return unitOr(surface.fromMap * decodedNormal(readMap(normalMap, MAP_NORMAL, uv), 1.0), vec3(0.0, 0.0, 1.0));
}
#endif

Hit withNormal(Surface surface, ReliefHit hit) {
    return Hit(hit.uv, hasMap(MAP_NORMAL) ? mappedNormal(surface, hit.uv) : bumpNormal(surface, hit.uv), hit.offset);
}
