// Reads hemicubes from the includer's table `hemicubes`.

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
