//! The showcase's materials.

use std::f32::consts::{PI, TAU};

use glam::{IVec3, UVec2, Vec2, Vec3};

use super::noise::{self, Tiling, random, smoothstep};
use super::painting::{Texel, material, pick, shoulder};
use crate::geometry::sampling::sphere_directions;
use crate::scene::Material;

/// The block of a running bond that holds `uv`, the offset from its middle, and the distance to its nearest joint.
fn running_bond(uv: Vec2, blocks: UVec2, seed: u32) -> (IVec3, Vec2, f32) {
    let row = (uv.y * blocks.y as f32) as i32;
    let shift = 0.5 * (row % 2) as f32 + 0.16 * random(IVec3::splat(row), seed);
    let at = uv * blocks.as_vec2() + Vec2::X * shift;
    let offset = (at - at.as_ivec2().as_vec2() - 0.5) / blocks.as_vec2();
    let to_joints = (0.5 / blocks.as_vec2() - offset.abs()).max(Vec2::splat(1e-5));
    let rounded = (to_joints.x.powi(-4) + to_joints.y.powi(-4)).sqrt().sqrt().recip();
    (IVec3::new(at.x as i32 % blocks.x as i32, row, 0), offset, rounded)
}

pub fn brick() -> Material {
    const CLAYS: [[f32; 3]; 5] =
        [[0.42, 0.27, 0.24], [0.58, 0.30, 0.22], [0.68, 0.36, 0.25], [0.73, 0.45, 0.31], [0.76, 0.58, 0.43]];
    let wear = Tiling::new(32, 3, 2);
    let grain = Tiling::new(128, 3, 3);
    let stain = Tiling::new(8, 3, 7);
    material("brick", UVec2::splat(1024), 1.6, 0.022, |uv| {
        let (id, offset, inset) = running_bond(uv, UVec2::new(6, 18), 1);
        let wear = wear.at(uv);
        let grain = grain.at(uv);
        let inset = inset - 0.0032 - 0.004 * (wear + 0.1).max(0.0) - 0.0007 * grain;
        let tilt = offset.dot(Vec2::new(random(id, 4) - 0.5, 2.0 * random(id, 5) - 1.0));
        let pits = smoothstep(0.38, 0.7, grain + 0.5 * wear);
        let face = 0.68 + 0.2 * random(id, 6) + 1.1 * tilt + 0.06 * wear + 0.025 * grain - 0.1 * pits;
        let mortar = 0.12 + 0.1 * wear + 0.06 * grain;
        let rise = shoulder(inset / 0.0042);
        let is_brick = smoothstep(-0.0003, 0.0006, inset);

        let stain = stain.at(uv);
        let clay = pick(&CLAYS, random(id, 8)) * (1.0 + 0.16 * wear + 0.14 * grain - 0.2 * pits);
        let clay = clay.lerp(Vec3::new(0.8, 0.74, 0.66), 0.5 * smoothstep(0.2, 0.8, stain + 0.45 * grain));
        Texel {
            height: mortar + (face - mortar) * rise,
            color: (Vec3::new(0.7, 0.67, 0.6) * (1.0 + 0.2 * grain + 0.2 * stain)).lerp(clay, is_brick),
            roughness: 0.92 - 0.14 * is_brick + 0.1 * grain,
            openness: 0.5 + 0.5 * smoothstep(-0.004, 0.004, inset),
        }
    })
}

pub fn cobbles() -> Material {
    const STONES: [[f32; 3]; 5] =
        [[0.47, 0.48, 0.5], [0.6, 0.58, 0.55], [0.69, 0.64, 0.56], [0.62, 0.55, 0.48], [0.74, 0.71, 0.66]];
    let warp_u = Tiling::new(16, 2, 11);
    let warp_v = Tiling::new(16, 2, 12);
    let lumps = Tiling::new(32, 3, 14);
    let grain = Tiling::new(256, 2, 15);
    let moss = Tiling::new(4, 3, 20);
    material("cobbles", UVec2::splat(1024), 3.0, 0.055, |uv| {
        let warp = Vec2::new(warp_u.at(uv), warp_v.at(uv));
        let cell = noise::voronoi((uv * 10.0 + 0.13 * warp).extend(0.0), 10, 13);
        let lumps = lumps.at(uv);
        let grain = grain.at(uv);
        let inset = cell.inset - 0.022 + 0.016 * lumps;
        let tilt = cell.offset.truncate().dot(Vec2::new(random(cell.id, 16), random(cell.id, 17)) - 0.5);
        let top = 0.6 + 0.18 * random(cell.id, 18) + 0.3 * tilt + 0.25 * cell.inset + 0.075 * lumps + 0.008 * grain;
        let earth = 0.1 + 0.1 * lumps + 0.05 * grain;
        let rise = shoulder(inset / 0.15);
        let is_stone = smoothstep(0.0, 0.025, inset);

        let stone = pick(&STONES, random(cell.id, 19)) * (1.0 + 0.14 * lumps + 0.13 * grain) * (0.82 + 0.18 * rise);
        let moss = smoothstep(0.0, 0.35, moss.at(uv));
        let joint = Vec3::new(0.39, 0.35, 0.29).lerp(Vec3::new(0.3, 0.37, 0.19), moss) * (1.0 + 0.5 * grain);
        Texel {
            height: earth + (top - earth) * rise,
            color: joint.lerp(stone, is_stone),
            roughness: 0.95 - 0.47 * rise * rise + 0.18 * lumps * is_stone,
            openness: 0.42 + 0.58 * smoothstep(-0.03, 0.11, inset),
        }
    })
}

