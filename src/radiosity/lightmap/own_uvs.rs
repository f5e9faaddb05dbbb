//! Moves a lightmap onto coordinates that the file brought with it.
//!
//! Light is always solved on the generated atlas, whose charts stop at walls. The file's charts need not, so a texel
//! that is shared by an open face and a buried one takes the open one's light.

use glam::{UVec2, Vec2, Vec3, Vec4};

use crate::geometry::raster::{bilinear, dilation};
use crate::geometry::{blend, raster};
use crate::radiosity::atlas::{Atlas, side_of};
use crate::radiosity::form_factors::FormFactors;
use crate::scene::{GroupLight, Lightmap, LightmapLayer, Mesh, Scene};
use crate::world::World;
use crate::{Error, Result, limits};

/// An element that sees more than this of back faces is inside something.
const BURIED: f32 = 0.9;
/// In squared texels; more than any distance within the filter's reach.
const BURIED_HANDICAP: f32 = 8.0;

/// Refuses, before any work is done, coordinates that cannot hold a lightmap.
pub fn check(scene: &Scene, set: usize) -> Result<()> {
    for mesh in &scene.meshes {
        let fault = match mesh.uv_sets.get(set).filter(|uvs| !uvs.is_empty()) {
            None => "is missing",
            Some(uvs) if uvs.iter().any(|uv| uv.min_element() < -1e-3 || uv.max_element() > 1.001) => {
                "runs outside 0..1"
            }
            Some(_) => continue,
        };
        return Err(unusable(set, &format!("{fault} in the mesh \"{}\"", mesh.name)));
    }
    if scene.meshes.iter().any(|mesh| scene.materials[mesh.material].double_sided) {
        log::warn!("the file's lightmap coordinates have no room for back faces, which will show their fronts' light");
    }
    Ok(())
}

fn unusable(set: usize, fault: &str) -> Error {
    Error::Invalid(format!(
        "texture coordinate set {set} {fault}, so it cannot hold a lightmap; leave out --lightmap-uv to have one made"
    ))
}

pub fn onto_own_uvs(
    world: &World,
    atlas: &Atlas,
    form_factors: &FormFactors,
    lightmap: &Lightmap,
    set: usize,
) -> Result<(Vec<Mesh>, Lightmap)> {
    let surfaces = &atlas.surfaces;
    let uvs = |face: u32| {
        let (face, (mesh, vertices)) =
            (&surfaces.faces[face as usize], world.source(surfaces.faces[face as usize].source));
        face.weights.map(|weights| blend(vertices.map(|vertex| mesh.uv(set, vertex as usize)), weights))
    };
    let faces = 0..surfaces.faces.len() as u32;
    let uv_area: f32 = faces.clone().map(uvs).map(|[a, b, c]| (b - a).perp_dot(c - a).abs() / 2.0).sum();
    if uv_area < 1e-6 {
        return Err(unusable(set, "has no area"));
    }
    let size = UVec2::splat(
        ((surfaces.texel_count(world) / uv_area).sqrt() as u32).clamp(16, limits::LIGHTMAP_SIDE).next_multiple_of(4),
    );

    let mut is_buried = vec![false; atlas.size.element_product() as usize];
    for (index, leaf) in atlas.patches.leaves().iter().enumerate() {
        let buried = form_factors.elements[form_factors.leaf_elements[index] as usize].back_fraction > BURIED;
        atlas.texels[leaf.texels()].iter().for_each(|texel| is_buried[atlas.index(texel)] = buried);
    }
    // For each texel: the cost of its best source, that source's place in the atlas, and how often it is covered.
    let mut sources = vec![(f32::INFINITY, Vec2::ZERO, 0.0); size.element_product() as usize];
    for face in faces {
        let (side, corners) = (side_of(face, false), uvs(face).map(|uv| uv * size.as_vec2()));
        let Some(chart) = atlas.chart(side) else { continue };
        raster::texels_read(corners, size, |at| {
            let (best, centre) = (&mut sources[at.y as usize * size.x as usize + at.x as usize], at.as_vec2() + 0.5);
            let weights = raster::nearest_weights(corners, centre, 0.0);
            let place = chart.place(blend(surfaces.corners(side), weights));
            let handicap =
                if is_buried[bilinear(atlas.size, place.floor() + 0.5)[0].0 as usize] { BURIED_HANDICAP } else { 0.0 };
            let cost = blend(corners, weights).distance_squared(centre) + handicap;
            *best = if cost < best.0 { (cost, place, best.2) } else { *best };
            best.2 += raster::coverage(corners, at);
        });
    }
    let filled: Vec<_> = sources.iter().map(|source| source.0.is_finite()).collect();
    if sources.iter().map(|source| (source.2 - 1.01f32).max(0.0)).sum::<f32>()
        > 0.05 * uv_area * size.element_product() as f32
    {
        return Err(unusable(set, "overlaps itself"));
    }

    let fills = dilation(size, &filled, 2);
    let resample = |image: &[Vec3]| {
        let read = |place: Vec2| {
            bilinear(atlas.size, place).iter().map(|&(texel, weight)| image[texel as usize] * weight).sum()
        };
        let mut moved: Vec<Vec3> =
            sources.iter().map(|&(cost, place, _)| if cost.is_finite() { read(place) } else { Vec3::ZERO }).collect();
        fills.iter().for_each(|&[empty, source]| moved[empty as usize] = moved[source as usize]);
        moved
    };
    let layer = |layer: &LightmapLayer| LightmapLayer {
        irradiance: resample(&layer.irradiance),
        direction: resample(&layer.direction),
    };
    let own = |mesh: &Mesh| Mesh {
        lightmap_uvs: mesh.uv_sets[set].iter().map(|&uv| Vec4::from((uv, uv))).collect(),
        ..mesh.clone()
    };
    let of_group =
        |(indirect, lamps): (_, Option<_>)| GroupLight { indirect: layer(indirect), lamps: lamps.map(layer) };
    let moved = Lightmap::new(size, lightmap.groups.clone(), lightmap.by_group().into_iter().map(of_group).collect());
    Ok((world.scene.meshes.iter().map(own).collect(), moved))
}
