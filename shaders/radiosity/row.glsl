// An entry of the sparse form-factor matrix, in 64 bits: a sender, its form factor, and its direction.

// The direction is folded onto a square as the upper half of an octahedron, 8 bits each way.
uvec2 packEntry(uint sender, float formFactor, vec3 direction) {
    vec2 diamond = direction.xy / (abs(direction.x) + abs(direction.y) + direction.z);
    uvec2 square = uvec2(vec2(diamond.x + diamond.y, diamond.x - diamond.y) * 127.0 + 127.5);
    return uvec2(sender, uint(formFactor * float(SENDER_MASK) + 0.5)) | square << SENDER_BITS;
}

uint entrySender(uvec2 entry) {
    return entry.x & SENDER_MASK;
}

float entryFormFactor(uvec2 entry) {
    return float(int(entry.y & SENDER_MASK)) / float(SENDER_MASK);
}

// With z = 1, so that the entry's vector irradiance is its irradiance times this.
vec3 entryDirection(uvec2 entry) {
    vec2 square = vec2(ivec2(entry >> SENDER_BITS)) / 127.0 - 1.0;
    vec2 diamond = vec2(square.x + square.y, square.x - square.y) / 2.0;
    return vec3(diamond / max(1.0 - abs(diamond.x) - abs(diamond.y), 0.004), 1.0);
}
