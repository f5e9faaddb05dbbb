// A material with one map.

fn reliefCone(uv: vec2f, level: f32) -> vec2f {
    return textureSampleLevel(cones, trilinear, uv, level).rg;
}

fn reliefHeight(uv: vec2f, level: f32) -> f32 {
    return reliefCone(uv, level).x;
}
