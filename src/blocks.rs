//! The BC formats, which hold each 4x4 texels in a block of 8 or 16 bytes that a GPU samples as it is.

use basisu::fastenc::bc7f;
use block_compression::{BC6HSettings, BC7Settings, CompressionVariant, decode, encode};
use bytemuck::Pod;
use glam::UVec2;
use half::f16;
use image::{DynamicImage, ImageBuffer, Luma, Pixel, Rgb, Rgba};
use rayon::prelude::*;

/// The width and height of a block, in texels.
pub const SIDE: usize = 4;
const TEXELS: usize = SIDE * SIDE;

/// Up to this size, every mode of BC7 is tried on each block. That takes some 50 times as long as predicting the mode,
/// and leaves a fifth less error. A coarse mip level has few blocks, and the greatest errors, since its colours change fastest.
const MOST_TEXELS_TO_SEARCH: usize = 64 * 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockFormat {
    /// Opaque colours.
    Bc1,
    /// Colours, of which some are wholly transparent.
    Bc1Cutout,
    /// Colours, with four bits of alpha.
    Bc2,
    /// Colours, with a smooth alpha.
    Bc3,
    /// One channel.
    Bc4,
    /// Red and green.
    Bc5,
    /// Colours in half floats that are not negative.
    Bc6h,
    /// Four channels, at the best quality of all.
    Bc7,
}

impl BlockFormat {
    fn block_bytes(self) -> usize {
        match self {
            Self::Bc1 | Self::Bc1Cutout | Self::Bc4 => 8,
            Self::Bc2 | Self::Bc3 | Self::Bc5 | Self::Bc6h | Self::Bc7 => 16,
        }
    }

    /// The size of an image's blocks. Those on its right and lower borders may reach past it.
    pub fn bytes(self, size: UVec2) -> usize {
        (size.x as usize).div_ceil(SIDE) * (size.y as usize).div_ceil(SIDE) * self.block_bytes()
    }

    /// A texel is one byte for BC4, four half floats for BC6H, and else four bytes. BC1's blocks come out opaque.
    pub fn encode<T: Pod + Sync>(self, size: UVec2, texels: &[T]) -> Vec<u8> {
        let width = size.x as usize;
        let height = size.y as usize;
        let searches_modes = width * height <= MOST_TEXELS_TO_SEARCH;
        let mut blocks = vec![0; self.bytes(size)];
        let rows = blocks.par_chunks_mut(width.div_ceil(SIDE) * self.block_bytes());
        rows.enumerate().for_each(|(block_y, row)| {
            for (block_x, block) in row.chunks_mut(self.block_bytes()).enumerate() {
                // Past the border the last texel is repeated, since any other colour would cost the rest precision.
                let square: [T; TEXELS] = std::array::from_fn(|index| {
                    let x = (block_x * SIDE + index % SIDE).min(width - 1);
                    let y = (block_y * SIDE + index / SIDE).min(height - 1);
                    texels[y * width + x]
                });
                self.encode_block(bytemuck::cast_slice(&square), block, searches_modes);
            }
        });
        blocks
    }

    fn encode_block(self, texels: &[u8], block: &mut [u8], searches_modes: bool) {
        const SIDE: u32 = self::SIDE as u32;
        const SAMPLES_A_ROW: u32 = 4 * SIDE;
        let mut from_rgba =
            |variant, rgba: &[u8]| encode::compress_rgba8(variant, rgba, block, SIDE, SIDE, SAMPLES_A_ROW);
        match self {
            Self::Bc1 | Self::Bc1Cutout => from_rgba(CompressionVariant::BC1, texels),
            Self::Bc2 => from_rgba(CompressionVariant::BC2, texels),
            Self::Bc3 => from_rgba(CompressionVariant::BC3, texels),
            Self::Bc4 => {
                let greys: [[u8; 4]; TEXELS] = std::array::from_fn(|index| [texels[index]; 4]);
                from_rgba(CompressionVariant::BC4, greys.as_flattened());
            }
            Self::Bc5 => from_rgba(CompressionVariant::BC5, texels),
            Self::Bc6h => {
                let halves: [f16; 4 * TEXELS] = bytemuck::pod_read_unaligned(texels);
                let variant = CompressionVariant::BC6H(BC6HSettings::very_fast());
                encode::compress_rgba16(variant, &halves, block, SIDE, SIDE, SAMPLES_A_ROW);
            }
            Self::Bc7 if searches_modes => from_rgba(CompressionVariant::BC7(BC7Settings::alpha_basic()), texels),
            Self::Bc7 => {
                // Basis Universal's encoder predicts each block's best mode. Letting it check its close calls
                // takes half as long again, and spares the edges of a cut-out their greatest errors.
                let effort = bc7f::flags::DEFAULT_PARTIALLY_ANALYTICAL;
                let rgba = bytemuck::from_bytes(texels);
                bc7f::fast_pack_bc7_auto_rgba(bytemuck::from_bytes_mut(block), rgba, effort);
            }
        }
    }

    /// `blocks` must have the length that [`Self::bytes`] gives. BC4 comes out grey, and BC5 with no blue.
    pub fn decode(self, size: UVec2, blocks: &[u8]) -> DynamicImage {
        let with_alpha = |decode_block: DecodeBlock<u8>| {
            DynamicImage::from(self.decode_with(size, blocks, decode_block, Rgba::<u8>))
        };
        match self {
            Self::Bc1 => with_alpha(decode::decode_block_bc1).into_rgb8().into(),
            Self::Bc1Cutout => with_alpha(decode::decode_block_bc1),
            Self::Bc2 => with_alpha(decode::decode_block_bc2),
            Self::Bc3 => with_alpha(decode::decode_block_bc3),
            Self::Bc4 => self.decode_with(size, blocks, decode::decode_block_bc4, Luma).into(),
            Self::Bc5 => {
                self.decode_with(size, blocks, decode::decode_block_bc5, |[red, green]| Rgb([red, green, 0])).into()
            }
            Self::Bc6h => {
                let unsigned: DecodeBlock<f32> =
                    |block, samples, pitch| decode::decode_block_bc6h_float(block, samples, pitch, false);
                self.decode_with(size, blocks, unsigned, Rgb).into()
            }
            Self::Bc7 => with_alpha(decode::decode_block_bc7),
        }
    }

