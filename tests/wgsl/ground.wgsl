// A square of four units at y = 0, seen through a technique of the library. The test appends the technique's listing, its
// `technique` function, the `reliefHeight` and `reliefCone` of the material, and the constants EYE, FOV, SIZE and DEPTH.

@group(0) @binding(0) var cones: texture_2d<f32>;
@group(0) @binding(1) var distances: texture_3d<f32>;
@group(0) @binding(2) var trilinear: sampler;
@group(0) @binding(3) var nearest: sampler;

fn reliefDistance(place: vec3f, level: f32) -> f32 {
    return textureSampleLevel(distances, nearest, vec3f(fract(place.xy), place.z), level).r * 255.0 / 8.0;
}

@vertex
fn cover(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return vec4f(4.0 * f32(corner & 1u) - 1.0, 4.0 * f32(corner >> 1u) - 1.0, 0.0, 1.0);
}

// The texture coordinates that are seen, and the normal's x and z.
@fragment
fn trace(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    let back = normalize(EYE);
    let right = normalize(cross(vec3f(0.0, 1.0, 0.0), back));
    let fromCentre = (2.0 * pixel.xy / SIZE - 1.0) * tan(radians(FOV) / 2.0);
    let ray = normalize(fromCentre.x * right - fromCentre.y * cross(back, right) - back);
    let uv = (EYE - ray * EYE.y / ray.y).xz / 4.0 + 0.5;

    // Tangent space has the world's x, -z and y.
    let entry = ReliefEntry(uv, vec2f(4.0, 0.0), vec2f(0.0, -4.0), vec3f(-ray.x, ray.z, -ray.y));
    let texels = vec2f(textureDimensions(cones));
    let relief = Relief(DEPTH, 1.0, texels, reliefLevel(dpdx(uv) * texels, dpdy(uv) * texels), 128u, 6u);
    let hit = technique(relief, entry);
    let normal = reliefBump(relief, entry, hit.uv);
    return vec4f(hit.uv, normal.x, -normal.y);
}

// For the techniques whose maps hold on whole mip levels alone.
fn onWholeLevel(relief: Relief) -> Relief {
    return Relief(relief.scale, relief.mid, relief.texels, round(relief.level), relief.searchSteps, relief.refineSteps);
}

// For those that search in equal steps.
fn inEqualSteps(relief: Relief) -> Relief {
    return Relief(relief.scale, relief.mid, relief.texels, relief.level, 48u, relief.refineSteps);
}
