//! How much of the sky each place sees, for scenes that have no bake: a coarse volume, filled by rays on the host.

use glam::{Quat, UVec3, Vec3, Vec3Swizzles};
use rayon::prelude::*;

use crate::geometry::sampling::{cosine_direction, r2, sphere_directions};
use crate::scene::Bounds;
use crate::world::World;

const CELLS: f32 = 12_000.0;
const MOST_ACROSS: f32 = 96.0;
/// They give the visibility beside a plane to within 4%.
const RAYS: u32 = 48;
/// One ray from each of so many points finds what there is to cast a shadow.
const SCOUTS: u32 = 1024;
const LEAST_HITS: usize = 16;
/// A cell that sees this fraction of backs is inside something, or behind a room's wall. It is made dark, so that it
/// leaks no light into the corners beside it.
const MOST_BACKS: f32 = 0.3;

pub struct SkyVisibility {
    /// In the scene's space.
    pub bounds: Bounds,
    pub size: UVec3,
    /// b and a, as `skyVisibilities` in shaders/forward/ambient.glsl reads them.
    pub texels: Vec<[u8; 4]>,
}

impl SkyVisibility {
    /// `None` if the scene hides next to no sky from itself.
    pub fn new(world: &World) -> Option<Self> {
        world.prepare_rays();
        let around = shaded_region(world)?;
        // A flat region has few cells one way, so the others may have more.
        let widths = (0..).map(|step| around.size().max_element() / MOST_ACROSS * 1.05f32.powi(step));
        let (cell, size) = widths
            .map(|cell| (cell, (around.size() / cell).ceil() + 2.0))
            .find(|(_, size)| size.element_product() <= CELLS)?;
        let (min, size, directions) =
            (around.centre() - size * cell / 2.0, size.as_uvec3(), Vec::from_iter(sphere_directions(RAYS)));

        let texel = |index: u32| {
            let centre = min + ((index / UVec3::new(1, size.x, size.x * size.y) % size).as_vec3() + 0.5) * cell;
            // Each cell turns its rays another way, which leaves no streaks.
            let (turn, mut open, mut backs) =
                (Quat::from_rotation_z(std::f32::consts::TAU * r2(index).x), glam::Vec4::ZERO, 0.0);
            for direction in directions.iter().map(|direction| (turn * *direction).yzx()) {
                match world.hit(centre, direction) {
                    None => open += direction.extend(1.0) / RAYS as f32,
                    Some(hit) => backs += f32::from(hit.is_black) / RAYS as f32,
                }
            }
            let open = if backs > MOST_BACKS { glam::Vec4::ZERO } else { open };
            (255.0 * (open + Vec3::splat(0.5).extend(0.0))).round().as_u8vec4().into()
        };
        let bounds = Bounds::of([min, min + size.as_vec3() * cell].map(|corner| world.to_scene(corner)));
        Some(Self { bounds, size, texels: (0..size.element_product()).into_par_iter().map(texel).collect() })
    }
}

/// Around nine tenths of the points that hide sky from others, and a little beyond. So a house on a vast ground has the
/// cells to itself.
fn shaded_region(world: &World) -> Option<Bounds> {
    let scouts = (0..).zip(world.scatter(SCOUTS, |_| true));
    let hits =
        scouts.filter_map(|(number, (origin, normal))| world.hit(origin, cosine_direction(normal, r2(3 * number))));
    let mut hits: Vec<_> = hits.map(|hit| hit.origin).collect();
    if hits.len() < LEAST_HITS {
        return None;
    }
    let mut most = Bounds::EMPTY;
    for axis in 0..3 {
        hits.sort_by(|a, b| a[axis].total_cmp(&b[axis]));
        (most.min[axis], most.max[axis]) = (hits[hits.len() / 20][axis], hits[hits.len() - 1 - hits.len() / 20][axis]);
    }
    let (near, whole) = (most.grown(0.4 * most.size().max_element() + 1e-4), world.scene.bounds());
    Some(Bounds { min: near.min.max(world.to_unit(whole.min)), max: near.max.min(world.to_unit(whole.max)) })
}
