// The part of the layers' weights that a vertex knows. src/surface/stack/mod.rs has the same formula.

// They are not clamped yet, so that a blend which starts within a triangle stays where it starts.
vec4 vertexWeights(vec4 color, vec3 normal) {
    float slope = acos(clamp(normal.y / max(length(normal), 1e-30), -1.0, 1.0));
    return stack.evenWeights + stack.weightsPerRadian * slope
           + stack.weightsFromColor * (meshHas(VERTEX_COLORS) ? color : vec4(1.0));
}

// A displaced vertex takes its slope from its direction of displacement, which all faces that meet there agree on.
// That is zero where the vertex stays on its polygon.
vec4 displacedVertexWeights(vec4 color, vec3 normal, vec3 direction) {
    return vertexWeights(color, direction == vec3(0.0) ? normal : direction);
}
