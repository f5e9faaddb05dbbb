//! What shaders/motion/deform.comp needs of the meshes that deform, whatever their pose.

use std::sync::atomic::AtomicU64;

use ash::vk::BufferUsageFlags as Usage;
use glam::{UVec2, Vec3, Vec4};

use super::source::Source;
use super::vertices::VertexFormat;
use crate::Result;
use crate::gpu::{Commands, Table};
use crate::render::culling::shared::{DEFORMED_VECTORS, DeformParameters};
use crate::render::shared::WideVertex;

/// One mesh that deforms.
#[derive(Clone, Copy)]
pub struct Skin {
    /// Its place among the meshes that are drawn.
    pub mesh: usize,
    pub format: VertexFormat,
    pub corner_count: usize,
    /// All but where its joints and weights lie in a pose.
    pub parameters: DeformParameters,
}

/// The kernel's inputs, while they are gathered.
#[derive(Default)]
pub struct SkinTables {
    skins: Vec<Skin>,
    bind_pose: Vec<Vec4>,
    sources: Vec<u32>,
    influences: Vec<UVec2>,
    morphs: Vec<Vec4>,
}

/// The same on the device.
pub struct Skins {
    pub all: Vec<Skin>,
    pub bind_pose: Table<Vec4>,
    pub sources: Table<u32>,
    pub influences: Table<UVec2>,
    pub morphs: Table<Vec4>,
    /// Plans share their geometry. This is the number of the one whose pose the pools hold, from 1.
    pub posed_by: AtomicU64,
}

impl SkinTables {
    /// Starts a mesh whose vertices will lie in their pool from `first_vertex` on. One that does not deform is passed over.
    pub fn begin(&mut self, source: Source, format: VertexFormat, first_vertex: u32) {
        let Some(shape) = source.mesh.deformation.as_ref().map(|deformation| &deformation.shape) else { return };
        let stride = (format.stride() / size_of::<Vec4>()) as u32;
        let parameters = DeformParameters {
            first_corner: self.sources.len() as u32,
            first_output: first_vertex * stride,
            stride,
            vertex_count: shape.positions.len() as u32,
            first_influence: self.influences.len() as u32,
            influences_per_vertex: shape.influences_per_vertex() as u32,
            first_morph: self.morphs.len() as u32 / 3,
            morph_count: shape.targets.len() as u32,
            ..bytemuck::Zeroable::zeroed()
        };
        self.skins.push(Skin { mesh: source.index, format, corner_count: 0, parameters });
        let influences = shape.influences.iter();
        self.influences.extend(influences.map(|influence| UVec2::new(influence.joint, influence.weight.to_bits())));
        for target in &shape.targets {
            for vertex in 0..shape.positions.len() {
                let offset = |offsets: &Vec<Vec3>| offsets.get(vertex).copied().unwrap_or_default().extend(0.0);
                self.morphs.extend([&target.positions, &target.normals, &target.tangents].map(offset));
            }
        }
    }

    /// Adds the next vertex of the mesh that was begun last. `original` is its index in the bind shape.
    pub fn add_corner(&mut self, vertex: &WideVertex, original: u32) {
        let Some(skin) = self.skins.last_mut() else { return };
        skin.corner_count += 1;
        self.bind_pose.extend(&bytemuck::cast_slice(std::slice::from_ref(vertex))[..DEFORMED_VECTORS as usize]);
        self.sources.push(original);
    }

    pub fn writes(&self, format: VertexFormat) -> bool {
        self.skins.iter().any(|skin| skin.format == format)
    }

    /// `None` if no mesh deforms.
    pub fn upload(self, commands: &mut Commands) -> Result<Option<Skins>> {
        if self.skins.is_empty() {
            return Ok(None);
        }
        Ok(Some(Skins {
            all: self.skins,
            bind_pose: commands.upload_table("bind shapes", &self.bind_pose, Usage::empty())?,
            sources: commands.upload_table("corners' vertices", &self.sources, Usage::empty())?,
            influences: commands.upload_table("joints' influences", &self.influences, Usage::empty())?,
            morphs: commands.upload_table("morph targets", &self.morphs, Usage::empty())?,
            posed_by: AtomicU64::new(0),
        }))
    }
}
