// Reads portals from the includer's table `portals`.

// The lowest of the portals in `bits`, with its corner taken from `origin`.
mat3 firstPortal(uint bits, vec3 origin) {
    uint first = 3u * uint(max(findLSB(bits), 0));
    return mat3(portals(first + 1u).xyz, portals(first + 2u).xyz, portals(first).xyz - origin);
}

// `toPortal` is the inverse of a portal's matrix. It takes a direction to (s, t, 1) over the distance.
bool passesThrough(mat3 toPortal, vec3 direction) {
    vec3 place = toPortal * direction;
    return all(bvec4(greaterThanEqual(place.xy, vec2(0.0)), lessThan(place.xy, place.zz)));
}
