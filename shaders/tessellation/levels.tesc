#version 450
// Chooses how finely a patch is cut. Each invocation takes one corner and the edge opposite it.

#include "forward/bindings.glsl"
#include "surface/height.glsl"
#include "tessellation/corner.glsl"

layout(vertices = 3) out;
layout(location = 0) in Corner corners[];
layout(location = 0) out Corner measured[];

// Whether all that the patch could become lies beyond one side of the view.
bool outOfView() {
    float reach = max(abs(elevation(0.0)), abs(elevation(1.0)));
    mat4 rows = transpose(view.clipFromRelative);
    vec4 sides[4] = vec4[](rows[3] + rows[0], rows[3] - rows[0], rows[3] + rows[1], rows[3] - rows[1]);
    vec4 lengths = vec4(length(sides[0].xyz), length(sides[1].xyz), length(sides[2].xyz), length(sides[3].xyz));
    vec4 inside = vec4(-1e30);
    for (int i = 0; i < 3; i++) {
        vec4 distances = vec4(corners[i].relative, 1.0) * mat4(sides[0], sides[1], sides[2], sides[3]);
        inside = max(inside, distances + lengths * reach * max(length(corners[i].direction.xyz), 1.0));
    }
    return any(lessThan(inside, vec4(0.0)));
}

// The fewest segments whose error is within `tolerance`, from the errors at 1, 4, 16 and 64.
float segmentsForDetail(vec4 log2Errors, float tolerance) {
    vec3 shares = clamp((log2Errors.xyz - log2(tolerance)) / max(log2Errors.xyz - log2Errors.yzw, 0.5), 0.0, 1.0);
    return exp2(2.0 * (shares.x + shares.y + shares.z));
}

// It depends on the edge alone, and on neither end more than the other, so both of its patches get the same level.
float edgeLevel(int opposite) {
    vec3 from = corners[(opposite + 1) % 3].relative, to = corners[(opposite + 2) % 3].relative;
    precise float pixel = pixelWidthAt((from + to) / 2.0);
    precise float forScreen = distance(from, to) / (pixel * view.edgePixels);
    float forDetail = view.errorPixels > 0.0 ? segmentsForDetail(corners[opposite].measures, view.errorPixels * pixel) : 64.0;
    // Two segments a texel follow the bilinear surface closely; more add nothing.
    return clamp(min(min(forScreen, forDetail), 2.0 * corners[opposite].agreed.w), 1.0, material.maxTessellation);
}

void main() {
    int own = gl_InvocationID, next = (own + 1) % 3, previous = (own + 2) % 3;
    bool culled = outOfView();
    if (own == 0) {
        vec3 levels = culled ? vec3(0.0) : vec3(edgeLevel(0), edgeLevel(1), edgeLevel(2));
        gl_TessLevelOuter[0] = levels.x;
        gl_TessLevelOuter[1] = levels.y;
        gl_TessLevelOuter[2] = levels.z;
        gl_TessLevelInner[0] = (levels.x + levels.y + levels.z) / 3.0;
    }

    Corner corner = corners[own];
    float level = displacementLevel(corner.relative, corner.agreed.z), agreed = heightAt(corner.agreed.xy, level);
    vec3 others = vec3(heightAt(corner.uvs.xy, level), heightAt(corners[previous].edgeUvs.xy, level), heightAt(corners[next].edgeUvs.zw, level));
    corner.measures = vec4(agreed, agreed - others);
    measured[gl_InvocationID] = corner;
}
