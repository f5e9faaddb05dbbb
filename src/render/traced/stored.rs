//! The shapes and maps that rays meet, as the device keeps them from one plan to the next.

use std::sync::Arc;

use ash::vk;
use glam::Vec3;

use super::maps::{self, MaterialMaps};
use super::shapes::{Placed, Shapes};
use crate::Result;
use crate::gpu::{Buffer, Commands, ShapeStructure};
use crate::render::geometry::Recipe;
use crate::render::landform::FrameLandform;
use crate::render::lights::TableBuffer;
use crate::world::Space;

/// All that takes long to make, and that neither a pose nor a material's factors change.
pub struct TracedShapes {
    pub buffer: Buffer,
    /// Of the deepest tree.
    pub depth: u32,
    /// Only on a device with ray queries.
    pub(super) structures: Option<Arc<[ShapeStructure]>>,
    pub(super) first_triangle: u32,
    pub(super) placed: Vec<Placed>,
    pub(super) maps: Vec<MaterialMaps>,
    pub(super) centre: Vec3,
    pub(super) ray_offset: f32,
}

impl TracedShapes {
    pub(super) fn new(commands: &mut Commands, recipe: Recipe, landform: &FrameLandform) -> Result<Self> {
        let drawn = recipe.scene.with_meshes(recipe.meshes.to_vec());
        let lifted = landform.lift(&drawn);
        let shapes = Shapes::new(&lifted.scene)?;
        let mut buffer = TableBuffer::default();
        let first_triangle = shapes.add_to(&mut buffer);
        let maps = maps::add_all(recipe, &mut buffer);
        let space = Space::of(&drawn.without_backdrops());
        Ok(Self {
            buffer: commands.upload_buffer("traced shapes", &buffer.words, vk::BufferUsageFlags::STORAGE_BUFFER)?,
            depth: shapes.depth,
            structures: commands.device().has_ray_queries().then(|| shapes.structures(commands)).transpose()?,
            first_triangle,
            placed: shapes.placed,
            maps,
            centre: space.centre,
            ray_offset: space.ray_offset * space.diagonal,
        })
    }
}
