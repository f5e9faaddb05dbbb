//! Lightmap coordinates that a file brought with it.

use std::collections::BTreeMap;

use glam::{UVec2, Vec2, Vec4};

use super::needs::Need;
use super::own_uvs_fit::{self, Face, Mapped};
use crate::error::brief_list;
use crate::geometry::raster;
use crate::scene::{Mesh, Pages, Scene};
use crate::world::World;
use crate::{Error, Result, limits};

/// Of the area that they cover, this much may be covered twice.
const MOST_OVERLAP: f32 = 0.05;

/// The two faults that leave nothing to lay a lightmap on.
pub const MISSING: &str = "is missing";
pub const NO_AREA: &str = "has no area";

/// Why a set cannot hold a lightmap at any size, and the mesh at fault if it is just one.
pub type Unfit<'a> = (&'static str, Option<&'a Mesh>);

/// The area that a set of these meshes covers together.
pub fn area<'a>(meshes: impl Iterator<Item = &'a Mesh>, set: usize) -> Result<f32, Unfit<'a>> {
    let mut triangles = Vec::new();
    for mesh in meshes {
        let uvs = mesh.uv_sets.get(set).filter(|uvs| !uvs.is_empty()).ok_or((MISSING, Some(mesh)))?;
        if uvs.iter().any(|uv| uv.min_element() < -1e-3 || uv.max_element() > 1.001) {
            return Err(("runs outside 0..1", Some(mesh)));
        }
        triangles.extend(mesh.triangles.iter().map(|triangle| triangle.map(|vertex| uvs[vertex as usize])));
    }
    let area: f32 = triangles.iter().map(|&[a, b, c]| (b - a).perp_dot(c - a).abs() / 2.0).sum();
    if area < 1e-6 {
        return Err((NO_AREA, None));
    }
    // A triangle is some texels across. Where they are stacked, the search ends early.
    let side = ((16.0 * triangles.len() as f32 / area).sqrt() as u32).clamp(32, 2048);
    let (mut covered, mut allowance) =
        (vec![0.0f32; (side * side) as usize], MOST_OVERLAP * area * (side * side) as f32);
    for corners in triangles.into_iter().map(|corners| corners.map(|uv: Vec2| uv * side as f32)) {
        raster::texels_read(corners, UVec2::splat(side), |at| {
            let sum = &mut covered[(at.y * side as i32 + at.x) as usize];
            let before = sum.max(1.01);
            *sum += raster::coverage(corners, at);
            allowance -= sum.max(1.01) - before;
        });
        if allowance < 0.0 {
            return Err(("overlaps itself", None));
        }
    }
    Ok(area)
}

/// Of a set that all the scene's meshes share as one atlas.
pub fn check(scene: &Scene, set: usize) -> Result<f32> {
    area(scene.meshes.iter().filter(|mesh| mesh.baking.has_lightmap()), set).map_err(|(fault, mesh)| {
        let place = mesh.map_or(String::new(), |mesh| format!(" in the mesh \"{}\"", mesh.name));
        Error::Invalid(format!("texture coordinate set {set} {fault}{place}, so it cannot hold a lightmap; leave out --lightmap-uv to have one made"))
    })
}

/// `needs` are those of the world's triangles. No mesh may have instances.
pub fn lay_out(world: &World, needs: &[[Need; 2]], set: usize) -> Result<(Vec<Mesh>, Pages)> {
    let scene = world.scene;
    let texels: f64 = needs.as_flattened().iter().map(|need| f64::from(need.texels)).sum();
    let side = ((texels as f32 / check(scene, set)?).sqrt() as u32).clamp(16, limits::LIGHTMAP_SIDE);
    let size = UVec2::splat(side.next_multiple_of(4));
    warn_of_faults(set, faults_in_one_atlas(world, needs, set, size), "leave out --lightmap-uv to have one made");
    let own = |mesh: &Mesh| {
        let uvs = mesh.uv_sets.get(set).into_iter().flatten().filter(|_| mesh.baking.has_lightmap());
        Mesh { lightmap_uvs: uvs.map(|&uv| Vec4::from((uv, uv))).collect(), ..mesh.clone().without_lightmap() }
    };
    Ok((scene.meshes.iter().map(own).collect(), Pages { size, count: 1 }))
}

/// Each mesh that has a fault of its own where all share an image of `size`, with that fault.
fn faults_in_one_atlas<'a>(
    world: &World<'a>,
    needs: &[[Need; 2]],
    set: usize,
    size: UVec2,
) -> Vec<(&'static str, &'a str)> {
    let mut all_needs = needs.iter().copied();
    let fault = |mesh: &'a Mesh| {
        let needs: Vec<_> = all_needs.by_ref().take(mesh.triangles.len()).collect();
        if needs.is_empty() || !mesh.baking.has_lightmap() {
            return None;
        }
        let face = |((&triangle, island), needs): ((&[u32; 3], u32), &[Need; 2])| Face {
            corners: mesh.corners(triangle),
            uvs: triangle.map(|vertex| mesh.uv(set, vertex as usize)),
            island,
            is_exposed: needs[0].is_exposed(),
        };
        let islands = own_uvs_fit::islands(&[mesh], set).remove(0);
        let faces: Vec<_> = mesh.triangles.iter().zip(islands).zip(&needs).map(face).collect();
        // The texels that the mesh reads, from the centre of the first to that of the last.
        let in_texels = || faces.iter().flat_map(|face| face.uvs).map(|uv| uv * size.as_vec2() - 0.5);
        let first = in_texels().fold(Vec2::MAX, Vec2::min).floor();
        let intervals = (in_texels().fold(Vec2::MIN, Vec2::max).ceil() - first).max(Vec2::ONE);
        let mapped = Mapped {
            faces: &faces,
            texel: needs.iter().map(|needs| needs[0]).sum::<Need>().texel(),
            low: (first + 0.5) / size.as_vec2(),
            extent: intervals / size.as_vec2(),
        };
        Some((mapped.fault_at(intervals)?.text(), mesh.name.as_str()))
    };
    world.scene.meshes.iter().filter_map(fault).collect()
}

/// One warning for each kind of fault. `faults` pairs each with the name of a mesh that has it.
pub fn warn_of_faults<'a>(set: usize, faults: impl IntoIterator<Item = (&'static str, &'a str)>, outcome: &str) {
    let mut by_fault = BTreeMap::<_, Vec<_>>::new();
    for (fault, name) in faults {
        by_fault.entry(fault).or_default().push(format!("\"{name}\""));
    }
    for (fault, names) in by_fault {
        let meshes = if names.len() == 1 { "mesh" } else { "meshes" };
        log::warn!("in the {meshes} {}, texture coordinate set {set} {fault}; {outcome}", brief_list(names));
    }
}
