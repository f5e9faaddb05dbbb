// The ground as the prism of one large triangle.

fn cornerAt(uv: vec2f) -> ReliefCorner {
    return ReliefCorner(vec3f(4.0 * uv.x, -4.0 * uv.y, 0.0), vec3f(0.0, 0.0, 1.0), 1.0, uv, 0.0);
}

fn throughPrism(relief: Relief, entry: ReliefEntry) -> ReliefHit {
    let corners = array(cornerAt(vec2f(-1.0, 1.0)), cornerAt(vec2f(2.0, 1.0)), cornerAt(vec2f(0.5, -1.0)));
    let span = vec2f(-1.002, 0.002) * relief.scale;
    let prism = ReliefPrism(corners[0], corners[1], corners[2], span, vec3f(0.0));
    let eye = ReliefEye(cornerAt(entry.uv).position + entry.toEye, -entry.toEye, vec2f(0.0), false);
    let weights = reliefShell(relief, prism, eye).weights;
    return ReliefHit(weights.x * prism.a.uv + weights.y * prism.b.uv + weights.z * prism.c.uv, vec3f(0.0));
}
