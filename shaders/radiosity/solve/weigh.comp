#version 450
// Finds the residual, and the weights of Anderson mixing. One invocation does it all.
//
// A sweep is linear, so a blend of earlier sweeps with weights that sum to 1 is a sweep too, for nothing. The blend
// nearest to balance has weights in proportion to P^-1 (1, 1, ...), where P holds the products of the sweeps' G - X
// (Pulay's form). It reaches beyond them all, and so sums the many faint bounces to come at once. Each colour has its
// own.

#include "radiosity/solve/sweep.glsl"
#include "radiosity/solve/residual.glsl"

INPUT(0, vec4, totals)
OUTPUT(1, vec4, state)

// Added to the diagonal of the scaled P. It is some hundred times a float's rounding, so sweeps that say nothing new
// get no weight.
const float DAMPING = 1e-5;

#define forEachSlot(i) [[unroll]] for (uint i = 0u; i < HISTORY; i++)

void main() {
    if (invocation >= endInvocation) return;
    vec4 terms = totals(HISTORY);
    float overall = relativeResidual(terms.x, terms.y);
    float ofWorstRegion = terms.w;
    stateStore(0u, vec4(overall, terms.x / terms.z, terms.y / terms.z, ofWorstRegion));

    forEachSlot(i) {
        stateStore(STATE_PRODUCTS + newestSlot * HISTORY + i, totals(i));
        stateStore(STATE_PRODUCTS + i * HISTORY + newestSlot, totals(i));
    }
    // Scaled to a diagonal of 1, since each sweep's residual is a fraction of the last one's. An empty slot has scale
    // 0.
    vec3 scales[HISTORY];
    vec3 weights[HISTORY];
    vec3 products[HISTORY][HISTORY];
    vec3 newest = totals(newestSlot).rgb;
    forEachSlot(i) {
        vec3 own = state(STATE_PRODUCTS + i * HISTORY + i).rgb;
        scales[i] = mix(vec3(0.0), inversesqrt(own), greaterThan(own, vec3(1e-30)));
        weights[i] = scales[i] * sqrt(newest);
    }
    forEachSlot(i) forEachSlot(j) if (j >= i) {
        products[i][j] =
            i == j ? vec3(1.0 + DAMPING) : state(STATE_PRODUCTS + i * HISTORY + j).rgb * scales[i] * scales[j];
    }
    // Gaussian elimination, on the upper triangle of a symmetric matrix.
    forEachSlot(pivot) forEachSlot(i) if (i > pivot) {
        vec3 factor = products[pivot][i] / products[pivot][pivot];
        forEachSlot(j) if (j >= i) products[i][j] -= factor * products[pivot][j];
        weights[i] -= factor * weights[pivot];
    }
    vec3 total = vec3(0.0);
    forEachSlot(fromLast) {
        uint i = HISTORY - 1u - fromLast;
        forEachSlot(j) if (j > i) weights[i] -= products[i][j] * weights[j];
        weights[i] /= products[i][i];
        total += weights[i] * scales[i];
    }
    // A colour with no light, or with too much for a float's square, takes the newest sweep as it is.
    bvec3 isSound = equal(clamp(total, 1e-30, 1e30), total);
    forEachSlot(i)
        stateStore(STATE_WEIGHTS + i, vec4(mix(vec3(i == newestSlot), weights[i] * scales[i] / total, isSound), 0.0));
}
