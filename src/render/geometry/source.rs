//! A mesh on its way into the pools, and the vertex format that it needs.

use glam::Vec4Swizzles;

use super::vertices::{Extras, VertexFormat};
use crate::render::permutation::Permutation;
use crate::scene::{Material, Mesh};
use crate::surface::patches::AgreedCorner;
use crate::surface::{SurfaceMesh, TextureSpace, Vertex};

/// Displaced meshes are culled in runs of this many patches, which lie together because splitting keeps order.
const PATCHES_PER_PART: usize = 64;
/// Their runs are longer where there would be more than this many, with every instance counted.
const MOST_PLACED_PARTS: usize = 1 << 16;

#[derive(Clone, Copy)]
pub struct Source<'a> {
    /// Its place among the meshes that are drawn.
    pub index: usize,
    pub mesh: &'a Mesh,
    pub material: &'a Material,
    pub permutation: &'a Permutation,
    /// Scene units in one unit of its bind shape, if it deforms; else 1.
    pub bind_scale: f32,
}

impl Source<'_> {
    pub fn patches_per_part(&self, patches: usize) -> usize {
        (patches * self.mesh.shown_count() / MOST_PLACED_PARTS).max(PATCHES_PER_PART)
    }

    /// The density of a height map's texels in the units that the shaders will find the mesh in.
    pub fn texels_per_unit(&self, agreed: &AgreedCorner) -> f32 {
        if self.permutation.triplanar.is_some() { agreed.corner.z } else { agreed.corner.z / self.bind_scale }
    }

    pub fn format_of_triangles(&self, surface: &SurfaceMesh) -> VertexFormat {
        let border = self.permutation.is_solid_relief();
        if self.mesh.deformation.is_some() {
            return VertexFormat::Deforming { border };
        }
        let has_own_back = |vertex: &Vertex| vertex.lightmap_uvs.xy() != vertex.lightmap_uvs.zw();
        VertexFormat::Packed(Extras {
            second_uvs: TextureSpace::second_set(self.material) != TextureSpace::primary(self.material).set,
            back_lightmap: self.material.double_sided && surface.vertices.iter().any(has_own_back),
            color: !self.mesh.colors.is_empty(),
            derivatives: self.material.has_heights(),
            border,
        })
    }
}
