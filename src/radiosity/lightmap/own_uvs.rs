//! Lightmap coordinates that a file brought with it.

use glam::{UVec2, Vec2, Vec4};

use crate::geometry::{raster, triangle_area};
use crate::radiosity::atlas::Atlas;
use crate::scene::{Mesh, Pages, Scene};
use crate::world::World;
use crate::{Error, Result, limits};

/// Of the area that they cover, this much may be covered twice.
const MOST_OVERLAP: f32 = 0.05;

/// The area that a set of these meshes covers together. The error says why it cannot hold a lightmap.
/// One that `is_optional` must also cover nearly all of the surface.
pub fn area<'a>(meshes: impl Iterator<Item = &'a Mesh>, set: usize, is_optional: bool) -> Result<f32, String> {
    let (mut triangles, mut surface, mut collapsed) = (Vec::new(), 0.0, 0.0);
    for mesh in meshes {
        let fault = match mesh.uv_sets.get(set).filter(|uvs| !uvs.is_empty()) {
            None => "is missing",
            Some(uvs) if uvs.iter().any(|uv| uv.min_element() < -1e-3 || uv.max_element() > 1.001) => {
                "runs outside 0..1"
            }
            Some(uvs) => {
                for &triangle in &mesh.triangles {
                    let corners @ [a, b, c] = triangle.map(|vertex| uvs[vertex as usize]);
                    let area = f64::from(triangle_area(mesh.corners(triangle)));
                    surface += area;
                    collapsed += if (b - a).perp_dot(c - a) == 0.0 { area } else { 0.0 };
                    triangles.push(corners);
                }
                continue;
            }
        };
        return Err(format!("{fault} in the mesh \"{}\"", mesh.name));
    }
    let area: f32 = triangles.iter().map(|&[a, b, c]| (b - a).perp_dot(c - a).abs() / 2.0).sum();
    if area < 1e-6 {
        return Err("has no area".into());
    }
    if is_optional && collapsed > f64::from(MOST_OVERLAP) * surface {
        return Err("leaves out a part of the surface".into());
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
            return Err("overlaps itself".into());
        }
    }
    Ok(area)
}

/// Of a set that all the scene's meshes share as one atlas.
pub fn check(scene: &Scene, set: usize) -> Result<f32> {
    area(scene.meshes.iter().filter(|mesh| mesh.baking.has_lightmap()), set, false).map_err(|fault| {
        Error::Invalid(format!("texture coordinate set {set} {fault}, so it cannot hold a lightmap; leave out --lightmap-uv to have one made"))
    })
}

pub fn lay_out(world: &World, atlas: &Atlas, set: usize) -> Result<(Vec<Mesh>, Pages)> {
    let scene = world.scene;
    let side =
        ((atlas.surfaces.texel_count(world) / check(scene, set)?).sqrt() as u32).clamp(16, limits::LIGHTMAP_SIDE);
    let own = |mesh: &Mesh| {
        let uvs = mesh.uv_sets.get(set).into_iter().flatten().filter(|_| mesh.baking.has_lightmap());
        Mesh { lightmap_uvs: uvs.map(|&uv| Vec4::from((uv, uv))).collect(), ..mesh.clone().without_lightmap() }
    };
    Ok((scene.meshes.iter().map(own).collect(), Pages { size: UVec2::splat(side.next_multiple_of(4)), count: 1 }))
}
