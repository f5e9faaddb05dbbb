//! The scene as the projection shader reads it.

use ash::vk::Format;
use glam::{Vec3, Vec4};

use crate::Result;
use crate::gpu::{Commands, TexelBuffer};
use crate::radiosity::atlas::{Atlas, side_of};
use crate::radiosity::bvh::{Bvh, Leaves};
use crate::radiosity::shared::{BOX_STEPS, LEAF_COUNT_SHIFT, LEAF_FLAG, SENDER_BITS, SENDER_MASK};
use crate::radiosity::world::World;
use crate::scene::Bounds;

pub struct Targets {
    /// In the order of their bindings in shaders/radiosity/project.comp.
    pub buffers: [TexelBuffer; 5],
    pub cluster_count: u32,
}

impl Targets {
    pub fn upload(commands: &mut Commands, world: &World, atlas: &Atlas, leaves: Leaves) -> Result<Self> {
        let surfaces = &atlas.surfaces;
        let bvh = Bvh::new(
            (0..surfaces.faces.len() as u32).map(|face| Bounds::of(surfaces.corners(side_of(face, false)))),
            leaves,
        );
        let (mut triangles, mut atlas_maps) = (Vec::new(), Vec::new());
        for &face in &bvh.items {
            let (corners, normal) = (surfaces.corners(side_of(face, false)), surfaces.normal(side_of(face, false)));
            triangles.push([0, 1, 2].map(|corner| corners[corner].extend(normal[corner])));
            // A side with no chart maps every point to a negative column.
            atlas_maps.extend(
                [false, true]
                    .map(|back| atlas.chart(side_of(face, back)).map_or([Vec4::NEG_W * 2.0; 2], |chart| chart.rows)),
            );
        }
        let mut clusters: Vec<[u32; 4]> = Vec::with_capacity(8 * bvh.nodes.len());
        for octant in 0..8 {
            let heading = Vec3::from([1, 2, 4].map(|bit| if octant & bit == 0 { 1.0 } else { -1.0 }));
            add_in_order(&bvh, 0, heading, clusters.len(), &mut clusters);
        }
        let buffers = [
            TexelBuffer::upload(commands, "clusters", &clusters, Format::R32G32B32A32_UINT)?,
            TexelBuffer::upload(commands, "triangles", &triangles, Format::R32G32B32A32_SFLOAT)?,
            TexelBuffer::upload(commands, "atlas maps", &atlas_maps, Format::R32G32B32A32_SFLOAT)?,
            TexelBuffer::upload(commands, "texel leaves", &texel_leaves(world, atlas), Format::R32_UINT)?,
            TexelBuffer::upload(commands, "leaf senders", &atlas.patches.senders_by_level(), Format::R32_UINT)?,
        ];
        Ok(Self { buffers, cluster_count: bvh.nodes.len() as u32 })
    }
}

/// Adds a subtree with the nearer child first, for rays that run along `heading`.
fn add_in_order(bvh: &Bvh, index: usize, heading: Vec3, start: usize, clusters: &mut Vec<[u32; 4]>) {
    let node = &bvh.nodes[index];
    // Rounded outward, with a little to spare for the shader's own rounding.
    let steps = |corner: Vec3, outward: f32| {
        ((corner + 0.5) * BOX_STEPS + outward).round().clamp(Vec3::ZERO, Vec3::splat(BOX_STEPS)).as_uvec3()
    };
    let packed = steps(node.bounds.min, -0.6) | (steps(node.bounds.max, 0.6) << 16u32);
    let Some(mut children) = bvh.children(index) else {
        return clusters.push(packed.extend(LEAF_FLAG | node.count << LEAF_COUNT_SHIFT | node.first).into());
    };
    clusters.push(packed.extend((clusters.len() - start) as u32 + node.span).into());
    if (bvh.nodes[children[1]].bounds.centre() - bvh.nodes[children[0]].bounds.centre()).dot(heading) < 0.0 {
        children.reverse();
    }
    children.into_iter().for_each(|child| add_in_order(bvh, child, heading, start, clusters));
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
