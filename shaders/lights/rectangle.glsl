// The light of a glowing rectangle, by Lambert's formula for a polygon. The bake and the forward pass both use it.

// Beyond so many of its half diagonals, a rectangle is a point to within 0.1%, and the formula's terms would cancel.
const float RECTANGLE_AS_POINT = 48.0;

// An edge's term: the unit normal of its plane through the point, times the angle that it spans.
vec3 edgeTerm(vec3 start, vec3 end) {
    vec3 normal = cross(start, end - start);
    float sine = length(normal);
    float cosine = dot(start, end);
    // `atan` may be off by more than a small angle is wide, so that takes the first terms of the series.
    float tangent = sine / max(cosine, 1e-30);
    float angle = tangent < 0.1 ? tangent * (1.0 - tangent * tangent / 3.0) : atan(sine, cosine);
    return normal * (angle / max(sine, 1e-30));
}

// The integral of radiance times direction, over the part of a rectangle that is above a point's horizon. Its product
// with the `normal` is the irradiance. The rectangle has unit intensity along `forward`, and `centre` is from the
// point.
vec3 rectangleLight(vec3 centre, vec3 forward, vec3 up, vec2 halfSize, vec3 normal) {
    float height = -dot(centre, forward);
    float squared = dot(centre, centre);
    if (height <= 0.0) return vec3(0.0);
    if (squared > RECTANGLE_AS_POINT * RECTANGLE_AS_POINT * dot(halfSize, halfSize)) {
        return centre * (height / (squared * squared));
    }

    // In units of the rectangle's size, so that no product leaves the range of floats.
    float unit = length(halfSize);
    vec3 across = cross(forward, up) * (halfSize.x / unit);
    vec3 along = up * (halfSize.y / unit);
    centre /= unit;
    vec3 corners[4] = {centre - across - along, centre + across - along, centre + across + along,
                       centre - across + along};
    vec3 sum = vec3(0.0);
    // Where the outline sinks below the horizon, and where it rises again.
    vec3 sinking = centre;
    vec3 rising = centre;
    [[unroll]] for (uint corner = 0u; corner < 4u; corner++) {
        vec3 start = corners[corner];
        vec3 end = corners[(corner + 1u) % 4u];
        float startHeight = dot(start, normal);
        float endHeight = dot(end, normal);
        if (startHeight < 0.0 && endHeight < 0.0) continue;
        vec3 onHorizon = mix(start, end, abs(startHeight) / max(abs(startHeight) + abs(endHeight), 1e-30));
        if (startHeight < 0.0) start = rising = onHorizon;
        if (endHeight < 0.0) end = sinking = onHorizon;
        sum += edgeTerm(start, end);
    }
    sum += edgeTerm(sinking, rising);
    float radiance = 1.0 / (4.0 * halfSize.x * halfSize.y);
    return 0.5 * radiance * sum;
}
