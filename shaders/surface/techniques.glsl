// Every technique is one function of shaders/relief. A specialization constant picks it, so a pipeline holds the code
// of one technique and pays for no other.

#include "surface/surface.glsl"
#include "surface/normals.glsl"

#include "relief/ray.glsl"
#include "relief/probe.glsl"
#include "relief/search.glsl"
#include "relief/cone.glsl"
#include "relief/parallax.glsl"
#include "relief/parallax_limited.glsl"
#include "relief/parallax_occlusion.glsl"
#include "relief/relief.glsl"
#ifndef LAYERED
#include "relief/distance_field.glsl"
#endif
#include "relief/cone_step.glsl"
#include "relief/displaced.glsl"

Relief searchedRelief(float level) {
    Relief relief = materialRelief(level);
    relief.searchSteps = loopBound(relief.searchSteps);
    relief.refineSteps = loopBound(relief.refineSteps);
    return relief;
}

// As much of the relief as is deep enough to see.
Relief tracedRelief(Surface surface, float level) {
    Relief relief = searchedRelief(level);
    relief.scale *= surface.depthFraction;
    return relief;
}

// A displaced fragment's point and normal are still found per pixel. That keeps the detail that is finer than the
// triangles, and keeps the shading still while their number changes.
ReliefHit displacedHit(Surface surface) {
    if (!REFINES) return ReliefHit(surface.uv, vec3(0.0));
    Relief relief = materialRelief(round(surface.level));
    relief.scale *= isFront ? 1.0 : -1.0;
    mat2x3 along = relativePerPixel;
    vec3 facet = unitOr(cross(along[0], along[1]) * surface.frame, vec3(0.0));
    return reliefDisplaced(relief, entryOf(surface), polygon.height, facet,
                           DISPLACED_REACH * pixelWidthAt(polygon.relative));
}

ReliefHit builtInHit(Surface surface) {
    Relief blended = tracedRelief(surface, surface.level);
    Relief whole = tracedRelief(surface, round(surface.level));
    ReliefEntry entry = entryOf(surface);
    switch (TECHNIQUE) {
    case TECHNIQUE_PARALLAX:
        return reliefParallax(blended, entry);
    case TECHNIQUE_PARALLAX_LIMITED:
        return reliefParallaxLimited(blended, entry);
    case TECHNIQUE_PARALLAX_OCCLUSION:
        return reliefParallaxOcclusion(blended, entry);
    case TECHNIQUE_RELIEF:
        return reliefMapping(blended, entry);
#ifndef LAYERED
    case TECHNIQUE_DISTANCE_FIELD:
        return reliefDistanceField(whole, entry, distanceVoxels(whole.level));
#endif
    case TECHNIQUE_CONE_STEP:
        return reliefConeStep(whole, entry);
    case TECHNIQUE_TESSELLATION:
        return displacedHit(surface);
    default:
        return ReliefHit(surface.uv, vec3(0.0));
    }
}

#ifdef CUSTOM_TECHNIQUE
#include "surface/custom_names.glsl"
#include "custom.glsl"
// Traced reflections have a Ray of their own.
#undef Ray
#endif

Hit findSurface(Surface surface) {
#ifdef CUSTOM_TECHNIQUE
    return technique(surface);
#endif
    ReliefHit hit = builtInHit(surface);
#ifdef LAYERED
    readLayers(hit.uv, surface.level);
#endif
    return TECHNIQUE == TECHNIQUE_FLAT ? Hit(surface.uv, vec3(0.0, 0.0, 1.0), vec3(0.0)) : withNormal(surface, hit);
}
