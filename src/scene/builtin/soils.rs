//! The valley's materials. One unit of their mesh's texture coordinates is a metre.

use glam::{UVec2, Vec2, Vec3};

use super::noise::{self, Tiling, random, smoothstep};
use super::painting::{Texel, material, pick, shoulder};
use crate::scene::Material;

const SIZE: UVec2 = UVec2::splat(512);

/// Stones of two sizes that a river has rounded, in a bed of gravel.
pub fn river_stones() -> Material {
    const STONES: [[f32; 3]; 6] = [
        [0.36, 0.37, 0.4],
        [0.52, 0.52, 0.52],
        [0.68, 0.65, 0.6],
        [0.6, 0.49, 0.4],
        [0.5, 0.46, 0.43],
        [0.78, 0.75, 0.7],
    ];
    let warp_u = Tiling::new(8, 2, 71);
    let warp_v = Tiling::new(8, 2, 72);
    let mottle = Tiling::new(32, 4, 73);
    let grain = Tiling::new(256, 1, 74);
    material("river stones", SIZE, 1.9, 0.11, |uv| {
        let warp = Vec2::new(warp_u.at(uv), warp_v.at(uv));
        let mottle = mottle.at(uv);
        let grain = grain.at(uv);
        let mut height = 0.06 + 0.05 * mottle + 0.03 * grain;
        let mut color = Vec3::new(0.4, 0.35, 0.29) * (1.0 + 0.6 * grain);
        // Each size has its stones across one repeat, and the height of its tallest.
        for (seed, across, tallest) in [(75, 22, 0.42), (85, 9, 1.0)] {
            let cell = noise::voronoi(((uv + 0.035 * warp) * across as f32).extend(0.0), across, seed);
            let size = random(cell.id, seed + 4);
            // A stone fills its cell at most, and a small one is round.
            let inset = cell.inset.min(0.26 + 0.42 * size - cell.offset.length()) - 0.02;
            let top = tallest * (0.45 + 0.5 * size) * shoulder(inset / (0.2 + 0.2 * size)) + 0.02 * mottle;
            let stone = pick(&STONES, random(cell.id, seed + 5)) * (1.0 + 0.18 * mottle + 0.12 * grain);
            color = color.lerp(stone, smoothstep(-0.01, 0.03, top - height));
            height = height.max(top);
        }
        Texel { height, color, roughness: 0.72 + 0.2 * mottle, openness: 1.0 }
    })
}

/// Dry sand, in low swells.
pub fn sand() -> Material {
    let swell = Tiling::new(4, 4, 91);
    let grain = Tiling::new(256, 2, 92);
    material("sand", SIZE, 1.9, 0.035, |uv| {
        let swell = swell.at(uv);
        let grain = grain.at(uv);
        Texel {
            height: 0.5 + 0.5 * swell + 0.018 * grain,
            color: Vec3::new(0.82, 0.71, 0.53) * (1.0 + 0.08 * swell + 0.1 * grain),
            roughness: 0.95,
            openness: 1.0,
        }
    })
}

/// Cushions of moss and short grass.
pub fn turf() -> Material {
    const GREENS: [[f32; 3]; 4] = [[0.24, 0.33, 0.13], [0.36, 0.45, 0.17], [0.5, 0.53, 0.22], [0.62, 0.57, 0.3]];
    let cushions = Tiling::new(16, 3, 101);
    let blades = Tiling::new(128, 3, 102);
    let dryness = Tiling::new(4, 4, 103);
    material("turf", SIZE, 2.4, 0.08, |uv| {
        let cushions = cushions.at(uv);
        let blades = blades.at(uv);
        let dryness = (0.42 + 0.45 * dryness.at(uv) + 0.25 * cushions).clamp(0.0, 0.999);
        Texel {
            height: 0.5 + 0.42 * cushions + 0.12 * blades,
            color: pick(&GREENS, dryness) * (1.0 + 0.4 * blades),
            roughness: 0.95,
            openness: 1.0,
        }
    })
}

/// Sandstone that frost has split into blocks.
pub fn crag() -> Material {
    const ROCKS: [[f32; 3]; 4] = [[0.58, 0.44, 0.34], [0.7, 0.54, 0.39], [0.66, 0.58, 0.5], [0.76, 0.64, 0.49]];
    let warp_u = Tiling::new(8, 4, 111);
    let warp_v = Tiling::new(8, 4, 112);
    let lumps = Tiling::new(8, 6, 113);
    material("crag", SIZE, 4.2, 0.3, |uv| {
        let warped = uv + 0.03 * Vec2::new(warp_u.at(uv), warp_v.at(uv));
        let lumps = lumps.at(uv);
        let mut height = 0.5 + 0.2 * lumps;
        let mut color = Vec3::ZERO;
        let mut cracks = 1.0;
        // Each size has its blocks across one repeat, and its share of the relief.
        for (seed, across, share) in [(114, 5, 0.7), (124, 14, 0.3)] {
            let cell = noise::voronoi((warped * across as f32).extend(0.0), across, seed);
            let lean =
                cell.offset.truncate().dot(Vec2::new(random(cell.id, seed + 4), random(cell.id, seed + 5)) - 0.5);
            let face = 0.25 * random(cell.id, seed + 6) + 0.6 * lean;
            height += share * (-0.3 + (face + 0.3) * shoulder(cell.inset / 0.16));
            color += share * pick(&ROCKS, random(cell.id, seed + 7));
            cracks *= 1.0 - 0.6 * share * smoothstep(0.05, 0.0, cell.inset);
        }
        Texel { height, color: color * cracks * (1.0 + 0.22 * lumps), roughness: 0.85, openness: 1.0 }
    })
}
