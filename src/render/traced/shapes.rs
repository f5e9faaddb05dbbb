//! The triangles that rays meet, and their trees.
//!
//! All meshes in world space make up one shape, since one tree is walked faster than a tree of trees. Each mesh with
//! instances is a shape of its own. A skin comes apart into one rigid shape for each joint, so that no tree ever has to
//! be built again.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use glam::{DAffine3, DVec3, UVec2, Vec2, Vec3, Vec4, Vec4Swizzles};
use rayon::prelude::*;

use super::maps;
use super::shared::{TracedTriangle, TracedVertex};
use crate::Result;
use crate::geometry::simplify::rough_copy;
use crate::geometry::{Bounds, Bvh, DisjointSets, Leaves, split_boxes};
use crate::gpu::{Commands, ShapeStructure};
use crate::render::lights::TableBuffer;
use crate::scene::{Deformation, Instance, Mesh, Mount, Scene};
use crate::visibility::tree::WideTree;

/// With their vertices, their trees and the maps, this many fit in the 128 MiB that every device can bind.
const MOST_TRIANGLES: usize = 400_000;
/// A mesh with no more is never simplified.
const FEW_TRIANGLES: usize = 64;

/// One place where a shape is shown.
#[derive(Clone, Copy)]
pub struct Placed {
    /// From the shape's space to the scene's.
    pub mount: Mount,
    /// In the shape's space.
    pub bounds: Bounds,
    pub lightmap_transform: Vec4,
    /// The shape's number, which is also the root of its tree.
    pub root: u32,
    /// The shape's first triangle.
    pub first_item: u32,
}

pub struct Shapes {
    tree: WideTree,
    /// In the order of the tree's items. Their vertices are numbered from the first of `vertices`.
    triangles: Vec<TracedTriangle>,
    vertices: Vec<TracedVertex>,
    pub placed: Vec<Placed>,
    pub depth: u32,
}

/// Some meshes that share a space, within the cube from -1/2 to 1/2.
struct Shape {
    to_meshes: DAffine3,
    corners: Vec<[Vec3; 3]>,
    indices: Vec<[u32; 3]>,
    vertices: Vec<TracedVertex>,
    bvh: Bvh,
}

impl Shapes {
    pub fn new(scene: &Scene) -> Result<Self> {
        let meshes = rigid_meshes(scene);
        let (in_world_space, instanced): (Vec<_>, Vec<_>) =
            meshes.iter().map(Cow::as_ref).partition(|mesh| mesh.instances.is_empty());
        let groups: Vec<_> =
            instanced.chunks(1).chain([&in_world_space[..]]).filter(|group| !group.is_empty()).collect();
        let shapes: Vec<_> = groups.par_iter().map(|group| Shape::new(scene, group)).collect();
        let tree = WideTree::new(0, &Vec::from_iter(shapes.iter().map(|shape| &shape.bvh)));

        let mut triangles = vec![bytemuck::Zeroable::zeroed(); tree.items.len()];
        let mut vertices = Vec::new();
        let mut placed = Vec::new();
        for (root, (shape, group)) in shapes.iter().zip(groups).enumerate() {
            for item in tree.item_ranges[root].clone() {
                triangles[item] = shape.triangle(tree.items[item], vertices.len() as u32);
            }
            vertices.extend(&shape.vertices);
            let in_place = group[0].instances.is_empty().then(Instance::default);
            placed.extend(
                group[0]
                    .instances
                    .iter()
                    .chain(&in_place)
                    .map(|instance| shape.placed(instance, root as u32, tree.item_ranges[root].start as u32)),
            );
        }
        Ok(Self { depth: tree.depth()?, tree, triangles, vertices, placed })
    }

    /// One for each shape, with its triangles in the same order.
    pub fn structures(&self, commands: &mut Commands) -> Result<Arc<[ShapeStructure]>> {
        let of_shape = |items: &Range<usize>| {
            let corners = self.triangles[items.clone()].iter().map(|own| [own.first, own.second, own.third]);
            ShapeStructure::new(commands, "traced shape", &Vec::from_iter(corners))
        };
        self.tree.item_ranges.iter().map(of_shape).collect()
    }

