//! The scene's meshes, cut like the atlas's faces and given lightmap coordinates.

use glam::Vec4;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::geometry::blend;
use crate::radiosity::atlas::{Atlas, side_of};
use crate::scene::Mesh;
use crate::world::World;

pub fn with_lightmap_uvs(world: &World, atlas: &Atlas) -> Vec<Mesh> {
    let faces = &atlas.surfaces.faces;
    let start = |mesh: usize| faces.partition_point(|face| world.mesh_index(face.source) < mesh) as u32;
    world
        .scene
        .meshes
        .par_iter()
        .enumerate()
        .map(|(index, mesh)| rebuild(world, atlas, mesh, start(index)..start(index + 1)))
        .collect()
}

fn rebuild(world: &World, atlas: &Atlas, source: &Mesh, faces: std::ops::Range<u32>) -> Mesh {
    let mut mesh = Mesh {
        origin: source.origin,
        baking: source.baking,
        uv_sets: vec![Vec::new(); source.uv_sets.len()],
        ..Mesh::new(&source.name, source.material)
    };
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
                mesh.positions.push(atlas.surfaces.scene_points[point as usize]);
                mesh.normals.push(normal.normalize_or(source.normals[vertices[0]]));
                for (set, uvs) in mesh.uv_sets.iter_mut().zip(&source.uv_sets).filter(|(_, uvs)| !uvs.is_empty()) {
                    set.push(blend(vertices.map(|vertex| uvs[vertex]), weights));
                }
                for (values, given) in [(&mut mesh.tangents, &source.tangents), (&mut mesh.colors, &source.colors)] {
                    values.extend((!given.is_empty()).then(|| blend(vertices.map(|vertex| given[vertex]), weights)));
                }
                let uv = |side: u32| {
                    atlas
                        .chart(side)
                        .map(|chart| chart.place(atlas.surfaces.points[point as usize]) / atlas.size.as_vec2())
                };
                let front = uv(sides[0]).unwrap_or_default();
                mesh.lightmap_uvs.push(Vec4::from((front, uv(sides[1]).unwrap_or(front))));
                mesh.positions.len() as u32 - 1
            })
        });
        mesh.triangles.push(triangle);
    }
    mesh
}
