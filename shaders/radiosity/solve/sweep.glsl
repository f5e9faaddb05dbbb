// What the solver's kernels have in common. They solve B = E + rho F B in radiance, L = B / pi:
//     L = S + rho X   each leaf patch sends its source S, and reflects the radiance X that its element received
//     G = F L         each element gathers the mean radiance around it, which is its irradiance over pi
// and each larger patch sends the mean of its children. Light is in balance where G = X.

#include "compute/kernel.glsl"
#include "shared/radiosity.glsl"
#include "radiosity/math.glsl"

PARAMETERS(Sweep, sweep)

// The history holds G, then G - X, of each element in each of the last sweeps.
uint historyAt(uint slot, uint element) {
    return 2u * (slot * sweep.elements + element);
}

#define newestSlot (sweep.number % HISTORY)
