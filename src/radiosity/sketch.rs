//! A first, rough bake of a large scene, for a viewer to show while the real one runs.
//!
//! Only the largest triangles are baked, with few texels. Each of the rest borrows the light of a place nearby that
//! faces the same way.

use glam::{Vec3, Vec4, Vec4Swizzles};
use rustc_hash::FxHashMap;

use super::baker::Baker;
use super::options::{BakeOptions, Quality};
use super::progress::Monitor;
use crate::Result;
use crate::geometry::triangle_area;
use crate::scene::{Mesh, Scene};

/// A smaller scene has a quick enough draft.
const LEAST_TRIANGLES: usize = 8000;
/// Enough for a level's walls and floors.
const TRIANGLES: usize = 800;
const TEXELS: f32 = 2500.0;
/// An emitter is ranked as if it were this many times as large, since it lights far more than itself.
const EMITTER_GAIN: f32 = 1e4;
const NEARBY_PLACES: usize = 9;
/// A place that faces another way counts as this many times as far off.
const OTHER_FACING: f32 = 3.0;

impl Baker {
    /// `None` for a scene that needs no sketch.
    pub(crate) fn sketch(&mut self, scene: &Scene, monitor: &mut Monitor) -> Result<Option<Scene>> {
        // A sky dome has the largest triangles of all, and takes no part in a bake.
        let area = |mesh: &Mesh, triangle: &[u32; 3]| {
            if mesh.baking.is_backdrop() { 0.0 } else { triangle_area(mesh.corners(*triangle)) }
        };
        let rank = |mesh: &Mesh, triangle: &[u32; 3]| {
            area(mesh, triangle) * if scene.materials[mesh.material].emits() { EMITTER_GAIN } else { 1.0 }
        };
        scene.check()?;
        let of_all = scene.meshes.iter().flat_map(|mesh| mesh.triangles.iter().map(|triangle| rank(mesh, triangle)));
        let mut ranks: Vec<_> = of_all.collect();
        if ranks.len() < LEAST_TRIANGLES {
            return Ok(None);
        }
        let least = *ranks.select_nth_unstable_by(TRIANGLES, |a, b| b.total_cmp(a)).1;

        let (mut large, mut total) = (scene.clone(), 0.0);
        let mut small = std::mem::take(&mut large.meshes);
        for mesh in &mut small {
            let (taken, left): (Vec<_>, _) = mesh.triangles.iter().partition(|&each| rank(mesh, each) > least);
            total += taken.iter().map(|triangle| area(mesh, triangle)).sum::<f32>();
            // Without the vertices of the rest, which every stage would otherwise walk.
            large.meshes.push(mesh.split_by(taken.into_iter().map(|triangle| (triangle, [Vec4::ZERO; 3]))).0);
            mesh.triangles = left;
        }
        if total == 0.0 {
            return Ok(None);
        }
        let texel = (total / TEXELS).sqrt();
        let options = BakeOptions {
            quality: Quality::Draft,
            texel_size: Some(texel),
            hemicube_size: Some(8),
            residual: Some(0.05),
            ..BakeOptions::default()
        };
        monitor.warns = false;
        let mut lit = self.bake_monitored(&large, &options, monitor)?.scene;

        let (mut places, mut borrowed) = (places(&lit), FxHashMap::default());
        for mesh in small.iter().filter(|mesh| !mesh.triangles.is_empty()) {
            let (mesh, lightmap_uvs) = mesh.split_by(mesh.triangles.iter().map(|&triangle| {
                let (middle, facing) = middle_and_facing(mesh.corners(triangle));
                let known = borrowed.entry(((middle / texel).floor().as_ivec3(), facing));
                (triangle, [*known.or_insert_with(|| typical_uvs(&mut places, middle, facing)); 3])
            }));
            lit.meshes.push(Mesh { lightmap_uvs, ..mesh });
        }
        Ok(Some(lit))
    }
}

/// The middle of a baked triangle.
struct Place {
    point: Vec3,
    facing: usize,
    uvs: Vec4,
    brightness: f32,
}

fn places(lit: &Scene) -> Vec<Place> {
    let Some(lightmap) = &lit.lightmap else { return Vec::new() };
    let (size, irradiance) = (lightmap.size, lightmap.irradiance());
    let middle = |mesh: &Mesh, triangle: [u32; 3]| {
        let uvs = triangle.iter().map(|&vertex| mesh.lightmap_uvs[vertex as usize]).sum::<Vec4>() / 3.0;
        let texel = (uvs.xy() * size.as_vec2()).as_uvec2().min(size - 1);
        let brightness = irradiance[(texel.y * size.x + texel.x) as usize].element_sum();
        let (point, facing) = middle_and_facing(mesh.corners(triangle));
        Place { point, facing, uvs, brightness }
    };
    let mapped = lit.meshes.iter().filter(|mesh| !mesh.lightmap_uvs.is_empty());
    mapped.flat_map(|mesh| mesh.triangles.iter().map(|&triangle| middle(mesh, triangle))).collect()
}

/// With the number, 0 to 5, of the side of a cube that faces most like it.
fn middle_and_facing([a, b, c]: [Vec3; 3]) -> (Vec3, usize) {
    let normal = (b - a).cross(c - a);
    let axis = normal.abs().max_position();
    ((a + b + c) / 3.0, 2 * axis + usize::from(normal[axis] < 0.0))
}

/// Of the place of median brightness among those nearby. The very nearest may well lie in a dark crack.
fn typical_uvs(places: &mut [Place], point: Vec3, facing: usize) -> Vec4 {
    let remoteness = |place: &Place| {
        place.point.distance_squared(point) * if place.facing == facing { 1.0 } else { OTHER_FACING * OTHER_FACING }
    };
    let Some(last) = NEARBY_PLACES.min(places.len()).checked_sub(1) else { return Vec4::ZERO };
    places.select_nth_unstable_by(last, |a, b| remoteness(a).total_cmp(&remoteness(b)));
    places[..=last].select_nth_unstable_by(last / 2, |a, b| a.brightness.total_cmp(&b.brightness)).1.uvs
}
