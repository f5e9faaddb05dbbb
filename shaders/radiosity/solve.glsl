// What the solver's stages share. They solve B = E + rho F B in radiance, L = B / pi:
//     G = F L         each element gathers the mean radiance around it, which is its irradiance over pi
//     L = S + rho G   each leaf patch sends its source S and what it reflects
// and each larger patch sends the mean of its children.

#include "compute/kernel.glsl"
#include "shared/radiosity.glsl"

PARAMETERS(Sweep, sweep)

const vec3 LUMINANCE = vec3(0.2126, 0.7152, 0.0722);
