#version 450
// Adds up the regions' sums, in runs. It runs again on its own results until one run is left. The order is fixed, so
// the totals have the same bits on every run.

#include "compute/kernel.glsl"
#include "shared/radiosity.glsl"
#include "radiosity/solve/residual.glsl"

// The number of regions, those in a run, and whether they are sums of runs already.
PARAMETERS(uvec4, regions)

INPUT(0, vec4, regionSums)
INPUT(1, vec4, state)
OUTPUT(2, vec4, runSums)

void main() {
    if (invocation >= endInvocation) return;
    uint kind = invocation % REGION_SUMS;
    uint region = invocation / REGION_SUMS * regions.y;
    uint end = min(region + regions.y, regions.x);
    // It is the last sweep's, since this one's is not known yet.
    float meanRadiance = state(0u).z;
    vec4 total = vec4(0.0);
    for (; region < end; region++) {
        vec4 sums = regionSums(region * REGION_SUMS + kind);
        // Of the residual's terms, w becomes the worst region's own residual. A dark region may have any.
        float own = regions.z != 0u ? sums.w : relativeResidual(sums.x, max(sums.y, meanRadiance * sums.w));
        total = vec4(total.xyz + sums.xyz, max(total.w, own));
    }
    runSumsStore(invocation, total);
}
