// A pixel's delta form factor, as a vector whose z is the form factor itself. The includer's table `deltaFormFactors`
// has two for each pixel: one for a sample in its lower half, and one for its upper half.
vec3 deltaFormFactor(uint pixel, float jitterUp) {
    vec4 lower = deltaFormFactors(2u * pixel);
    return fract(jitterUp + lower.w) < 0.5 ? lower.xyz : deltaFormFactors(2u * pixel + 1u).xyz;
}