pub fn limestone() -> Material {
    let dressing = Tiling::new(32, 4, 23);
    let grain = Tiling::new(256, 2, 24);
    material("limestone", UVec2::splat(1024), 2.4, 0.022, |uv| {
        let (id, _, inset) = running_bond(uv, UVec2::new(4, 8), 21);
        let dressing = dressing.at(uv + 0.3 * random(id, 22));
        let grain = grain.at(uv);
        let rise = shoulder((inset - 0.0012 + 0.002 * dressing) / 0.006);
        let face = 0.62 + 0.15 * random(id, 25) + 0.22 * dressing + 0.015 * grain;
        let stone = pick(&[[0.76, 0.69, 0.57], [0.84, 0.79, 0.69], [0.79, 0.76, 0.7]], random(id, 26));
        Texel {
            height: 0.1 + (face - 0.1) * rise,
            color: stone * (0.8 + 0.2 * rise + 0.08 * dressing + 0.07 * grain),
            roughness: 0.85,
            openness: 0.55 + 0.45 * rise,
        }
    })
}

pub fn plaster(name: &str, color: Vec3) -> Material {
    let strokes = Tiling::new(8, 4, 31);
    let grain = Tiling::new(128, 2, 32);
    let stain = Tiling::new(4, 5, 33);
    material(name, UVec2::splat(512), 2.5, 0.008, |uv| {
        let strokes = strokes.at(uv);
        let grain = grain.at(uv);
        Texel {
            height: 0.5 + 0.4 * strokes + 0.05 * grain,
            color: color * (1.0 + 0.1 * stain.at(uv) + 0.03 * grain),
            roughness: 0.8,
            openness: 1.0,
        }
    })
}

/// For a bed of this `size` in metres, with a wall along its right side. The wind has banked it up there, and rippled it.
pub fn sand_drift(size: Vec2) -> Material {
    const DEPTH: f32 = 0.6;
    const RIPPLE_METRES: f32 = 0.11;
    material("sand", UVec2::new(256, 1024), 1.0, DEPTH, |uv| {
        let at = (uv * size).extend(0.5);
        let swell = noise::solid(0.9 * at, 2, 61);
        let dunes = 0.62 + 0.38 * (TAU * (1.9 * uv.y + 0.35 * uv.x + 0.25 * swell) + 0.6).cos();
        let bank = smoothstep(0.02, 1.05, uv.x) * smoothstep(0.98, 0.75, uv.y);
        let ripple = (TAU * (at.y - 0.55 * at.x + 0.14 * noise::solid(2.5 * at, 2, 62)) / RIPPLE_METRES).sin();
        let grain = noise::solid(90.0 * at, 1, 63);
        Texel {
            height: 0.03 + 0.9 * bank * dunes + 0.002 / DEPTH * ripple,
            color: Vec3::new(0.86, 0.74, 0.54) * (1.0 + 0.02 * ripple + 0.07 * grain),
            roughness: 0.95,
            openness: 1.0,
        }
    })
}

/// For a sphere's longitude and latitude. The cracks are laid out in space, so nothing pinches at the poles.
pub fn cracked_boulder() -> Material {
    // With every seed on the sphere, every crack runs straight in.
    const STONES: usize = 64;
    let even = Vec::from_iter(sphere_directions(STONES as u32));
    let seeds: [_; STONES] = std::array::from_fn(|stone| {
        let id = IVec3::X * stone as i32;
        (id, (even[stone] + 0.42 * Vec3::from([47, 48, 49].map(|seed| random(id, seed) - 0.5))).normalize())
    });
    material("boulder", UVec2::new(1024, 512), 1.0, 0.15, |uv| {
        let (sin_polar, cos_polar) = (PI * uv.y).sin_cos();
        let around = Vec2::from_angle(TAU * uv.x);
        let at = Vec3::new(around.x * sin_polar, cos_polar, around.y * sin_polar);
        let lumps = noise::solid(at * 5.0, 4, 41);
        let grain = noise::solid(at * 60.0, 1, 46);
        let warped = at + 0.035 * Vec3::new(lumps, noise::solid(at * 4.0, 2, 55), -lumps);
        let cell = noise::nearest_cell(&seeds.map(|(id, seed)| (id, 2.5 * (warped - seed))));
        let lean = cell.offset.dot(Vec3::from([50, 51, 52].map(|seed| random(cell.id, seed) - 0.5)));
        // A steep wall with a sharp foot would be cut into saw teeth. So the walls are gentle, and the colour draws the crack.
        let rise = smoothstep(0.0, 0.13, cell.inset);
        let crack = smoothstep(0.0, 0.035, cell.inset);
        let face = 0.5 + 0.24 * random(cell.id, 53) + 0.36 * lean + 0.11 * lumps + 0.012 * grain;
        let stone = pick(&[[0.6, 0.5, 0.38], [0.7, 0.65, 0.57], [0.54, 0.53, 0.5]], random(cell.id, 54));
        Texel {
            height: 0.22 + (face - 0.22) * rise,
            color: stone * (0.8 + 0.2 * rise + 0.1 * lumps + 0.08 * grain) * (0.4 + 0.6 * crack),
            roughness: 0.7,
            openness: 0.3 + 0.7 * rise * rise,
        }
    })
}