    /// The `buffer` must be empty. Returns the first triangle's index there.
    pub fn add_to(&self, buffer: &mut TableBuffer) -> u32 {
        buffer.add_items(&self.tree.nodes);
        let first = buffer.add_items(&self.vertices);
        let in_buffer = |triangle: &TracedTriangle| TracedTriangle {
            first_vertex: first + triangle.first_vertex,
            second_vertex: first + triangle.second_vertex,
            third_vertex: first + triangle.third_vertex,
            ..*triangle
        };
        buffer.add_items(&Vec::from_iter(self.triangles.iter().map(in_buffer)))
    }
}

impl Shape {
    fn new(scene: &Scene, meshes: &[&Mesh]) -> Self {
        let bounds = meshes.iter().map(|mesh| mesh.own_bounds()).fold(Bounds::EMPTY, Bounds::union);
        let (centre, diagonal) = (bounds.centre(), bounds.diagonal().max(1e-30));
        let mut corners = Vec::new();
        let mut indices = Vec::new();
        let mut vertices = Vec::new();
        for mesh in meshes {
            let in_cube = |&triangle: &[u32; 3]| mesh.corners(triangle).map(|corner| (corner - centre) / diagonal);
            corners.extend(mesh.triangles.iter().map(in_cube));
            indices.extend(mesh.triangles.iter().map(|triangle| triangle.map(|vertex| vertices.len() as u32 + vertex)));
            vertices.extend(vertices_of(scene, mesh));
        }
        let boxes = split_boxes(&corners, &Vec::from_iter(0..corners.len() as u32));
        let bvh = Bvh::new(boxes.iter().map(|&(bounds, _)| bounds), Leaves::FOR_RAYS);
        Self {
            to_meshes: DAffine3::from_translation(centre.into()) * DAffine3::from_scale(DVec3::splat(diagonal.into())),
            bvh: bvh.renamed(|item| boxes[item as usize].1),
            corners,
            indices,
            vertices,
        }
    }

    fn triangle(&self, index: u32, first_of_shape: u32) -> TracedTriangle {
        let [first, second, third] = self.corners[index as usize];
        let [first_vertex, second_vertex, third_vertex] = self.indices[index as usize].map(|own| first_of_shape + own);
        TracedTriangle { first, first_vertex, second, second_vertex, third, third_vertex }
    }

    fn placed(&self, instance: &Instance, root: u32, first_item: u32) -> Placed {
        let bone = instance.mount.bone;
        let offset = if bone.is_some() { instance.mount.offset } else { instance.transform };
        Placed {
            mount: Mount { bone, offset: offset * self.to_meshes },
            bounds: self.bvh.nodes[0].bounds,
            lightmap_transform: instance.lightmap_transform().into(),
            root,
            first_item,
        }
    }
}

fn vertices_of(scene: &Scene, mesh: &Mesh) -> impl Iterator<Item = TracedVertex> {
    let space = maps::space_of(&scene.materials[mesh.material]);
    let in_sixteen_bits = |uv: Vec2| bytemuck::cast((uv * 65535.0).round().as_u16vec2().to_array());
    (0..mesh.positions.len()).map(move |vertex| {
        let normal =
            (mesh.normals[vertex].clamp(Vec3::NEG_ONE, Vec3::ONE) * 511.0).round().as_ivec3().as_uvec3() & 1023;
        let color = mesh.tint(&scene.materials[mesh.material], vertex as u32);
        let lightmap_uvs = mesh.lightmap_uvs.get(vertex).copied().unwrap_or_default();
        TracedVertex {
            uv: space.uv(mesh, vertex as u32),
            normal: normal.x | normal.y << 10 | normal.z << 20,
            color: u32::from_le_bytes((color * 255.0).round().as_u8vec4().to_array()),
            lightmap_uvs: UVec2::new(in_sixteen_bits(lightmap_uvs.xy()), in_sixteen_bits(lightmap_uvs.zw())),
            material: mesh.material as u32,
            is_mapped: (!mesh.lightmap_uvs.is_empty()).into(),
        }
    })
}

