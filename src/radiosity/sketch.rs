//! A first, rough bake of a large scene, for a viewer to show while the real one runs.
//!
//! Only the largest triangles are baked, with few texels. The rest of each mesh borrows the light of one place nearby.

use glam::{Vec3, Vec4, Vec4Swizzles};

use super::baker::Baker;
use super::progress::Monitor;
use super::settings::{BakeOptions, Quality};
use crate::Result;
use crate::geometry::triangle_area;
use crate::scene::{Mesh, Scene};

/// Enough for a level's walls and floors. A scene with under four times as many has a quick enough draft.
const TRIANGLES: usize = 2000;
const TEXELS: f32 = 8000.0;
/// An emitter is ranked as if it were this many times as large, since it lights far more than itself.
const EMITTER_GAIN: f32 = 1e4;
const LEAST_PLACES: usize = 32;

impl Baker {
    /// `None` for a scene that needs no sketch.
    pub(crate) fn sketch(&mut self, scene: &Scene, monitor: &mut Monitor) -> Result<Option<Scene>> {
        let area = |mesh: &Mesh, triangle: &[u32; 3]| triangle_area(mesh.corners(*triangle));
        let rank = |mesh: &Mesh, triangle: &[u32; 3]| {
            area(mesh, triangle) * if scene.materials[mesh.material].emits() { EMITTER_GAIN } else { 1.0 }
        };
        scene.check()?;
        let of_all = scene.meshes.iter().flat_map(|mesh| mesh.triangles.iter().map(|triangle| rank(mesh, triangle)));
        let mut ranks: Vec<_> = of_all.collect();
        if ranks.len() < 4 * TRIANGLES {
            return Ok(None);
        }
        let least = *ranks.select_nth_unstable_by(TRIANGLES, |a, b| b.total_cmp(a)).1;

        let (mut large, mut small, mut total) = (scene.clone(), scene.meshes.clone(), 0.0);
        for (large, small) in large.meshes.iter_mut().zip(&mut small) {
            (large.triangles, small.triangles) = large.triangles.iter().partition(|&each| rank(large, each) > least);
            total += large.triangles.iter().map(|triangle| area(large, triangle)).sum::<f32>();
        }
        if total == 0.0 {
            return Ok(None);
        }
        let options = BakeOptions {
            quality: Quality::Draft,
            texel_size: Some((total / TEXELS).sqrt()),
            hemicube_size: Some(8),
            residual: Some(0.05),
            ..BakeOptions::default()
        };
        monitor.warns = false;
        let mut lit = self.bake_monitored(&large, &options, monitor)?.scene;

        let mut places = places(&lit);
        for mut mesh in small.into_iter().filter(|mesh| !mesh.triangles.is_empty()) {
            mesh.lightmap_uvs = vec![typical_uvs(&mut places, &mesh); mesh.positions.len()];
            lit.meshes.push(mesh);
        }
        Ok(Some(lit))
    }
}

/// The middle of a baked triangle.
struct Place {
    point: Vec3,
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
        Place { point: mesh.corners(triangle).iter().sum::<Vec3>() / 3.0, uvs, brightness }
    };
    let mapped = lit.meshes.iter().filter(|mesh| !mesh.lightmap_uvs.is_empty());
    mapped.flat_map(|mesh| mesh.triangles.iter().map(|&triangle| middle(mesh, triangle))).collect()
}

/// Of the place of median brightness among those around a mesh. The very nearest may well lie in a dark crack.
fn typical_uvs(places: &mut [Place], mesh: &Mesh) -> Vec4 {
    let bounds = mesh.bounds();
    let distance = |place: &Place| place.point.distance(bounds.centre());
    let within = places.iter().filter(|place| distance(place) < bounds.diagonal() / 2.0).count();
    let Some(last) = within.max(LEAST_PLACES).min(places.len()).checked_sub(1) else { return Vec4::ZERO };
    places.select_nth_unstable_by(last, |a, b| distance(a).total_cmp(&distance(b)));
    places[..=last].select_nth_unstable_by(last / 2, |a, b| a.brightness.total_cmp(&b.brightness)).1.uvs
}
