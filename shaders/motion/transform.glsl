// How each attribute of a vertex follows an affine transform, also one that mirrors it or scales it unevenly.
// `VertexTransform` in src/scene/instancing.rs does the same on the host.

struct Transform {
    mat3 linear;
    vec3 translation;
    // The linear part over its greatest scale, so that products of its columns neither overflow nor vanish.
    mat3 shape;
    // -1 if it mirrors, and else 1.
    float handedness;
};

Transform transformOfRows(vec4 x, vec4 y, vec4 z) {
    mat3 linear = transpose(mat3(x.xyz, y.xyz, z.xyz));
    vec3 largest = max(abs(x.xyz), max(abs(y.xyz), abs(z.xyz)));
    mat3 shape = linear * (1.0 / max(max(largest.x, largest.y), max(largest.z, 1e-30)));
    return Transform(linear, vec3(x.w, y.w, z.w), shape, determinant(shape) < 0.0 ? -1.0 : 1.0);
}

// Neighbouring patches and passes must land on the same bits, so the compiler may not regroup what is marked with this.
// A kernel that places each vertex once for all passes defines it as nothing, since `precise` is slow on Metal.
#ifndef REPEATABLE
#define REPEATABLE precise
#endif

vec3 unitOrZero(vec3 vector) {
    REPEATABLE vec3 unit = vector * inversesqrt(max(dot(vector, vector), 1e-30));
    return unit;
}

// The origin is taken from the translation first, which keeps a far-off scene precise.
vec3 transformedPoint(Transform transform, vec3 point, vec3 origin) {
    REPEATABLE vec3 relative = transform.linear * point + (transform.translation - origin);
    return relative;
}

// The cofactors are the inverse transpose times the determinant, and exist even where a scale is zero.
vec3 transformedNormal(Transform transform, vec3 normal) {
    mat3 shape = transform.shape;
    REPEATABLE mat3 cofactors = mat3(cross(shape[1], shape[2]), cross(shape[2], shape[0]), cross(shape[0], shape[1]));
    REPEATABLE vec3 turned = cofactors * normal * transform.handedness;
    return unitOrZero(turned);
}

vec4 transformedTangent(Transform transform, vec4 tangent) {
    return vec4(unitOrZero(transform.shape * tangent.xyz), tangent.w * transform.handedness);
}

// A direction of displacement has w = 1 where it is a normal, and 0 where it is the mitre of a hard edge.
bool isNormal(vec4 direction) {
    return direction.w > 0.5;
}

// A mitre turns with the mesh but keeps its length, since relief is as deep on a scaled instance as on any other.
vec4 transformedDirection(Transform transform, vec4 direction) {
    mat3 shape = transform.shape;
    REPEATABLE vec3 mitre = mat3(unitOrZero(shape[0]), unitOrZero(shape[1]), unitOrZero(shape[2])) * direction.xyz;
    return vec4(isNormal(direction) ? transformedNormal(transform, direction.xyz) : mitre, direction.w);
}

// The root mean square of its scales along the three axes.
float meanScale(Transform transform) {
    mat3 linear = transform.linear;
    REPEATABLE float squares = dot(linear[0], linear[0]) + dot(linear[1], linear[1]) + dot(linear[2], linear[2]);
    return sqrt(max(squares / 3.0, 1e-30));
}
