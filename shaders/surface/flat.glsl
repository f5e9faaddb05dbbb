// The polygon as it is.

Hit flatSurface(Surface surface) {
    return Hit(surface.uv, vec3(0.0, 0.0, 1.0), vec3(0.0));
}
