//! Images, and how materials address them.

mod file_bytes;
mod pixels;

use std::fmt;
use std::sync::{Arc, OnceLock};

use glam::{Affine2, UVec2, Vec2};
use image::{ColorType, DynamicImage};

pub(crate) use file_bytes::FileBytes;

use crate::blocks::BlockFormat;
use crate::cache::{Digest, Key};
use pixels::{Pixels, Recipe};

/// Pixels, at their file's full precision. Where the file is smaller, it is kept, and decoded again when need be.
pub struct Image {
    pub(crate) name: String,
    size: UVec2,
    color: ColorType,
    pixels: Pixels,
    /// The file's bytes if a baked file can carry them unchanged.
    pub(crate) encoded: Option<FileBytes>,
    /// A compressed KTX2 file, and the format in which the device can have it.
    pub(crate) block_file: Option<(BlockFormat, FileBytes)>,
    digest: OnceLock<Key>,
    peak: OnceLock<f32>,
    /// For each channel.
    least: [OnceLock<f32>; 4],
}

/// An image, and the way a material reads it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Texture {
    /// The pixels.
    pub image: Arc<Image>,
    /// An index into [`Mesh::uv_sets`](super::Mesh::uv_sets).
    pub uv_set: usize,
    /// From the mesh's coordinates to the image's.
    pub transform: Affine2,
    /// The channel that holds a single value such as height or roughness.
    pub channel: Channel,
    pub(crate) sampling: Sampling,
}

