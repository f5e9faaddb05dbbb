#version 450
// Chooses how finely a patch is cut. Each invocation takes one corner and the edge opposite it.

#include "interface/bindings.glsl"
#include "surface/height.glsl"
#include "tessellation/corner.glsl"

layout(vertices = 3) out;
layout(location = 0) in Corner corners[];
layout(location = 0) out Corner measured[];

// Whether all that the patch could become lies beyond one side of the view. It stays within the prism that its corners
// sweep, once that is stretched for `displaced`, which lengthens a blend of directions that diverge.
bool outOfView() {
    mat3 directions = mat3(corners[0].direction.xyz, corners[1].direction.xyz, corners[2].direction.xyz);
    mat3 cosines = transpose(directions) * directions;
    vec3 least = min(min(cosines[0], cosines[1]), cosines[2]);
    float stretch = inversesqrt(clamp(min(min(least.x, least.y), least.z), 0.25, 1.0));

    mat4 rows = transpose(view.clipFromRelative);
    mat4 sides = mat4(rows[3] + rows[0], rows[3] - rows[0], rows[3] + rows[1], rows[3] - rows[1]);
    vec4 inside = vec4(-1e30);
    for (int i = 0; i < 3; i++) {
        vec4 swept = vec4(directions[i] * stretch, 0.0) * sides;
        vec4 gained = max(max(swept * elevation(-SEAM_SLACK), swept * elevation(1.0 + SEAM_SLACK)), 0.0);
        inside = max(inside, vec4(corners[i].relative, 1.0) * sides + gained);
    }
    return any(lessThan(inside, vec4(0.0)));
}

// The fewest segments whose error is within `tolerance`, from the errors at 1, 4, 16 and 64.
float segmentsForDetail(vec4 log2Errors, float tolerance) {
    vec3 fractions = clamp((log2Errors.xyz - log2(tolerance)) / max(log2Errors.xyz - log2Errors.yzw, 0.5), 0.0, 1.0);
    return exp2(2.0 * (fractions.x + fractions.y + fractions.z));
}

// Any level above an odd number costs as many triangles as the next, whose new vertices are of use only once they have
// spread out. So levels rest at odd numbers, and pass smoothly between them.
float nearOdd(float level) {
    precise float below = 2.0 * floor((level - 1.0) / 2.0) + 1.0;
    precise float rested = below + clamp(3.0 * (level - below) - 2.5, 0.0, 2.0);
    return min(rested, material.maxTessellation);
}

// A cosine, which is 0 on an outline. A hard edge may be on one whichever way its mitre points.
float awayFromEye(Corner corner) {
    precise float away =
        corner.direction.w * dot(corner.direction.xyz, corner.relative) / max(length(corner.relative), 1e-30);
    return away;
}

// 1 for a corner that may show, falling to 0 well behind its object's outline. Culling there would leave holes in any
// peak that still shows.
float mayShow(Corner corner) {
    return meshHas(HIDDEN_BACKS) ? 1.0 - smoothstep(0.25, 0.6, awayFromEye(corner)) : 1.0;
}

// An error in height shows on screen times the sine of the angle at which it is seen, and a pixel's step onto the
// relief leaves about that fraction again. It counts whole on an outline, and never for less than half.
float errorShown(Corner corner) {
    if (!REFINES || view.errorPixels == 0.0) return 1.0;
    precise float cosine = awayFromEye(corner);
    precise float squaredSine = 1.0 - cosine * cosine;
    return max(squaredSine, 0.5);
}

// It depends on the edge alone, and on neither end more than the other, so both of its patches get the same level.
float edgeLevel(int opposite) {
    Corner from = corners[(opposite + 1) % 3];
    Corner to = corners[(opposite + 2) % 3];
    precise float pixel = pixelWidthAt((from.relative + to.relative) / 2.0);
    precise float finest = distance(from.relative, to.relative) / (pixel * view.edgePixels);
    // Fewer will do where less of the error shows, as long as a pixel's step reaches the relief.
    precise float coarsest = finest * max(errorShown(from), errorShown(to));
    float forScreen = clamp(segmentsForDetail(corners[opposite].measures, DISPLACED_REACH * pixel), coarsest, finest);
    float forDetail =
        view.errorPixels > 0.0 ? segmentsForDetail(corners[opposite].measures, view.errorPixels * pixel) : 64.0;
    // Two segments a texel follow the bilinear surface closely; more add nothing.
    precise float level =
        min(min(forScreen, forDetail), 2.0 * corners[opposite].agreed.w) * max(mayShow(from), mayShow(to));
    return clamp(level, 1.0, material.maxTessellation + 1.0);
}

void main() {
    int own = gl_InvocationID;
    int next = (own + 1) % 3;
    int previous = (own + 2) % 3;
    bool culled = outOfView();
    if (own == 0) {
        vec3 levels = culled ? vec3(1.0) : vec3(edgeLevel(0), edgeLevel(1), edgeLevel(2));
        // One outer level of 0 discards the patch.
        gl_TessLevelOuter[0] = culled ? 0.0 : nearOdd(levels.x);
        gl_TessLevelOuter[1] = nearOdd(levels.y);
        gl_TessLevelOuter[2] = nearOdd(levels.z);
        gl_TessLevelInner[0] = nearOdd((levels.x + levels.y + levels.z) / 3.0);
    }

    Corner corner = corners[own];
    float level = displacementLevel(corner.relative, corner.agreed.z);
    standAtVertex(corner.layerWeights, corner.agreed.xy);
    float agreed = mapHeight(corner.agreed.xy, level);
    vec3 others = vec3(mapHeight(corner.uvs.xy, level), mapHeight(corners[previous].edgeUvs.xy, level),
                       mapHeight(corners[next].edgeUvs.zw, level));
    corner.measures = vec4(agreed, agreed - others);
    measured[gl_InvocationID] = corner;
}