    fn decode_with<Sample: Pod, const CHANNELS: usize, P: Pixel>(
        self,
        size: UVec2,
        blocks: &[u8],
        decode_block: DecodeBlock<Sample>,
        pixel: impl Fn([Sample; CHANNELS]) -> P,
    ) -> ImageBuffer<P, Vec<P::Subpixel>> {
        let blocks_across = (size.x as usize).div_ceil(SIDE);
        let mut image = ImageBuffer::new(size.x, size.y);
        for (number, block) in blocks.chunks_exact(self.block_bytes()).enumerate() {
            let mut square = [[Sample::zeroed(); CHANNELS]; TEXELS];
            decode_block(block, square.as_flattened_mut(), SIDE * CHANNELS);
            for (index, samples) in square.into_iter().enumerate() {
                let x = number % blocks_across * SIDE + index % SIDE;
                let y = number / blocks_across * SIDE + index / SIDE;
                if let Some(target) = image.get_pixel_mut_checked(x as u32, y as u32) {
                    *target = pixel(samples);
                }
            }
        }
        image
    }
}

/// Turns a block into samples, given how many of those a row of it has.
type DecodeBlock<Sample> = fn(&[u8], &mut [Sample], usize);

#[cfg(test)]
mod tests {
    use super::BlockFormat::*;
    use super::*;

    const SIZES: [[u32; 2]; 5] = [[1, 1], [2, 7], [4, 4], [13, 5], [32, 30]];

    fn ramp(size: UVec2) -> image::RgbaImage {
        ImageBuffer::from_fn(size.x, size.y, |x, y| {
            Rgba([20 + 5 * x, 200 - 3 * y, 90 + x, 255 - 2 * y].map(|value| value as u8))
        })
    }

    fn greatest_error(found: &[u8], expected: &[u8]) -> u8 {
        assert_eq!(found.len(), expected.len());
        found.iter().zip(expected).map(|(found, &expected)| found.abs_diff(expected)).max().unwrap()
    }

    fn noise(length: usize) -> Vec<u8> {
        let mut bytes = vec![0; length];
        blake3::Hasher::new().finalize_xof().fill(&mut bytes);
        bytes
    }

    #[test]
    fn a_ramp_of_any_size_comes_back_from_bc7_and_bc4() {
        for size in SIZES.map(UVec2::from) {
            let colors = ramp(size);
            let blocks = Bc7.encode::<[u8; 4]>(size, bytemuck::cast_slice(&colors));
            assert!(greatest_error(Bc7.decode(size, &blocks).as_bytes(), &colors) <= 4, "{size}");

            let reds = Vec::from_iter(colors.pixels().map(|pixel| pixel[0]));
            let blocks = Bc4.encode(size, &reds);
            assert!(greatest_error(Bc4.decode(size, &blocks).as_bytes(), &reds) <= 1, "{size}");
        }
    }

    #[test]
    fn both_bc7_encoders_keep_grainy_colours_and_their_alpha() {
        let opaque: fn(usize) -> u8 = |_| 255;
        let cut_out: fn(usize) -> u8 = |index| if index % 7 < 3 { 255 } else { 0 };
        for (side, alpha, alpha_tolerance) in [(32, opaque, 1), (32, cut_out, 8), (96, opaque, 1), (96, cut_out, 8)] {
            let size = UVec2::splat(side);
            let grains = noise(size.element_product() as usize).into_iter().map(|byte| byte / 8).enumerate();
            let texels = Vec::from_iter(grains.map(|(index, grain)| [150 + grain, 90 + grain, grain, alpha(index)]));
            let decoded = Bc7.decode(size, &Bc7.encode(size, &texels)).into_rgba8();
            for (found, expected) in decoded.pixels().zip(&texels) {
                assert!(greatest_error(&found.0[..3], &expected[..3]) <= 12, "{side}: {found:?} for {expected:?}");
                assert!(found[3].abs_diff(expected[3]) <= alpha_tolerance, "{side}: {found:?} for {expected:?}");
            }
        }
    }

    #[test]
    fn bc1s_fourth_colour_is_black_or_clear() {
        // Blue comes before red, which selects three colours. Each row then takes the four codes in turn.
        let block = [0x1f, 0x00, 0x00, 0xf8, 0xe4, 0xe4, 0xe4, 0xe4];
        let row = |format: BlockFormat| format.decode(UVec2::new(4, 1), &block).into_rgba8().into_raw();
        assert_eq!(row(Bc1)[..8], [0, 0, 255, 255, 255, 0, 0, 255]);
        assert_eq!(row(Bc1)[12..], [0, 0, 0, 255]);
        assert_eq!(row(Bc1Cutout)[12..], [0; 4]);
    }

    #[test]
    fn any_bits_decode_to_finite_texels() {
        let size = UVec2::new(255, 254);
        for format in [Bc1, Bc1Cutout, Bc2, Bc3, Bc4, Bc5, Bc6h, Bc7] {
            let texels = format.decode(size, &noise(format.bytes(size))).into_rgba32f();
            assert_eq!(texels.dimensions(), (255, 254));
            assert!(texels.iter().all(|sample| sample.is_finite()), "{format:?}");
        }
    }
}
