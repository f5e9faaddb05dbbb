// Reads hemicubes and portals from the includer's tables `hemicubes` and `portals`.

Hemicube hemicubeAt(uint index) {
    uvec4 normal = hemicubes(4u * index + 2u);
    vec4 origin = uintBitsToFloat(hemicubes(4u * index));
    vec4 tangent = uintBitsToFloat(hemicubes(4u * index + 1u));
    vec3 faceNormal = uintBitsToFloat(hemicubes(4u * index + 3u).xyz);
    return Hemicube(origin.xyz, origin.w, tangent.xyz, tangent.w, uintBitsToFloat(normal.xyz), normal.w, faceNormal,
                    0u);
}

mat3 hemicubeAxes(Hemicube hemicube) {
    return mat3(hemicube.tangent, cross(hemicube.normal, hemicube.tangent), hemicube.normal);
}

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
