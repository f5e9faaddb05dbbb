//! The space in which the world's lengths are given: the scene's own, centred and scaled.

use bytemuck::{Pod, Zeroable};
use glam::Vec3;

use crate::geometry::{Bounds, triangle_area};
use crate::scene::Scene;

/// How far above a surface its light is measured. It is some hundreds of times a float's rounding in this space.
const RAY_OFFSET: f32 = 3e-5;
/// The same where the scene's detail is a speck in it: some tens of times the rounding.
const LEAST_RAY_OFFSET: f32 = 1.5e-6;
/// In glTF's metres. Gaps narrower than the offset are missed, and a house has gaps of a centimetre however wide its land.
const MOST_RAY_OFFSET: f32 = 0.005;
/// A space serves an edited scene until that would get one whose unit or ray offset differs by this factor.
const MOST_DRIFT: f32 = 1.5;

/// All of a scene lies within this distance of its space's origin, since it lies in the cube from -1/2 to 1/2.
pub const RADIUS: f32 = 0.87;

#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Space {
    pub centre: Vec3,
    /// Scene units in one unit of this space.
    pub diagonal: f32,
    /// [`RAY_OFFSET`]. It is less for small detail and in a wide scene. It is greater far from the origin, where the
    /// scene's own coordinates are coarse.
    pub ray_offset: f32,
}

impl Space {
    /// The space in which the scene is centred, and its diagonal is 1.
    pub fn of(scene: &Scene) -> Self {
        let bounds = scene.bounds();
        let diagonal = bounds.diagonal().max(1e-30);
        let rounding = f32::EPSILON * bounds.min.abs().max(bounds.max.abs()).max_element() / diagonal;
        let for_detail = RAY_OFFSET * 4.0 * detail_size(scene, diagonal);
        let wanted_offset = for_detail.min(MOST_RAY_OFFSET / diagonal);
        let ray_offset = wanted_offset.clamp(LEAST_RAY_OFFSET, RAY_OFFSET).max(2.0 * rounding);
        Self { centre: bounds.centre(), diagonal, ray_offset }
    }

    /// Whether this space, which was made for an earlier version of a scene, still serves it. `own` is the space that
    /// the scene would get now.
    pub fn serves(self, scene: &Scene, own: Self) -> bool {
        let is_near = |kept: f32, wanted: f32| kept.max(wanted) <= MOST_DRIFT * kept.min(wanted);
        let cube = Bounds::of([self.centre]).grown(self.diagonal / 2.0);
        let bounds = scene.bounds();
        let holds_scene = cube.contains(bounds.min) && cube.contains(bounds.max);
        self == own || (holds_scene && is_near(self.diagonal, own.diagonal) && is_near(self.ray_offset, own.ray_offset))
    }
}

/// The width of the region where a scene has its detail, over its `diagonal`. That region is the box around the smallest
/// three quarters of its triangles, without those of lamps.
fn detail_size(scene: &Scene, diagonal: f32) -> f32 {
    let mut total_area = 0.0;
    let mut sized = Vec::new();
    for mesh in &scene.meshes {
        let is_lamp = scene.materials[mesh.material].emits();
        for (_, corners, copies) in mesh.sampled_triangles() {
            let area = triangle_area(corners.map(|corner| (corner - corners[0]) / diagonal));
            total_area += copies * f64::from(area);
            if area > 0.0 && !is_lamp {
                sized.push((area, Bounds::of(corners)));
            }
        }
    }
    // One stray object far away stretches the bounds, but adds no area.
    let by_area = 2.0 * total_area.sqrt() as f32;
    let smaller = sized.len() * 3 / 4;
    if smaller < 8 {
        return by_area;
    }
    sized.select_nth_unstable_by(smaller, |a, b| a.0.total_cmp(&b.0));
    let detail = sized[..smaller].iter().fold(Bounds::EMPTY, |all, &(_, bounds)| all.union(bounds));
    by_area.min(detail.diagonal() / diagonal)
}
