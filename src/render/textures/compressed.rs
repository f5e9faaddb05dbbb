//! A material's maps in block formats: a KTX2 file's own blocks, or else ones that are encoded once and cached.

use ash::vk::{ComponentMapping, ComponentSwizzle, Format};
use bytemuck::cast_slice;
use glam::UVec2;
use half::f16;

use super::super::cache::Same;
use super::super::mips::{self, Texel};
use super::{Content, plain};
use crate::Result;
use crate::blocks::BlockFormat;
use crate::cache::{self, Digest, Key};
use crate::gpu::{Commands, Image, ImageSpec};
use crate::scene::{self, Channel};

/// A map with fewer texels takes under 86 KiB as it is. It is often a palette or pixel art, whose neighbouring texels
/// have nothing in common, and a block cannot hold those.
const FEWEST_TEXELS: u32 = 128 * 128;

/// A whole mip chain of blocks, and how the device is to read it.
pub struct CompressedMap {
    pub format: Format,
    swizzle: ComponentMapping,
    pub levels: Vec<Vec<u8>>,
}

impl CompressedMap {
    /// `None` for a map that is better left plain.
    pub fn new(image: &scene::Image, content: &Content) -> Option<Self> {
        Self::from_file(image, content).or_else(|| Self::from_pixels(image, content))
    }

    pub fn upload(&self, commands: &mut Commands, name: &str, size: UVec2) -> Result<Image> {
        let spec = ImageSpec { swizzle: self.swizzle, ..ImageSpec::texture(self.format, size).with_mip_chain() };
        commands.upload_image(name, spec, &Vec::from_iter(self.levels.iter().map(Vec::as_slice)))
    }

    /// The blocks of the image's file, if it has some that can stand for `content`.
    fn from_file(image: &scene::Image, content: &Content) -> Option<Self> {
        let blocks = image.block_format().filter(|_| !matches!(content, Content::ColorAndValue(..)))?;
        let format = device_format(blocks, content)?;
        let mut levels = image.block_levels()?;
        let has_all_levels = levels.len() as u32 > image.size().max_element().ilog2();
        if !has_all_levels {
            // The encoder makes no transparent texels in BC1, so a cut-out would fill in with distance.
            if blocks == BlockFormat::Bc1Cutout && image.least(Channel::Alpha) < 1.0 {
                return None;
            }
            levels.extend(missing_levels(image, content, blocks, levels.len()));
        }
        Some(Self { format, swizzle: file_swizzle(blocks, content), levels })
    }

    fn from_pixels(image: &scene::Image, content: &Content) -> Option<Self> {
        let size = image.size();
        let needs_over_eight_bits = match content {
            Content::Color => image.is_linear(),
            Content::Normals => plain::has_deep_normals(image.color()),
            Content::ColorAndValue(..) | Content::Value(_) => false,
        };
        if needs_over_eight_bits || size.element_product() < FEWEST_TEXELS {
            return None;
        }
        let blocks = if matches!(content, Content::Value(_)) { BlockFormat::Bc4 } else { BlockFormat::Bc7 };
        let format = device_format(blocks, content)?;
        let levels = cache::levels_or_build("blocks", &key(image, content, blocks, 0), || match content {
            Content::Color | Content::ColorAndValue(..) => encode(blocks, size, &plain::colors(image, content), 0),
            Content::Normals => encode(blocks, size, &plain::normals(&image.pixels()), 0),
            Content::Value(channel) => encode(blocks, size, &plain::values(image, *channel), 0),
        });
        Some(Self { format, swizzle: ComponentMapping::default(), levels })
    }
}

/// The levels from `first` on, with the format and the channels of those that the file has.
fn missing_levels(image: &scene::Image, content: &Content, blocks: BlockFormat, first: usize) -> Vec<Vec<u8>> {
    let size = image.size();
    cache::levels_or_build("blocks", &key(image, content, blocks, first), || match (blocks, content) {
        (BlockFormat::Bc4, _) => encode(blocks, size, &plain::values(image, Channel::Red), first),
        (BlockFormat::Bc6h, _) => encode::<[f16; 4]>(blocks, size, cast_slice(&plain::halves(image)), first),
        (_, Content::Color) => encode(blocks, size, &plain::colors(image, content), first),
        _ => encode::<[u8; 4]>(blocks, size, cast_slice(&image.pixels().to_rgba8()), first),
    })
}

/// The mip levels from `first` on. Each is filtered from texels and not from blocks, so that errors do not add up.
fn encode<T: Texel>(blocks: BlockFormat, size: UVec2, finest: &[T], first: usize) -> Vec<Vec<u8>> {
    let smaller = mips::halvings(size, finest);
    let levels = (0u32..).zip([finest].into_iter().chain(smaller.iter().map(Vec::as_slice)));
    levels.skip(first).map(|(number, texels)| blocks.encode((size >> number).max(UVec2::ONE), texels)).collect()
}

