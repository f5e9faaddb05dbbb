//! Finds the charts that are *hidden*: inside something or pressed against it, where neither light nor a viewer gets.

use std::hash::BuildHasher;

use glam::Vec3;
use rustc_hash::FxBuildHasher;

use super::Surfaces;
use super::charts::Group;
use crate::geometry::point_in_triangle;
use crate::geometry::sampling::{cosine_direction, r2};
use crate::radiosity::plan::survey::is_open;
use crate::world::World;

/// A chart is searched for open space from this many points, and from one more for each square of 4x4 texels.
const LEAST_SEARCHES: usize = 6;
/// Steps of a walk in search of open space. Three find the way out of a cupboard.
const WALK_STEPS: u32 = 3;

/// Whether no short random walk from the chart reaches open space. `long_path` is the survey's.
pub fn is_hidden(world: &World, long_path: f32, surfaces: &Surfaces, group: &Group) -> bool {
    // It has no area to be seen by, and may lie in the very plane of a wall.
    if group.sides.iter().all(|&side| surfaces.is_sliver(side, world.ray_offset)) {
        return true;
    }
    let area: f32 = group.sides.iter().map(|&side| surfaces.area(side)).sum();
    let count = LEAST_SEARCHES + (area / (4.0 * group.texel).powi(2)) as usize;
    // The points are spread evenly by area.
    let mut searched = 0;
    let mut passed = 0.0;
    for &side in &group.sides {
        passed += surfaces.area(side);
        while (searched as f32 + 0.5) * area <= passed * count as f32 && searched < count {
            // By its place and not its number, so that a cut elsewhere in the tile leaves the answer as it was.
            let place = FxBuildHasher.hash_one(bytemuck::cast::<_, [u32; 9]>(surfaces.corners(side))) as u32;
            let seed = place.wrapping_add(searched as u32);
            let origin = surfaces.origin(&surfaces.sample(world, side, point_in_triangle(r2(seed.wrapping_mul(3)))));
            if finds_open_space(world, long_path, origin, surfaces.normal(side), side % 2 == 1, seed) {
                return false;
            }
            searched += 1;
        }
    }
    true
}

fn finds_open_space(
    world: &World,
    long_path: f32,
    mut origin: Vec3,
    mut normal: Vec3,
    mut is_back: bool,
    seed: u32,
) -> bool {
    for step in 0..WALK_STEPS {
        match world.hit(origin, cosine_direction(normal, r2(seed.wrapping_mul(7u32.pow(step))))) {
            hit if is_open(hit.as_ref(), is_back, long_path) => return true,
            Some(hit) if !hit.is_black => (origin, normal, is_back) = (hit.origin, hit.normal, hit.is_back),
            _ => break,
        }
    }
    false
}
