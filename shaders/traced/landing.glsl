// The surface where a ray lands. It has the material's colours and finish, and none of its relief.

struct Landing {
    vec3 position;
    vec3 faceNormal; // these two are on the ray's side
    vec3 normal;
    bool isFront;
    bool isMapped;
    vec2 lightmapUv;
    vec3 baseColor;
    float opacity;
    vec3 emission;
    float roughness;
    float metallic;
    float transmission;
};

vec3 linearFromSrgb(vec3 encoded) {
    return mix(encoded / 12.92, pow((encoded + 0.055) / 1.055, vec3(2.4)), greaterThan(encoded, vec3(0.04045)));
}

// Filters bilinearly, in the level whose texels are about `width` wide in texture coordinates.
vec4 readTracedMap(TracedMap map, vec2 uv, float width) {
    if (map.side == 0u) return vec4(1.0);
    uint level = uint(clamp(log2(max(width * float(map.side), 1.0)), 0.0, float(findMSB(map.side))));
    uint side = map.side >> level;
    uint first = map.firstTexel + (map.side * map.side - side * side) / 3u * 4u;
    vec2 at = uv * float(side) - 0.5;
    vec2 low = floor(at);
    uvec4 ends = uvec4(wrapped(low, vec2(side), map.wraps), wrapped(low + 1.0, vec2(side), map.wraps));
#define tracedTexel(x, y) unpackUnorm4x8(tracedTexels[first + y * side + x])
    return mix(mix(tracedTexel(ends.x, ends.y), tracedTexel(ends.z, ends.y), at.x - low.x),
               mix(tracedTexel(ends.x, ends.w), tracedTexel(ends.z, ends.w), at.x - low.x), at.y - low.y);
}

vec3 unpackedNormal(uint fields) {
    return vec3(ivec3(uvec3(fields) << uvec3(22u, 12u, 2u)) >> 22);
}

// Of the three projections, the one that faces the surface most.
vec2 projectedUv(vec3 point, vec3 normal) {
    vec3 size = abs(normal);
    if (size.x >= size.y && size.x >= size.z) return vec2(-sign(normal.x) * point.z, -point.y);
    return size.y >= size.z ? vec2(point.x, sign(normal.y) * point.z) : vec2(sign(normal.z) * point.x, -point.y);
}

// `width` is that of the beam which the ray stands for.
Landing landingAt(Crossing crossing, vec3 origin, vec3 direction, float width, out TracedMaterial own) {
    TracedCopy copy = tracedCopies[crossing.copy];
    TracedTriangle triangle = tracedTriangles[crossing.triangle];
    TracedVertex a = tracedVertices[triangle.firstVertex];
    TracedVertex b = tracedVertices[triangle.secondVertex];
    TracedVertex c = tracedVertices[triangle.thirdVertex];
    own = materialOf(triangle.firstVertex);
    vec3 weights = vec3(1.0 - crossing.weights.x - crossing.weights.y, crossing.weights);

    // Normals go to the scene's space by the transpose of the matrix that comes from there.
    mat3 normalToScene = mat3(copy.firstRow.xyz, copy.secondRow.xyz, copy.thirdRow.xyz);
    vec3 doubledArea = normalToScene * cross(triangle.second - triangle.first, triangle.third - triangle.first)
                       / abs(determinant(normalToScene));
    vec3 front = unitOr(doubledArea / max(length(doubledArea), 1e-30), -direction);
    vec3 normal = mat3(unpackedNormal(a.normal), unpackedNormal(b.normal), unpackedNormal(c.normal)) * weights;

    Landing landing;
    landing.position = origin + direction * crossing.distance;
    landing.isFront = dot(front, direction) < 0.0;
    landing.faceNormal = landing.isFront ? front : -front;
    landing.normal = unitOr(normalToScene * normal, front) * (landing.isFront ? 1.0 : -1.0);
    landing.isMapped = a.isMapped != 0u;
    uvec3 corners = landing.isFront ? uvec3(a.lightmapUvs.x, b.lightmapUvs.x, c.lightmapUvs.x)
                                    : uvec3(a.lightmapUvs.y, b.lightmapUvs.y, c.lightmapUvs.y);
    vec2 inMesh = mat3x2(unpackUnorm2x16(corners.x), unpackUnorm2x16(corners.y), unpackUnorm2x16(corners.z)) * weights;
    landing.lightmapUv = inMesh * copy.lightmapTransform.xy + copy.lightmapTransform.zw;

    vec2 uv = mat3x2(a.uv, b.uv, c.uv) * weights;
    float uvPerUnit = sqrt(abs(determinant(mat2(b.uv - a.uv, c.uv - a.uv))) / max(length(doubledArea), 1e-30));
    if (own.triplanarRepeat.x > 0.0) {
        uv = projectedUv(landing.position + lighting.traced.centre, front) / own.triplanarRepeat;
        uvPerUnit = 1.0 / own.triplanarRepeat.x;
    }
    // At a slant the beam's footprint is long, and this is the side of a square as large.
    float uvWidth = uvPerUnit * width * inversesqrt(max(-dot(landing.faceNormal, direction), 0.05));

    vec4 mapped = readTracedMap(own.colorMap, uv, uvWidth);
    vec4 color = own.baseColor * vec4(linearFromSrgb(mapped.rgb), mapped.a);
    color *= mat3x4(unpackUnorm4x8(a.color), unpackUnorm4x8(b.color), unpackUnorm4x8(c.color)) * weights;
    landing.baseColor = color.rgb;
    landing.opacity = (own.traits & IS_MASKED) != 0u    ? float(color.a >= own.alphaCutoff)
                      : (own.traits & IS_BLENDED) != 0u ? color.a
                                                        : 1.0;
    landing.emission =
        own.emission * linearFromSrgb(readTracedMap(own.emissionMap, uv, uvWidth).rgb) * groupFactor(own.group);
    vec3 finish = readTracedMap(own.finishMap, uv, uvWidth).rgb;
    landing.roughness = own.roughness * finish.x;
    landing.metallic = own.metallic * finish.y;
    landing.transmission = own.transmission * finish.z * (1.0 - landing.metallic);
    return landing;
}
