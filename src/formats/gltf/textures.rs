//! A material's use of a texture, with its image, its sampler and its transform.

use glam::{Affine2, Vec2};
use gltf::json::texture::{MagFilter, WrappingMode};
use gltf::json::validation::Checked;
use gltf::json::{self, Index};
use serde::Deserialize;

use super::super::Parsed;
use super::super::images::ImageError;
use super::document::Document;
use crate::limits;
use crate::scene::{Sampling, Texture, Wrap};

/// A material's use of a texture. The schema has three types for this, and knows transforms in only one.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct TextureReference {
    pub index: Index<json::Texture>,
    #[serde(default)]
    tex_coord: usize,
    #[serde(default)]
    extensions: ReferenceExtensions,
}

#[derive(Clone, Copy, Default, Deserialize)]
struct ReferenceExtensions {
    #[serde(default, rename = "KHR_texture_transform")]
    transform: TextureTransform,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct TextureTransform {
    offset: [f32; 2],
    rotation: f32,
    scale: Option<[f32; 2]>,
    tex_coord: Option<usize>,
}

impl TextureReference {
    /// `None`, with a warning, if the image is absent or damaged.
    pub fn texture(self, document: &Document, warnings: &mut Vec<String>) -> Parsed<Option<Texture>> {
        let source = document.get("texture", self.index)?;
        let Some(index) = image_of(source) else {
            warnings.push(format!("texture {} has no image in a format that is read; it is left out", self.index));
            return Ok(None);
        };
        let image = match document.image(index) {
            Ok(image) => image,
            Err(error @ ImageError::TooLarge(..)) => return Err(format!("{} {error}", document.image_label(index))),
            Err(error) => {
                warnings.push(format!("{} {error}; it is left out", document.image_label(index)));
                return Ok(None);
            }
        };
        let sampler = source.sampler.map(|sampler| document.get("sampler", sampler)).transpose()?;
        let TextureTransform { offset, rotation, scale, tex_coord } = self.extensions.transform;
        let uv_set = tex_coord.unwrap_or(self.tex_coord);
        if uv_set >= limits::UV_SETS {
            return Err(format!(
                "texture {} has the `texCoord` {uv_set}, beyond the limit of {} sets",
                self.index,
                limits::UV_SETS
            ));
        }
        // The rotation is counter-clockwise in the image, where v runs downward.
        let transform =
            Affine2::from_scale_angle_translation(scale.map_or(Vec2::ONE, Vec2::from), -rotation, offset.into());
        Ok(Some(Texture {
            uv_set,
            transform,
            sampling: sampler.map(sampling).unwrap_or_default(),
            ..Texture::new(image)
        }))
    }
}

pub(super) fn image_of(texture: &json::Texture) -> Option<Index<json::Image>> {
    let named_by = |name| Index::deserialize(&texture.extensions.as_ref()?.others.get(name)?["source"]).ok();
    // The schema marks an absent source by the greatest index.
    let plain = Some(texture.source).filter(|source| source.value() != u32::MAX as usize);
    // Basis Universal loses the most, so it comes last.
    named_by("EXT_texture_webp").or(plain).or_else(|| named_by("KHR_texture_basisu"))
}

fn sampling(sampler: &json::texture::Sampler) -> Sampling {
    let wrap = [sampler.wrap_s, sampler.wrap_t].map(|mode| match mode {
        Checked::Valid(WrappingMode::ClampToEdge) => Wrap::Clamp,
        Checked::Valid(WrappingMode::MirroredRepeat) => Wrap::Mirror,
        Checked::Valid(WrappingMode::Repeat) | Checked::Invalid => Wrap::Repeat,
    });
    Sampling { wrap, nearest: sampler.mag_filter == Some(Checked::Valid(MagFilter::Nearest)) }
}
