//! The scene's triangles on the device, as shaders/visibility/occluders.glsl reads them.
//!
//! Each of the world's shapes has one tree of its opaque triangles and one of the others. If any mesh has instances,
//! two more trees stand above those, whose leaves are the shapes' copies.

use std::ops::Range;

use bytemuck::Zeroable;
use glam::{Affine3A, Mat4, UVec4, Vec3, Vec4};
use rayon::prelude::*;

use super::shared::{Placement, SeeThrough};
use super::tree::WideTree;
use crate::Result;
use crate::geometry::{Bvh, Leaves};
use crate::gpu::{Compute, Table, TableStorage};
use crate::scene::Alpha;
use crate::world::see_through::corner_alphas;
use crate::world::{Shape, World};

const BYTES_A_TRIANGLE: usize = 240;
const BYTES_A_COPY: usize = 1024;

pub struct Occluders {
    nodes: Table<[UVec4; 4]>,
    /// For each node of the trees of copies.
    placements: Table<Placement>,
    triangles: Table<[Vec4; 3]>,
    see_through: Table<SeeThrough>,
    maps: Table<[u8; 4]>,
    depth: u32,
    pub has_see_through: bool,
    pub has_glass: bool,
    /// For each triangle on the device, its number in its shape. One that was split is there several times.
    items: Vec<u32>,
    /// For each tree of each copy: its range of those, and the world's number of the copy's first triangle.
    shown: Vec<(Range<usize>, u32)>,
}

impl Occluders {
    pub fn new(compute: &mut Compute, world: &World) -> Result<Self> {
        let shapes = &world.shapes;
        // The see-through trees come last, so their items come first.
        let kinds = [world.opaque(), world.see_through()];
        let trees: Vec<_> = kinds.iter().flat_map(|rays| (0..shapes.len()).map(|shape| rays.tree_of(shape))).collect();
        let shape_of = |tree: usize| &shapes[tree % shapes.len()];
        let filled = || (0..trees.len()).filter(|&tree| !trees[tree].items.is_empty());
        let copies = filled().map(|tree| shape_of(tree).copies.len()).sum();
        // Their number is a constant of the kernels. A power of two lets most edits find those in the driver's cache.
        let top_nodes = if shapes.len() > 1 { WideTree::nodes_above(copies).next_power_of_two() } else { 0 };
        let mut tree = WideTree::new(top_nodes, &trees);
        let (placements, shown) = match top_nodes {
            0 => (Vec::new(), vec![(0..tree.items.len(), 0)]),
            _ => place_copies(&mut tree, shapes, top_nodes),
        };

        let in_item_order = |trees: Range<usize>| {
            let of_tree =
                |index: usize| tree.items[tree.item_ranges[index].clone()].iter().map(move |&item| (index, item));
            Vec::from_iter(trees.rev().flat_map(of_tree))
        };
        let triangles: Vec<_> = (in_item_order(0..trees.len()).into_par_iter())
            .map(|(tree, item)| with_normal(world, shape_of(tree), item))
            .collect();
        let mut maps = Maps { texels: Vec::new(), firsts: vec![None; world.scene.materials.len()] };
        let see_through: Vec<_> = (in_item_order(shapes.len()..trees.len()).into_iter())
            .filter_map(|(tree, item)| maps.describe(world, shape_of(tree), item))
            .collect();
        Ok(Self {
            nodes: compute.upload("tree of triangles", &tree.nodes)?,
            placements: compute.upload("placements of copies", &placements)?,
            triangles: compute.upload("triangles", &triangles)?,
            see_through: compute.upload("see-through triangles", &see_through)?,
            maps: compute.upload("see-through maps", &maps.texels)?,
            depth: tree.depth()?,
            has_see_through: !see_through.is_empty(),
            has_glass: see_through.iter().any(|triangle| triangle.transmission > 0.0),
            items: tree.items,
            shown,
        })
    }

    /// The world's number of each triangle that a kernel can meet, in the order of `shownNumber` in occluders.glsl.
    pub fn shown_triangles(&self) -> impl Iterator<Item = u32> {
        self.shown.iter().flat_map(|(items, first)| self.items[items.clone()].iter().map(move |item| first + item))
    }

    /// About what they take of a world, with what they are built from.
    pub fn bytes_for(world: &World) -> u64 {
        let stored: usize = world.shapes.iter().map(|shape| shape.triangles.len()).sum();
        (BYTES_A_TRIANGLE * stored + BYTES_A_COPY * world.objects.len()) as u64
    }

    pub fn shown_count(&self) -> usize {
        self.shown.iter().map(|(items, _)| items.len()).sum()
    }

