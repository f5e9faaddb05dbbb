//! The scene as the projection shader reads it.

use glam::{UVec3, UVec4};

use super::partition::Partitions;
use crate::geometry::{Bvh, Leaves};
use crate::gpu::{Compute, TableStorage};
use crate::radiosity::atlas::Atlas;
use crate::radiosity::shared::{BOX_STEPS, LEAF_TRIANGLES, MOST_DEPTH, SENDER_BITS, SENDER_MASK};
use crate::radiosity::world::World;
use crate::scene::Bounds;
use crate::{Error, Result};

pub struct Targets {
    /// In the order of their bindings in shaders/radiosity/project.comp.
    pub buffers: [TableStorage; 7],
    /// Levels of clusters.
    pub depth: u32,
}

impl Targets {
    pub fn upload(compute: &mut Compute, world: &World, atlas: &Atlas) -> Result<Self> {
        let leaves = Leaves { small: 1, largest: LEAF_TRIANGLES as usize, node_cost: 0.7 };
        let bvh = Bvh::new(world.triangles.iter().map(|&corners| Bounds::of(corners)), leaves);
        let mut tree = ClusterTree { clusters: vec![[UVec4::ZERO; 4]], triangles: Vec::new() };
        let depth = tree.fill(0, &bvh, 0);
        if depth >= MOST_DEPTH {
            return Err(Error::Invalid("the scene's triangles differ too much in size to be put in clusters".into()));
        }
        let (mut triangles, mut links, mut partitions) = (Vec::new(), Vec::new(), Partitions::default());
        for &triangle in &tree.triangles {
            let (corners, normal) = (world.triangles[triangle as usize], world.face_normal(triangle));
            triangles.push([0, 1, 2].map(|corner| corners[corner].extend(normal[corner])));
            links.extend([false, true].map(|back| partitions.add(atlas, atlas.surfaces.pieces(triangle), back)));
        }
        let chart_rows: Vec<_> = atlas.charts.iter().map(|chart| chart.rows).collect();
        let buffers = [
            (*compute.upload("clusters", &tree.clusters)?).clone(),
            (*compute.upload("triangles", &triangles)?).clone(),
            (*compute.upload("chart links", &links)?).clone(),
            (*compute.upload("chart splits", &partitions.splits)?).clone(),
            (*compute.upload("chart rows", &chart_rows)?).clone(),
            (*compute.upload("texel leaves", &texel_leaves(world, atlas))?).clone(),
            (*compute.upload("leaf senders", &atlas.patches.senders_by_level().concat())?).clone(),
        ];
        Ok(Self { buffers, depth })
    }
}

/// In the layout that shaders/shared/radiosity.glsl describes.
struct ClusterTree {
    clusters: Vec<[UVec4; 4]>,
    triangles: Vec<u32>,
}

impl ClusterTree {
    /// Makes `cluster` stand for a node of the binary tree. Returns its depth.
    fn fill(&mut self, cluster: usize, bvh: &Bvh, node: usize) -> u32 {
        let mut members = bvh.four_descendants(node);
        let axis = Bounds::of(members.iter().map(|&member| bvh.nodes[member].bounds.centre())).size().max_position();
        members.sort_by(|&a, &b| bvh.nodes[a].bounds.centre()[axis].total_cmp(&bvh.nodes[b].bounds.centre()[axis]));
        let is_cluster = |member: usize| bvh.children(member).is_some();
        let (first_child, first_triangle) = (self.clusters.len(), self.triangles.len());
        self.clusters.resize(
            first_child + members.iter().rposition(|&member| is_cluster(member)).map_or(0, |last| last + 1),
            [UVec4::ZERO; 4],
        );

        // A spare slot is a point in a corner that the scene cannot reach, and is marked as a leaf.
        let mut slots = [UVec4::W; 4];
        for (slot, &member) in slots.iter_mut().zip(&members) {
            let (bounds, mut held) = (bvh.nodes[member].bounds, 0);
            if !is_cluster(member) {
                held = ((1 << bvh.nodes[member].count) - 1) << (self.triangles.len() - first_triangle);
                self.triangles.extend(bvh.items_of(member));
            }
            let (centre, half_size) = ((bounds.centre() + 0.5) * BOX_STEPS, bounds.size() / 2.0 * BOX_STEPS);
            // With a little to spare for the shader's own rounding.
            let half_size = (half_size + (centre - centre.round()).abs() + 0.05).ceil();
            *slot =
                (centre.round().as_uvec3().min(UVec3::splat(0xffff)) | (half_size.as_uvec3() << 16u32)).extend(held);
        }
        let numbers = [4 * first_child + axis, first_triangle].map(|number| number as u32);
        (0..4).for_each(|slot| slots[slot].w |= numbers[slot / 2] >> (16 * (slot % 2)) << 16);
        self.clusters[cluster] = slots;
        let children = members.into_iter().enumerate().filter(|&(_, member)| is_cluster(member));
        1 + children.map(|(slot, member)| self.fill(first_child + slot, bvh, member)).max().unwrap_or(0)
    }
}

fn texel_leaves(world: &World, atlas: &Atlas) -> Vec<u32> {
    let mut leaves = vec![SENDER_MASK | 255 << SENDER_BITS; atlas.size.element_product() as usize];
    for (leaf, patch) in (0..).zip(atlas.patches.leaves()) {
        for texel in &atlas.texels[patch.texels()] {
            let opacity = if world.has_holes {
                atlas.mean_over(texel, 4, |source, weights| world.opacity(source, weights))
            } else {
                1.0
            };
            leaves[atlas.index(texel)] = leaf | ((opacity * 255.0).round() as u32) << SENDER_BITS;
        }
    }
    leaves
}
