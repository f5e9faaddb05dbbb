// Where a hemicube's pixels look. The includer's table `tiles` has a word for each square of them.

mat3 faceAxes(uint face) {
    vec2 outward = vec2((face & 1u) == 1u, (face & 1u) == 0u) * (face < 3u ? 1.0 : -1.0);
    return face == 0u ? mat3(1.0) : mat3(-outward.y, outward.x, 0.0, 0.0, 0.0, 1.0, outward, 0.0);
}

// Rows and columns are spaced so that all pixels have much the same form factor; src/radiosity/form_factors/pixels.rs
// derives both curves. Each takes a fraction of the face to a coordinate on it.
float alongFace(float fraction) {
    float u = 2.0 * fraction - 1.0;
    return u * (0.68 + 0.32 * abs(u) * u * u);
}

float upSide(float fraction) {
    return sqrt(1.25 * fraction / (2.25 - fraction));
}

// A square's face, column, row and shear.
uvec4 tileAt(uint tile) {
    return uvec4(tiles(tile)) >> uvec4(0u, 8u, 16u, 24u) & 255u;
}

// The point (a, b) of its face that one pixel of a square samples. `Layout::direction_of` on the host takes the same.
vec2 sampledSpot(Hemicube hemicube, uvec4 tile, uvec2 inTile) {
    vec2 jitter = fract(
        vec2(hemicube.jitterAcross + GOLDEN_STEP * float(tile.z / TILE), hemicube.jitterUp + float(tile.w) / 256.0));
    vec2 pixel = vec2(tile.yz + inTile) + jitter;
    return vec2(alongFace(pixel.x / float(batch.size)),
                tile.x == 0u ? alongFace(pixel.y / float(batch.size)) : upSide(pixel.y / float(batch.sideRows)));
}
