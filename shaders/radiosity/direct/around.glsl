// Looks at the texels around one, in the includer's table `raySums`.

// The visibility at a step from a pixel, with w 1; or all 0 where there is no texel that faces the lamp.
vec4 visibilityAt(uint pixel, ivec2 step) {
    // A step beyond the left or the top wraps round to a very large number.
    uvec2 at = uvec2(pixel % lamp.imageWidth, pixel / lamp.imageWidth) + uvec2(step);
    bool isInside = all(lessThan(at, uvec2(lamp.imageWidth, lamp.imageHeight)));
    vec4 sums = raySums(isInside ? at.y * lamp.imageWidth + at.x : 0u) * float(isInside);
    return sums / max(sums.w, 1e-30);
}