/// The scene's meshes with no skin among them, and with no more triangles than the device can take.
fn rigid_meshes(scene: &Scene) -> Vec<Cow<'_, Mesh>> {
    let mut meshes: Vec<_> =
        scene.meshes.iter().filter(|mesh| !mesh.triangles.is_empty()).flat_map(rigid_parts).collect();
    let stored: usize = meshes.iter().map(|mesh| mesh.triangles.len()).sum();
    if stored <= MOST_TRIANGLES {
        return meshes;
    }
    // A rough copy may have twice the triangles that were asked for.
    let share = |mesh: &Mesh| (mesh.triangles.len() * MOST_TRIANGLES / 2 / stored).max(FEW_TRIANGLES);
    let detailed = meshes.par_iter_mut().filter(|mesh| mesh.triangles.len() > FEW_TRIANGLES);
    detailed.for_each(|mesh| *mesh = Cow::Owned(simplified(mesh, share(mesh))));

    // Meshes of few triangles cannot be simplified, so if there are very many, the smallest are left out.
    meshes.sort_by_cached_key(|mesh| Reverse(mesh.bounds().diagonal().to_bits()));
    let mut kept = 0;
    meshes.retain(|mesh| {
        kept += mesh.triangles.len();
        !mesh.triangles.is_empty() && kept <= MOST_TRIANGLES
    });
    meshes
}

/// The mesh itself, or if it has a skin, one part for each joint.
pub fn rigid_parts(mesh: &Mesh) -> Vec<Cow<'_, Mesh>> {
    match &mesh.deformation {
        Some(deformation) => parts_on_joints(mesh, deformation).map(Cow::Owned).collect(),
        None => vec![Cow::Borrowed(mesh)],
    }
}

/// With about `count` triangles. Some of them span a seam, where texture coordinates jump. Those take the colour and the
/// light of their first corner throughout, since values between the two sides' would belong to some other surface.
fn simplified(mesh: &Mesh, count: usize) -> Mesh {
    let mut islands = DisjointSets::new(mesh.positions.len());
    for &[first, second, third] in &mesh.triangles {
        islands.join(first, second);
        islands.join(first, third);
    }
    // Each corner has a vertex that gives its attributes, and a position of its own.
    let with_places = |triangle: [u32; 3]| {
        let [first, second, third] = triangle.map(|vertex| islands.find(vertex));
        let sources = if first == second && first == third { triangle } else { [triangle[0]; 3] };
        (sources, mesh.corners(triangle).map(|corner| corner.extend(0.0)))
    };
    let (coarse, places) =
        mesh.split_by(rough_copy(&mesh.positions, &mesh.triangles, count).into_iter().map(with_places));
    Mesh { positions: places.into_iter().map(Vec4::truncate).collect(), ..coarse }
}

/// A triangle follows the strongest joint of each of its corners. So the parts overlap where they meet, and a bent joint
/// opens little of a gap.
fn parts_on_joints(mesh: &Mesh, deformation: &Deformation) -> impl Iterator<Item = Mesh> {
    let bound = deformation.bind_mesh(mesh);
    let strongest_joint = |vertex: u32| {
        let influences = deformation.shape.influences_of(vertex as usize).iter();
        influences.max_by(|a, b| a.weight.total_cmp(&b.weight)).map_or(0, |influence| influence.joint)
    };
    let mut by_joint = BTreeMap::<_, Vec<_>>::new();
    for &triangle in &bound.triangles {
        for joint in triangle.map(strongest_joint) {
            let own = by_joint.entry(joint).or_default();
            if own.last() != Some(&triangle) {
                own.push(triangle);
            }
        }
    }
    by_joint.into_iter().map(move |(joint, triangles)| {
        let mount = deformation.joints[joint as usize];
        let instances = vec![Instance { mount, transform: mount.offset, ..Instance::default() }];
        Mesh { instances, ..with_triangles(&bound, triangles) }
    })
}

/// Without the vertices that those do not use.
fn with_triangles(mesh: &Mesh, triangles: Vec<[u32; 3]>) -> Mesh {
    mesh.split_by(triangles.into_iter().map(|triangle| (triangle, Default::default()))).0
}

#[cfg(test)]
mod tests {
    use glam::vec3;

    use super::*;

    #[test]
    fn no_simplified_triangle_reads_the_lightmap_between_two_charts() {
        let mut floor = Mesh::default();
        for chart in 0..1024 {
            floor.add_quad(vec3((chart % 32) as f32, 0.0, (chart / 32) as f32), Vec3::X, Vec3::NEG_Z);
            floor.lightmap_uvs.resize(floor.positions.len(), Vec4::splat(chart as f32 / 1024.0));
        }
        let coarse = simplified(&floor, 64);
        assert!((1..=128).contains(&coarse.triangles.len()));
        assert_eq!(coarse.own_bounds().size(), floor.own_bounds().size());
        for triangle in &coarse.triangles {
            let [first, second, third] = triangle.map(|vertex| coarse.lightmap_uvs[vertex as usize]);
            assert!(first == second && first == third);
        }
    }
}
