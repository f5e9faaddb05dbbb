//! The maps of a layered material. A shader can bind only a few images, so each kind of map is one array, with a slice for
//! each layer. Slices share a size and a format, so all are enlarged to the largest, and kept in 8 bits a channel.

use ash::vk::{Format, ImageViewType};
use bytemuck::cast_slice;
use glam::UVec2;
use half::f16;
use image::imageops::FilterType;

use super::super::mips::{self, Texel};
use super::compressed::CompressedMap;
use super::{Content, derived, plain};
use crate::Result;
use crate::gpu::{Commands, Image, ImageSpec};
use crate::output::srgb_from_linear;
use crate::render::TextureStorage;
use crate::scene::{self, Texture};
use crate::surface::ScaledHeights;

/// What one slice is made from.
pub enum Slice<'a> {
    Map(&'a Texture, Content),
    /// The normals of a layer that has only heights.
    MadeNormals(&'a ScaledHeights),
}

/// The bytes of each mip level of one slice.
type Levels = Vec<Vec<u8>>;

impl Slice<'_> {
    fn size(&self) -> UVec2 {
        match self {
            Self::Map(texture, _) => texture.image.size(),
            Self::MadeNormals(heights) => heights.map.size(),
        }
    }

    fn image(&self, size: UVec2) -> (scene::Image, Content) {
        let (name, pixels, content) = match self {
            Self::Map(Texture { image, .. }, Content::Color) if image.is_linear() => {
                (&image.name, image.remapped(srgb_from_linear).pixels(), Content::Color)
            }
            Self::Map(Texture { image, .. }, content) => (&image.name, image.pixels(), content.clone()),
            Self::MadeNormals(heights) => (&heights.map.name, derived::normals(heights).into(), Content::Normals),
        };
        let mut pixels = pixels.to_rgba8();
        if size != self.size() {
            pixels = image::imageops::resize(&pixels, size.x, size.y, FilterType::Triangle);
        }
        (scene::Image::new(name, pixels), content)
    }

    fn format_and_levels(&self, size: UVec2, storage: TextureStorage) -> (Format, Levels) {
        let (image, content) = self.image(size);
        if storage == TextureStorage::Compressed
            && let Some(map) = CompressedMap::new(&image, &content)
        {
            return (map.format, map.levels);
        }
        match content {
            Content::Normals => (Format::R8G8B8A8_UNORM, levels(size, &plain::normals(&image.pixels()))),
            Content::Value(channel) => (Format::R8_UNORM, levels(size, &plain::values(&image, channel))),
            _ => (Format::R8G8B8A8_SRGB, levels(size, &plain::colors(&image, &content))),
        }
    }
}

/// The `slices` all hold colours, or all normals, or all single values. There is at least one.
pub fn upload(commands: &mut Commands, slices: &[Slice], storage: TextureStorage) -> Result<Image> {
    // A lone map of floats stays one, since an emission map may go beyond white.
    if let [Slice::Map(Texture { image, .. }, Content::Color)] = slices
        && image.is_linear()
    {
        let halves = levels::<[f16; 4]>(image.size(), cast_slice(&plain::halves(image)));
        return upload_levels(commands, &image.name, Format::R16G16B16A16_SFLOAT, image.size(), vec![halves]);
    }
    let size = slices.iter().map(Slice::size).fold(UVec2::ONE, UVec2::max);
    let (formats, levels): (Vec<_>, _) = slices.iter().map(|slice| slice.format_and_levels(size, storage)).unzip();
    let name = match &slices[0] {
        Slice::Map(texture, _) => format!("layers from {} on", texture.image.name),
        Slice::MadeNormals(heights) => format!("normals from {} on", heights.map.name),
    };
    upload_levels(commands, &name, formats[0], size, levels)
}

pub fn levels<T: Texel>(size: UVec2, finest: &[T]) -> Levels {
    let smaller = mips::halvings(size, finest);
    [finest].into_iter().chain(smaller.iter().map(Vec::as_slice)).map(|level| cast_slice(level).to_vec()).collect()
}

pub fn upload_levels(
    commands: &mut Commands,
    name: &str,
    format: Format,
    size: UVec2,
    slices: Vec<Levels>,
) -> Result<Image> {
    let flat = ImageSpec::texture(format, size).with_mip_chain();
    let spec = ImageSpec { size: size.extend(slices.len() as u32), view: ImageViewType::TYPE_2D_ARRAY, ..flat };
    let of_all_slices = |level: usize| Vec::from_iter(slices.iter().map(|slice| slice[level].as_slice())).concat();
    let levels: Vec<_> = (0..spec.levels as usize).map(of_all_slices).collect();
    commands.upload_image(name, spec, &Vec::from_iter(levels.iter().map(Vec::as_slice)))
}