/// One channel of an image. A grey image has its value in red, green and blue alike.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, clap::ValueEnum, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[allow(missing_docs)]
#[non_exhaustive]
pub enum Channel {
    #[default]
    Red,
    Green,
    Blue,
    Alpha,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Sampling {
    /// Along u, then along v.
    pub wrap: [Wrap; 2],
    /// Whether magnified texels stay square blocks.
    pub nearest: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Wrap {
    #[default]
    Repeat,
    Clamp,
    Mirror,
}

impl Wrap {
    /// The texel that `index` addresses in a row of `count`.
    pub fn apply(self, index: i32, count: u32) -> u32 {
        let count = count as i32;
        if (0..count).contains(&index) {
            return index as u32;
        }
        (match self {
            Self::Repeat => index.rem_euclid(count),
            Self::Clamp => index.clamp(0, count - 1),
            Self::Mirror => {
                let folded = index.rem_euclid(2 * count);
                folded.min(2 * count - 1 - folded)
            }
        }) as u32
    }
}

impl Image {
    pub(crate) fn new(name: impl Into<String>, pixels: impl Into<DynamicImage>) -> Self {
        let pixels = pixels.into();
        Self {
            name: name.into(),
            size: UVec2::new(pixels.width(), pixels.height()),
            color: pixels.color(),
            pixels: Pixels::Held(Arc::new(pixels)),
            encoded: None,
            block_file: None,
            digest: OnceLock::new(),
            peak: OnceLock::new(),
            least: Default::default(),
        }
    }

    /// An image whose pixels need not stay in memory, since `recipe` makes them.
    pub(crate) fn from_recipe(name: impl Into<String>, recipe: impl Recipe) -> Self {
        Self::new(name, recipe()).remade_by(recipe)
    }

    /// Lets the pixels be dropped. The recipe must give the same ones.
    pub(crate) fn remade_by(self, recipe: impl Recipe) -> Self {
        // The digest finds what was cached for this image. Taken later, it would cost a second decoding.
        self.digest();
        Self { pixels: Pixels::remade(self.pixels(), recipe), ..self }
    }

    /// This may decode the file again, so call it once and not for each texel.
    pub(crate) fn pixels(&self) -> Arc<DynamicImage> {
        self.pixels.get()
    }

    pub(crate) fn into_pixels(self) -> DynamicImage {
        let pixels = self.pixels();
        drop(self);
        Arc::unwrap_or_clone(pixels)
    }

    /// Frees the pixels, if they can be made again.
    pub(crate) fn release_pixels(&self) {
        self.pixels.release();
    }

    /// The channels of the pixels, and their depth.
    pub(crate) fn color(&self) -> ColorType {
        self.color
    }

    /// The format of the blocks that its file gives without being encoded again.
    pub(crate) fn block_format(&self) -> Option<BlockFormat> {
        self.block_file.as_ref().map(|(format, _)| *format)
    }

    pub(crate) fn digest(&self) -> &Key {
        self.digest.get_or_init(|| Digest::new("image").add(&[self.size()]).add(self.pixels().as_bytes()).key())
    }

    /// The greatest red, green or blue, as stored.
    pub(crate) fn peak(&self) -> f32 {
        let values = [Channel::Red, Channel::Green, Channel::Blue].into_iter().flat_map(|color| self.channel(color));
        *self.peak.get_or_init(|| values.fold(0.0, f32::max))
    }

    /// A channel's least value, as stored.
    pub(crate) fn least(&self, channel: Channel) -> f32 {
        *self.least[channel as usize].get_or_init(|| self.channel(channel).into_iter().fold(f32::MAX, f32::min))
    }

    /// A 16-bit copy with `curve` applied to red, green and blue.
    pub(crate) fn remapped(&self, curve: impl Fn(f32) -> f32) -> Arc<Self> {
        let mut pixels = self.pixels().to_rgba32f();
        pixels.pixels_mut().flat_map(|pixel| &mut pixel.0[..3]).for_each(|value| *value = curve(*value));
        Arc::new(Self::new(&self.name, DynamicImage::from(pixels).into_rgba16()))
    }

    /// Width and height in pixels.
    pub fn size(&self) -> UVec2 {
        self.size
    }

    /// Float images hold linear values; integer ones hold sRGB when they are colours.
    pub(crate) fn is_linear(&self) -> bool {
        matches!(self.color, ColorType::Rgb32F | ColorType::Rgba32F)
    }

    /// One channel's values as they are stored, row by row; integers are scaled to 0..1.
    pub(crate) fn channel(&self, channel: Channel) -> Vec<f32> {
        fn pick<T: Copy + Into<f32>>(samples: &[T], stride: usize, at: usize, white: f32) -> Vec<f32> {
            samples.chunks_exact(stride).map(|pixel| pixel[at].into() / white).collect()
        }
        let color = self.color;
        let stride = usize::from(color.channel_count());
        let at = match channel {
            Channel::Alpha if !color.has_alpha() => return vec![1.0; self.size().element_product() as usize],
            Channel::Alpha => stride - 1,
            _ if !color.has_color() => 0,
            _ => channel as usize,
        };
        let pixels = self.pixels();
        let bytes = pixels.as_bytes();
        match usize::from(color.bytes_per_pixel()) / stride {
            1 => pick(bytes, stride, at, 255.0),
            2 => pick::<u16>(bytemuck::cast_slice(bytes), stride, at, 65535.0),
            _ => pick::<f32>(bytemuck::cast_slice(bytes), stride, at, 1.0),
        }
    }
}

impl fmt::Debug for Image {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Image({:?}, {}x{})", self.name, self.size.x, self.size.y)
    }
}

impl Texture {
    /// A repeating texture on the first coordinate set.
    pub fn new(image: impl Into<Arc<Image>>) -> Self {
        let transform = Affine2::IDENTITY;
        let sampling = Sampling::default();
        Self { image: image.into(), uv_set: 0, transform, channel: Channel::Red, sampling }
    }

    /// Adds all that decides what the texture shows on a mesh with these sets of coordinates.
    pub(crate) fn describe(&self, uv_sets: &[Vec<Vec2>], digest: &mut Digest) {
        digest
            .add(self.image.digest())
            .add(&self.transform.to_cols_array())
            .add(&self.sampling.wrap.map(|wrap| wrap as u8));
        digest.add(uv_sets.get(self.uv_set).map_or(&[][..], Vec::as_slice));
    }

    /// The same texture, with single values read from `channel`.
    pub fn with_channel(self, channel: Channel) -> Self {
        Self { channel, ..self }
    }
}