    /// The specialization constants of a kernel that tests visibility, with its `own` last.
    pub fn constants(&self, own: &[u32]) -> Vec<u32> {
        let top_nodes = self.placements.len() as u32;
        [&[self.depth, top_nodes, self.has_see_through.into(), self.has_glass.into()], own].concat()
    }

    /// The same for a kernel that meets only the opaque triangles.
    pub fn opaque_constants(&self) -> Vec<u32> {
        vec![self.depth, self.placements.len() as u32]
    }

    /// The inputs of such a kernel, with its `own` last.
    pub fn inputs<'a>(&'a self, own: &[&'a TableStorage]) -> Vec<&'a TableStorage> {
        [&[&*self.nodes, &self.placements, &self.triangles, &self.see_through, &self.maps], own].concat()
    }
}

/// Builds the two trees of copies. Returns their nodes' placements, and what [`Occluders::shown`] holds.
fn place_copies(tree: &mut WideTree, shapes: &[Shape], top_nodes: usize) -> (Vec<Placement>, Vec<(Range<usize>, u32)>) {
    let mut placements = vec![placement(Affine3A::IDENTITY); top_nodes];
    let mut shown = Vec::new();
    let mut shown_count = 0;
    for kind in 0..2 {
        let tree_of = |shape: usize| kind * shapes.len() + shape;
        let filled = (0..shapes.len()).filter(|&shape| !tree.item_ranges[tree_of(shape)].is_empty());
        let copies: Vec<_> =
            filled.flat_map(|shape| (0..shapes[shape].copies.len()).map(move |copy| (shape, copy))).collect();
        let top = Bvh::new(copies.iter().map(|&(shape, copy)| shapes[shape].copies[copy].bounds), Leaves::ONE);
        let roots: Vec<_> = copies.iter().map(|&(shape, _)| top_nodes + tree_of(shape)).collect();
        for (node, (shape, copy)) in tree.add_copies(kind, &top, &roots).into_iter().zip(copies) {
            let items = tree.item_ranges[tree_of(shape)].clone();
            let item_shift = (shown_count as u32).wrapping_sub(items.start as u32);
            placements[node] = Placement { item_shift, ..placement(shapes[shape].copies[copy].to_world) };
            shown_count += items.len();
            shown.push((items, shapes[shape].first_of(copy)));
        }
    }
    (placements, shown)
}

fn placement(to_world: Affine3A) -> Placement {
    let [first_row, second_row, third_row] = [0, 1, 2].map(|row| Mat4::from(to_world).row(row));
    Placement { first_row, second_row, third_row, ..Placement::zeroed() }
}

/// A triangle's corners in its shape's space, with its normal in their `w`.
fn with_normal(world: &World, shape: &Shape, item: u32) -> [Vec4; 3] {
    let corners = shape.triangles[item as usize];
    let [a, b, c] = corners.map(Vec3::as_dvec3);
    // One that has no area is never met, so any normal will do.
    let normal = (b - a).cross(c - a).try_normalize().map(|normal| normal.as_vec3());
    let normal = normal.unwrap_or_else(|| world.face_normal(shape.first + item));
    [0, 1, 2].map(|corner| corners[corner].extend(normal[corner]))
}

/// The see-through materials' maps, one after another.
struct Maps {
    texels: Vec<[u8; 4]>,
    /// For each material, its map's first texel once that is there.
    firsts: Vec<Option<u32>>,
}

impl Maps {
    fn describe(&mut self, world: &World, shape: &Shape, item: u32) -> Option<SeeThrough> {
        let [mesh, place] = shape.sources[item as usize];
        let mesh = &world.scene.meshes[mesh as usize];
        let (material, vertices) = (&world.scene.materials[mesh.material], mesh.triangles[place as usize]);
        let map = world.see_through_map(shape.first + item)?;
        let first_texel = *self.firsts[mesh.material].get_or_insert_with(|| {
            self.texels.extend_from_slice(&map.texels);
            (self.texels.len() - map.texels.len()) as u32
        });
        let [first, second, last_uv] = map.uvs(mesh, vertices);
        Some(SeeThrough {
            first_uvs: Vec4::from((first, second)),
            last_uv,
            first_texel,
            map_shape: map.size.x | map.size.y << 12 | (map.wrap[0] as u32) << 24 | (map.wrap[1] as u32) << 28,
            alphas: corner_alphas(material, mesh, vertices),
            cutoff: if let Alpha::Mask(cutoff) = material.alpha { cutoff.max(0.0) } else { -1.0 },
            padding: Vec3::ZERO,
            transmission: material.transmitted(),
        })
    }
}
