// Small pieces that a bake's rays and a frame's both use.

// Twice cross(from, to). Written so, swapping the ends negates one factor and leaves the other as it is, which negates
// the result exactly, also where the compiler fuses a product with a sum. The plain cross product would need `precise`
// for that, which on Metal makes every operation a call.
vec3 edgeFunction(vec3 from, vec3 to) {
    return cross(from - to, from + to);
}

// The modes are those of `scene::Wrap`: repeat, clamp and mirror.
ivec2 wrapped(vec2 texel, vec2 size, uvec2 modes) {
    vec2 folded = texel - 2.0 * size * floor((texel + 0.5) / (2.0 * size));
    vec2 repeated = mix(folded, folded - size, greaterThanEqual(folded, size));
    vec2 mirrored = min(folded, 2.0 * size - 1.0 - folded);
    return ivec2(clamp(mix(mix(repeated, texel, equal(modes, uvec2(1u))), mirrored, equal(modes, uvec2(2u))), vec2(0.0),
                       size - 1.0));
}

vec3 safeInverse(vec3 direction) {
    return 1.0 / mix(direction, vec3(1e-12), lessThan(abs(direction), vec3(1e-12)));
}
