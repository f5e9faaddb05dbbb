//! Which texture coordinates a map is read with.

use glam::{Affine2, Mat2, Vec2};

use crate::scene::{HeightSource, Material, Mesh, Texture};

/// The coordinates in which an image is read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TextureSpace {
    pub set: usize,
    pub transform: Affine2,
}

impl TextureSpace {
    pub fn of(texture: &Texture) -> Self {
        Self { set: texture.uv_set, transform: texture.transform }
    }

    /// The space in which a material's relief is traced: that of its heights, else of its first other map.
    pub fn primary(material: &Material) -> Self {
        Self::of_heights_or(material, material.textures().next())
    }

    /// The same, as if it had no layers.
    pub fn own(material: &Material) -> Self {
        Self::of_heights_or(material, material.own_textures().next())
    }

    fn of_heights_or(material: &Material, first_map: Option<&Texture>) -> Self {
        let plain = Self { set: 0, transform: Affine2::IDENTITY };
        let space = match material.height.as_ref().map(|height| &height.source) {
            Some(HeightSource::Procedural(_, repeats)) => {
                Self { transform: Affine2::from_scale(Vec2::splat(*repeats as f32)), ..plain }
            }
            _ => first_map.map_or(plain, Self::of),
        };
        // The other maps are reached through the inverse.
        if space.transform.matrix2.determinant().is_normal() { space } else { Self { set: space.set, ..plain } }
    }

    pub fn uv(&self, mesh: &Mesh, vertex: u32) -> Vec2 {
        self.transform.transform_point2(mesh.uv(self.set, vertex as usize))
    }

    /// The one other coordinate set that a vertex carries for `material`.
    pub fn second_set(material: &Material) -> usize {
        let primary = Self::primary(material).set;
        material.textures().map(|texture| texture.uv_set).find(|&set| set != primary).unwrap_or(primary)
    }
}

/// The factor by which a transform scales lengths, as the geometric mean over its two axes.
pub fn mean_scale(transform: Mat2) -> f32 {
    transform.determinant().abs().sqrt()
}
