// The fragment is on the displaced surface already (see shaders/tessellation/). Its normal is still found per pixel,
// which keeps the detail that is finer than the triangles, and keeps the shading still while their number changes.

Hit tessellation(Surface surface) {
    return Hit(surface.uv, reliefNormal(surface, surface.uv), vec3(0.0));
}
