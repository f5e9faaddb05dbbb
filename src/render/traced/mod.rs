//! The scene as the rays of polished surfaces and glass meet it; shaders/shared/traced.glsl has its layout.
//!
//! None of this is made for a scene that has no such surface.

mod copies;
mod maps;
mod materials;
mod shapes;
mod shared;
mod stored;

use std::mem::offset_of;
use std::sync::Arc;

use glam::{Vec3, Vec4};

use super::assets::Assets;
use super::geometry::Recipe;
use super::groups::GroupFactors;
use super::landform::FrameLandform;
use super::lights::TableBuffer;
use super::shared::TracedScene;
use crate::Result;
use crate::cache::{Digest, Key};
use crate::gpu::{Buffer, Commands};
use crate::scene::{Bounds, Scene};
pub use copies::Copies;
pub use shapes::rigid_parts;
pub use stored::TracedShapes;

/// So many of a scene's triangles are asked whether they can see any other.
const SAMPLED_TRIANGLES: usize = 256;

/// What one plan's rays need.
pub struct Traced {
    pub shapes: Arc<TracedShapes>,
    materials: Vec<shared::TracedMaterial>,
}

impl Traced {
    /// `None` if no material casts rays. `geometry` is the key of the scene's meshes and instances.
    pub fn new(
        commands: &mut Commands,
        assets: &mut Assets,
        recipe: Recipe,
        geometry: &Key,
        landform: &FrameLandform,
        group_factors: &GroupFactors,
    ) -> Result<Option<Self>> {
        let Recipe { scene, meshes, permutations, .. } = recipe;
        if !meshes.iter().any(|mesh| permutations[mesh.material].is_traced()) {
            return Ok(None);
        }
        let shapes = assets.traced.get(key(geometry, recipe), || TracedShapes::new(commands, recipe, landform))?;
        let described = scene.materials.iter().zip(permutations).zip(&shapes.maps);
        let materials = described.map(|((material, permutation), maps)| {
            materials::describe(material, permutation, maps, group_factors.index(&material.group))
        });
        Ok(Some(Self { materials: materials.collect(), shapes }))
    }

    /// Adds its tables to the light buffer, with the copies in the scene's pose.
    pub fn add_to(
        &self,
        commands: &mut Commands,
        buffer: &mut TableBuffer,
        scene: &Scene,
    ) -> Result<(TracedScene, Copies)> {
        let copies = Copies::new(commands, &self.shapes, scene.pose(), buffer)?;
        let uniforms = TracedScene {
            centre: self.shapes.centre,
            ray_offset: self.shapes.ray_offset,
            first_copy_node: copies.first_node,
            first_material: buffer.add_items(&self.materials),
            first_triangle: self.shapes.first_triangle,
            first_copy: copies.first_copy,
        };
        Ok((uniforms, copies))
    }
}

/// Gives a material other colours in the light `buffer`, where the materials start at `first_material`.
pub fn repaint(commands: &mut Commands, buffer: &Buffer, first_material: u32, material: usize, colors: (Vec4, Vec3)) {
    let start = (first_material as usize + material) * size_of::<shared::TracedMaterial>();
    commands.write_inline(buffer, start + offset_of!(shared::TracedMaterial, base_color), &[colors.0]);
    commands.write_inline(buffer, start + offset_of!(shared::TracedMaterial, emission), &[colors.1.max(Vec3::ZERO)]);
}

fn key(geometry: &Key, Recipe { scene, meshes, .. }: Recipe) -> Key {
    let mut digest = Digest::new("traced shapes");
    digest.add(geometry);
    let instances = meshes.iter().flat_map(|mesh| &mesh.instances).map(|instance| &instance.mount);
    let joints = meshes.iter().flat_map(|mesh| &mesh.deformation).flat_map(|deformation| &deformation.joints);
    for mount in instances.chain(joints) {
        digest.add(mount.bone.as_slice()).add(&mount.offset.to_cols_array());
    }
    scene.materials.iter().for_each(|material| maps::describe(material, &mut digest));
    digest.key()
}

/// Whether a reflection could show anything but the sky. That of one convex body cannot, such as a material's sample.
pub fn can_mirror_itself(scene: &Scene) -> bool {
    let shown: usize = scene.meshes.iter().map(|mesh| mesh.shown_count()).sum();
    let is_any_placed = scene.meshes.iter().any(|mesh| !mesh.instances.is_empty());
    if (shown > 1 && is_any_placed) || scene.meshes.iter().any(|mesh| mesh.deformation.is_some()) {
        return true;
    }
    let vertices = || scene.meshes.iter().flat_map(|mesh| &mesh.positions);
    let gap = 1e-3 * Bounds::of(vertices().copied()).diagonal();
    let step = scene.triangle_count().div_ceil(SAMPLED_TRIANGLES).max(1);
    scene.meshes.iter().any(|mesh| {
        let is_two_sided = scene.materials[mesh.material].double_sided;
        mesh.triangles.iter().step_by(step).any(|&triangle| {
            let [a, b, c] = mesh.corners(triangle);
            let normal = (b - a).cross(c - a).normalize_or_zero();
            vertices()
                .map(|vertex| normal.dot(vertex - a))
                .any(|height| height > gap || (is_two_sided && height < -gap))
        })
    })
}
