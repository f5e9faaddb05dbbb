//! The scene's meshes, cut like the atlas's faces and given lightmap coordinates.

use std::collections::BTreeMap;

use glam::{UVec2, Vec2, Vec4, Vec4Swizzles};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::cut_charts::CutCharts;
use crate::Result;
use crate::geometry::blend;
use crate::radiosity::atlas::{Atlas, side_of};
use crate::radiosity::tiles::Tiles;
use crate::scene::{Mesh, Pages, Placement};
use crate::surface::{Lifted, Subdivision};
use crate::world::World;

/// The `charts` lie in an image of `size`. No mesh may have instances, since each would be cut in its own way.
/// Those that were `lifted` go back onto their polygons.
pub fn with_lightmap_uvs(tiles: &Tiles, charts: &CutCharts, size: UVec2, lifted: &Lifted) -> Result<Vec<Mesh>> {
    let world = tiles.world;
    let mut meshes: Vec<_> = world.scene.meshes.iter().map(emptied).collect();
    for index in tiles.indices() {
        let atlas = tiles.atlas(index)?;
        let uv = |side: u32, point: u32| {
            let chart = charts.of_tile(index).get(atlas.chart_of_side[side as usize] as usize)?;
            Some(chart.place(atlas.surfaces.points[point as usize]) / size.as_vec2())
        };
        let mut parts = Vec::new();
        let mut first = 0;
        for faces in atlas.surfaces.faces.chunk_by(|a, b| world.mesh_index(a.source) == world.mesh_index(b.source)) {
            parts.push((world.mesh_index(faces[0].source), first..first + faces.len() as u32));
            first += faces.len() as u32;
        }
        let rebuild = |(mesh, faces): (usize, _)| {
            (mesh, rebuild(world, &atlas, &uv, &world.scene.meshes[mesh], lifted.subdivisions[mesh].as_ref(), faces))
        };
        for (mesh, part) in parts.into_par_iter().map(rebuild).collect::<Vec<_>>() {
            append(&mut meshes[mesh], part);
        }
    }
    Ok(meshes)
}

/// The same mesh with no vertex.
fn emptied(source: &Mesh) -> Mesh {
    Mesh {
        origin: source.origin.clone(),
        baking: source.baking,
        uv_sets: vec![Vec::new(); source.uv_sets.len()],
        ..Mesh::new(&source.name, source.material)
    }
}

/// Adds the part of a mesh that another tile has.
fn append(mesh: &mut Mesh, part: Mesh) {
    let first = mesh.positions.len() as u32;
    mesh.triangles.extend(part.triangles.iter().map(|triangle| triangle.map(|vertex| first + vertex)));
    mesh.positions.extend(part.positions);
    mesh.normals.extend(part.normals);
    mesh.tangents.extend(part.tangents);
    mesh.colors.extend(part.colors);
    mesh.lightmap_uvs.extend(part.lightmap_uvs);
    mesh.uv_sets.iter_mut().zip(part.uv_sets).for_each(|(set, uvs)| set.extend(uvs));
}

fn rebuild(
    world: &World,
    atlas: &Atlas,
    uv: &impl Fn(u32, u32) -> Option<Vec2>,
    in_world: &Mesh,
    subdivision: Option<&Subdivision>,
    faces: std::ops::Range<u32>,
) -> Mesh {
    let source = subdivision.map_or(in_world, |subdivision| &subdivision.flat);
    let mut mesh = emptied(source);
    // All faces at a point must lower it alike, to the bit.
    let mut lifts = FxHashMap::default();
    let mut known = FxHashMap::default();
    for index in faces {
        let (face, sides) = (&atlas.surfaces.faces[index as usize], [false, true].map(|back| side_of(index, back)));
        let (vertices, charts) = (
            world.source(face.source).1.map(|vertex| vertex as usize),
            sides.map(|side| atlas.chart_of_side[side as usize]),
        );
        let triangle = [0, 1, 2].map(|corner| {
            let (point, weights) = (face.points[corner], face.weights[corner]);
            // A new vertex is known by the source's vertices that have a part in it.
            let parts = [1.0 - weights.x - weights.y, weights.x, weights.y];
            let mut parents = [0, 1, 2].map(|parent| if parts[parent] > 1e-6 { vertices[parent] } else { usize::MAX });
            parents.sort_unstable();
            *known.entry((point, parents, charts)).or_insert_with(|| {
                let normal = blend(vertices.map(|vertex| source.normals[vertex]), weights);
                let mut position = atlas.surfaces.scene_points[point as usize];
                if subdivision.is_some() {
                    let of_corners = vertices.map(|vertex| in_world.positions[vertex] - source.positions[vertex]);
                    position -= *lifts.entry(point).or_insert(blend(of_corners, weights));
                }
                mesh.positions.push(position);
                mesh.normals.push(normal.normalize_or(source.normals[vertices[0]]));
                for (set, uvs) in mesh.uv_sets.iter_mut().zip(&source.uv_sets).filter(|(_, uvs)| !uvs.is_empty()) {
                    set.push(blend(vertices.map(|vertex| uvs[vertex]), weights));
                }
                for (values, given) in [(&mut mesh.tangents, &source.tangents), (&mut mesh.colors, &source.colors)] {
                    values.extend((!given.is_empty()).then(|| blend(vertices.map(|vertex| given[vertex]), weights)));
                }
                let front = uv(sides[0], point).unwrap_or_default();
                mesh.lightmap_uvs.push(Vec4::from((front, uv(sides[1], point).unwrap_or(front))));
                mesh.positions.len() as u32 - 1
            })
        });
        mesh.triangles.push(triangle);
    }
    mesh
}

/// Some of a mesh's triangles, each with lightmap coordinates for its corners. Vertices are split where those differ.
pub fn with_corner_uvs(source: &Mesh, triangles: impl Iterator<Item = ([u32; 3], [Vec4; 3])>) -> Mesh {
    let (mesh, lightmap_uvs) = source.split_by(triangles);
    Mesh { lightmap_uvs, placement: Placement::default(), ..mesh }
}

/// One mesh for each page that its fronts lie on, since an engine binds one page for a draw.
pub fn split_by_page(mesh: Mesh, pages: Pages) -> Vec<Mesh> {
    if pages.count == 1 || mesh.lightmap_uvs.is_empty() {
        return vec![mesh];
    }
    let mut by_page = BTreeMap::<_, Vec<_>>::new();
    for &vertices in &mesh.triangles {
        let uvs = vertices.map(|vertex| mesh.lightmap_uvs[vertex as usize]);
        by_page.entry(pages.page_at(uvs[0].xy())).or_default().push((vertices, uvs));
    }
    let part = |(page, triangles): (u32, Vec<_>)| Mesh {
        placement: Placement { page, ..Placement::default() },
        ..with_corner_uvs(&mesh, triangles.into_iter())
    };
    by_page.into_iter().map(part).collect()
}