/// Covers all that the encoded levels from `first` on depend on.
fn key(image: &scene::Image, content: &Content, blocks: BlockFormat, first: usize) -> Key {
    let add_image = |digest: &mut Digest, image: &scene::Image| {
        digest.add(image.digest()).add(&[image.color().channel_count()]);
    };
    let mut digest = Digest::new("blocks");
    digest.add(&[blocks as usize, first]);
    add_image(&mut digest, image);
    match content {
        Content::Color => digest.add(b"color"),
        Content::Normals => digest.add(b"normals"),
        Content::Value(channel) => digest.add(b"value").add(&[*channel as u8]),
        Content::ColorAndValue(Same(other), channel) => {
            add_image(&mut digest, other);
            digest.add(b"color and value").add(&[*channel as u8])
        }
    };
    digest.key()
}

/// The format that reads these blocks as `content`, if there is one.
fn device_format(blocks: BlockFormat, content: &Content) -> Option<Format> {
    use BlockFormat::*;
    use Content::*;
    Some(match (blocks, content) {
        (Bc1, Color) => Format::BC1_RGB_SRGB_BLOCK,
        (Bc1, Normals | Value(_)) => Format::BC1_RGB_UNORM_BLOCK,
        (Bc1Cutout, Color) => Format::BC1_RGBA_SRGB_BLOCK,
        (Bc1Cutout, Normals | Value(_)) => Format::BC1_RGBA_UNORM_BLOCK,
        (Bc2, Color) => Format::BC2_SRGB_BLOCK,
        (Bc2, Normals | Value(_)) => Format::BC2_UNORM_BLOCK,
        (Bc3, Color) => Format::BC3_SRGB_BLOCK,
        (Bc3, Normals | Value(_)) => Format::BC3_UNORM_BLOCK,
        (Bc4, Value(_)) => Format::BC4_UNORM_BLOCK,
        (Bc5, Normals | Value(_)) => Format::BC5_UNORM_BLOCK,
        (Bc6h, Color) => Format::BC6H_UFLOAT_BLOCK,
        (Bc7, Color | ColorAndValue(..)) => Format::BC7_SRGB_BLOCK,
        (Bc7, Normals | Value(_)) => Format::BC7_UNORM_BLOCK,
        _ => return None,
    })
}

/// Puts a file's channels where the shaders expect them.
fn file_swizzle(blocks: BlockFormat, content: &Content) -> ComponentMapping {
    let same = ComponentMapping::default();
    match content {
        Content::Color | Content::ColorAndValue(..) => same,
        // The shaders take alpha for the spread of the normals under a texel, which no file has.
        Content::Normals => same.a(ComponentSwizzle::ZERO),
        Content::Value(Channel::Alpha) => same.r(ComponentSwizzle::A),
        // A grey image has its value in red, green and blue alike.
        Content::Value(_) if blocks == BlockFormat::Bc4 => same,
        Content::Value(Channel::Red) => same,
        Content::Value(Channel::Green) => same.r(ComponentSwizzle::G),
        Content::Value(Channel::Blue) => same.r(ComponentSwizzle::B),
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use image::{GrayAlphaImage, ImageBuffer, Luma, RgbImage};

    use super::*;

    #[test]
    fn whatever_changes_the_blocks_changes_their_key() {
        let black = Arc::new(scene::Image::new("", RgbImage::new(2, 2)));
        let white = Arc::new(scene::Image::new("", RgbImage::from_pixel(2, 2, [255; 3].into())));
        // These two have the same size and the same bytes.
        let clear = scene::Image::new("", GrayAlphaImage::new(2, 2));
        let deep = scene::Image::new("", ImageBuffer::<Luma<u16>, _>::new(2, 2));
        let contents = [
            Content::Color,
            Content::Normals,
            Content::Value(Channel::Red),
            Content::Value(Channel::Green),
            Content::ColorAndValue(Same(black.clone()), Channel::Red),
            Content::ColorAndValue(Same(black.clone()), Channel::Green),
            Content::ColorAndValue(Same(white.clone()), Channel::Red),
        ];
        let mut keys = std::collections::BTreeSet::new();
        for image in [&*black, &*white, &clear, &deep] {
            for (blocks, first) in [(BlockFormat::Bc7, 0), (BlockFormat::Bc7, 1), (BlockFormat::Bc3, 1)] {
                keys.extend(contents.iter().map(|content| key(image, content, blocks, first)));
            }
        }
        assert_eq!(keys.len(), 4 * 3 * contents.len());
    }
}
