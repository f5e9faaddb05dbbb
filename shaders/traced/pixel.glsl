// The rays of one pixel: those that its surface mirrors, and those that it refracts.

#include "traced/path.glsl"

// A lobe that is narrower than this alpha needs no more than one ray. One that is wider than the next needs the most.
const float SHARP_ALPHA = 0.004;
const float FROSTED_ALPHA = 0.06;
const uint FEW_RAYS = 4u;
const uint MOST_RAYS = 16u;
// Edges in a reflection that is fainter than this are not worth smoothing.
const float FAINT = 0.15;

// The point that the rays leave, in the world, with how it changes from pixel to pixel.
struct Departure {
    vec3 relative;
    vec3 normal;
    vec3 above; // the normal of the surface without its relief
    float alpha;
    mat2x3 positionPerPixel;
    mat2x3 normalPerPixel;
};

// It takes derivatives, so all the pixels of a quad must call it.
Departure departureFrom(Point point, vec3 relative) {
    vec3 normal = normalize(point.axes * point.normal);
#ifdef SHELL
    mat2x3 normalPerPixel = mat2x3(0.0);
#else
    mat2x3 normalPerPixel = mat2x3(dFdx(normal), dFdy(normal));
#endif
    return Departure(relative, normal, normalize(point.axes * point.landNormal), point.reflectance.alpha,
                     relativePerPixel, normalPerPixel);
}

uint rayCount(float alpha, vec3 weight) {
    float strongest = max(weight.r, max(weight.g, weight.b));
    // Nobody sees a helper's rays. Its reads of a buffer may also give anything, so that a walk would never end.
    if (!(strongest > 0.0) || gl_HelperInvocation) return 0u;
    if (alpha > FROSTED_ALPHA) return MOST_RAYS;
    // A shell is shaded for each sample already.
    bool smooths = has(FOUR_SAMPLES) && TECHNIQUE != TECHNIQUE_SHELL && strongest > FAINT;
    return alpha > SHARP_ALPHA || smooths ? FEW_RAYS : 1u;
}

// From a pixel's centre to one of its samples that the triangle covers. Any other may lie beyond a wall.
vec2 coveredPlace(uint index, uint count) {
    if (!has(FOUR_SAMPLES) || TECHNIQUE == TECHNIQUE_SHELL || (count == 1u && gl_SampleMaskIn[0] == 15))
        return vec2(0.0);
    // Two copies of the mask's four bits, so that the search for a covered sample wraps round.
    uint twice = uint(gl_SampleMaskIn[0]) * 17u;
    uint covered = index + uint(findLSB(twice >> (index & 3u)));
    // Vulkan's standard positions. The last two are opposite the first two.
    bool isOuter = (covered & 3u) == 0u || (covered & 3u) == 3u;
    return (isOuter ? vec2(-1.0, -3.0) : vec2(3.0, -1.0)) * ((covered & 2u) == 0u ? 0.125 : -0.125);
}

// Ray `index` of `count`, from the eye to its place in the pixel. `normal` becomes the surface's there.
Ray arrivingRay(Departure from, uint index, uint count, out vec3 normal) {
    vec2 place = coveredPlace(index, count);
    vec3 relative = from.relative + from.positionPerPixel * place;
    vec3 direction = normalize(relative);
    normal = facingNormal(normalize(from.normal + from.normalPerPixel * place), direction);

    // A curved mirror widens the cone by twice the turn of its normal. The rays share the pixel and the lobe out.
    float turn = max(length(from.normalPerPixel[0]), length(from.normalPerPixel[1]));
    float share = inversesqrt(float(count));
    float angle = share * (view.pixelAngle + 2.0 * turn + (count > 1u ? 4.0 * from.alpha : 0.0));
    vec3 origin = relative + (view.origin - lighting.traced.centre);
    return Ray(origin, direction, vec3(1.0), share * pixelWidthAt(relative), angle, 1.0, vec3(0.0));
}

// The two weights are what the surface passes on of the light along each kind of ray. `depth` is how far the point lies
// beneath the surface that rays see.
vec3 tracedLight(Departure from, float depth, vec3 mirroredWeight, vec3 passedWeight) {
    float passedAlpha = has(METALLIC_ROUGHNESS) ? from.alpha : 0.0;
    uint mirroredRays = rayCount(min(from.alpha, FROSTED_ALPHA), mirroredWeight);
    uint passedRays = has(REFRACTS) ? rayCount(passedAlpha, passedWeight) : 0u;
    // What is drawn may be a coarser level of detail than the rays see.
    float offset = lighting.traced.rayOffset + (meshHas(LEVELS) ? 2.0 * polygon.height : 0.0);
    // Each pixel starts elsewhere in the lobe, by the R2 sequence, which trades ghosts for a fine even grain.
    vec2 shift = fract(floor(gl_FragCoord.xy) * mat2(0.7548777, 0.5698403, 0.5698403, -0.7548777));

    // One loop takes both kinds, so that the walk is compiled once.
    vec3 sum = vec3(0.0);
    for (uint number = 0u; number < mirroredRays + passedRays; number++) {
        bool passes = number >= mirroredRays;
        uint index = passes ? number - mirroredRays : number;
        uint count = passes ? passedRays : mirroredRays;
        // The lobe's long tail is left out, since so few rays would show it as sparks.
        vec2 random = vec2(0.9 * (float(index) + shift.x) / float(count), shift.y + 0.618034 * float(index));
        vec3 normal;
        Ray ray = arrivingRay(from, index, count, normal);
        float alpha = passes ? passedAlpha : from.alpha;
        vec3 microfacet =
            facingNormal(microfacetNormal(normal, alpha > SHARP_ALPHA ? alpha : 0.0, random), ray.direction);
        if (!passes) {
            ray.direction = mirroredDirection(ray.direction, microfacet, from.above);
        } else if (has(SOLID_GLASS)) {
            refractRay(ray, microfacet, isFront, material.ior, material.absorption);
        } else {
            ray.direction = throughThinWall(ray.direction, microfacet, normal);
        }
        ray.origin += from.above * (dot(ray.direction, from.above) > 0.0 ? depth + offset : -offset);
        ray.throughput = passes ? passedWeight : mirroredWeight;
        sum += radianceAlong(ray, random) / float(count);
    }
    return sum;
}
