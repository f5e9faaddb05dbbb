// A lamp's image in mirrors; see src/radiosity/direct/images.rs. For the lamp itself, all these change nothing.

// A point has w 1, and a direction w 0.
vec3 mirrored(vec4 plane, vec3 vector, float w) {
    return vector - 2.0 * dot(plane, vec4(vector, w)) * plane.xyz;
}

// From the texels' side of the mirrors to where the lamp takes them to be.
vec3 unfolded(vec3 vector, float w) {
    return mirrored(lamp.mirrors[1], mirrored(lamp.mirrors[0], vector, w), w);
}

// From the lamp's side to where the texels take it to be.
vec3 refolded(vec3 vector, float w) {
    return mirrored(lamp.mirrors[0], mirrored(lamp.mirrors[1], vector, w), w);
}
