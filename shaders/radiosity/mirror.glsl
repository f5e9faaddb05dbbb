// Reads the includer's table `mirrorTints`, which src/radiosity/mirrors.rs fills.

// What one side of a triangle reflects as a mirror; black if it is none.
vec3 mirrorTint(uint side) {
    uint word = side == NO_SIDE ? 0u : mirrorTints(side / 2u);
    return (side & 1u) < word >> 24u ? unpackUnorm4x8(word).rgb : vec3(0.0);
}
