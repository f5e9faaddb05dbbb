// Reads a photometric profile's table, which src/scene/profile.rs makes. The includer defines `profileWord`.

// From 0 to 1, for the light that leaves in a unit `direction`. The table starts at the word `first`.
float profileToward(uint first, vec3 direction, vec3 nadir, vec3 up) {
    uint rows = uint(profileWord(first));
    uint columns = uint(profileWord(first + 1u));
    vec2 across = vec2(dot(direction, up), dot(direction, cross(up, nadir)));
    float row = atan(length(across), dot(direction, nadir)) / PI * float(rows - 1u);
    float column = across == vec2(0.0) ? 0.0 : fract(atan(across.y, across.x) / (2.0 * PI)) * float(columns);

    uint upperRow = min(uint(max(row, 0.0)), rows - 2u);
    uint above = first + 2u + upperRow * columns;
    uint below = above + columns;
    uint left = uint(column) % columns;
    uint right = (left + 1u) % columns;
    float upper = mix(profileWord(above + left), profileWord(above + right), fract(column));
    float lower = mix(profileWord(below + left), profileWord(below + right), fract(column));
    return mix(upper, lower, clamp(row - float(upperRow), 0.0, 1.0));
}
