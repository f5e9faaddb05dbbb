// A material that hides its repeats, under one layer: the same map, as two repeats.

const LAYERS = ReliefLayers(1u, vec4f(0.1), vec4f(1.0), vec4f(1.0));
const WEIGHTS = vec4f(0.45, 0.0, 0.0, 0.0);

fn reliefMapHeight(layer: u32, uv: vec2f, level: f32) -> vec2f {
    let heightAndWidth = textureSampleLevel(cones, trilinear, uv, level).rg;
    return vec2f(heightAndWidth.x, 1.0 / max(heightAndWidth.y, 1e-9));
}

fn reliefLayerHeight(layer: u32, uv: vec2f, level: f32) -> vec2f {
    let repeats = f32(layer + 1u);
    return reliefTiledHeight(layer, reliefTiles(repeats * uv, vec2f(1.0)), level) * vec2f(1.0, repeats);
}

fn reliefHeight(uv: vec2f, level: f32) -> f32 {
    return reliefLayeredHeight(LAYERS, WEIGHTS, uv, level).x;
}

fn reliefCone(uv: vec2f, level: f32) -> vec2f {
    let heightAndSlope = reliefLayeredHeight(LAYERS, WEIGHTS, uv, level);
    // The weights are even here, so nothing sinks. With a mask, give its steepest change in place of the zeros.
    let slope = heightAndSlope.y + reliefLayerSinking(LAYERS, vec4f(0.0));
    return vec2f(heightAndSlope.x, 1.0 / max(slope, 1.0));
}
