//! The KTX2 files that Rugose writes, which hold one image each. They follow the KTX 2.0 and Khronos Data Format specifications.

use basisu::{DecodeFlags, TargetFormat, Transcoder};
use glam::{UVec2, UVec3, Vec3};
use half::f16;
use ktx2::{Format, SupercompressionScheme};

use super::super::images::ktx_container::{header, inflated, level_data, size};
use super::super::uastc_hdr::BLOCK_BYTES;
use crate::blocks;
use crate::output::shared_exponent;

/// The greatest value of E5B9G9R9.
pub const BRIGHTEST: f32 = 65_408.0;

const IDENTIFIER: &[u8] = b"\xabKTX 20\xbb\r\n\x1a\n";
/// Flags of a sample's channel.
const EXPONENT: u32 = 0x20;
const FLOAT: u32 = 0x80;
const SIGNED_FLOAT: u32 = 0xc0;
const CHANNELS: [u32; 4] = [0, 1, 2, 15];
/// Colour models.
const RGB: u32 = 1;
const UASTC_HDR: u32 = 167;
/// Higher levels take several times as long, for a percent or two.
const ZSTANDARD_LEVEL: i32 = 17;

/// An image, and what a KTX2 file says of it.
pub struct Ktx {
    format: Format,
    size: UVec2,
    model: u32,
    /// The bytes of the type that a texel is made of.
    type_bytes: u32,
    /// The side and the bytes of a block, which is one texel unless it is compressed.
    block_side: u32,
    block_bytes: u32,
    samples: Vec<[u32; 4]>,
    /// The mip chain, from the finest level.
    levels: Vec<Vec<u8>>,
    /// The slices of a 3D image; 0 for a flat one.
    depth: u32,
}

impl Ktx {
    pub fn shared_exponents(size: UVec2, texels: &[Vec3]) -> Self {
        // The specification's values for 0 and 1 in a mantissa, and for the exponent's bias and its greatest.
        let (of_mantissa, of_exponent) = ([0, 8448], [15, 31]);
        let samples = [0, 1, 2].map(|channel| {
            [sample(9 * channel, 9, channel, of_mantissa), sample(27, 5, channel | EXPONENT, of_exponent)]
        });
        let words: Vec<_> = texels.iter().map(|&texel| shared_exponent(texel.max(Vec3::ZERO))).collect();
        let data = bytemuck::cast_slice(&words).to_vec();
        Self::of_texels(Format::E5B9G9R9_UFLOAT_PACK32, size, 4, samples.as_flattened().into(), data)
    }

    pub fn half_floats(size: UVec2, texels: &[Vec3]) -> Self {
        let range = [-1f32, 1.0].map(f32::to_bits);
        let samples = (0..).zip(CHANNELS).map(|(place, channel)| sample(16 * place, 16, channel | SIGNED_FLOAT, range));
        let halves: Vec<_> = texels.iter().map(|texel| texel.extend(1.0).to_array().map(f16::from_f32)).collect();
        Self::of_texels(Format::R16G16B16A16_SFLOAT, size, 2, samples.collect(), bytemuck::cast_slice(&halves).to_vec())
    }

    /// With one, two or four `channels` a texel.
    pub fn bytes(size: UVec2, channels: usize, data: Vec<u8>) -> Self {
        let samples = (0..).zip(&CHANNELS[..channels]).map(|(place, &channel)| sample(8 * place, 8, channel, [0, 255]));
        Self::of_texels(format_of_bytes(channels), size, 1, samples.collect(), data)
    }

    /// A mip chain with two 16-bit channels a texel.
    pub fn pairs(size: UVec2, levels: &[Vec<[u16; 2]>]) -> Self {
        let samples = [0, 1].map(|channel| sample(16 * channel, 16, channel, [0, 65535]));
        let levels: Vec<_> = levels.iter().map(|level| bytemuck::cast_slice(level).to_vec()).collect();
        let finest = Self::of_texels(Format::R16G16_UNORM, size, 2, samples.into(), levels[0].clone());
        Self { levels, ..finest }
    }

    /// A 3D mip chain with one byte a voxel.
    pub fn volume(size: UVec3, levels: Vec<Vec<u8>>) -> Self {
        let one_slice = Self::bytes(size.truncate(), 1, vec![0; (size.x * size.y) as usize]);
        Self { levels, depth: size.z, ..one_slice }
    }

    pub fn uastc_hdr(size: UVec2, blocks: Vec<u8>) -> Self {
        Self {
            format: Format::ASTC_4x4_SFLOAT_BLOCK,
            size,
            model: UASTC_HDR,
            type_bytes: 1,
            block_side: blocks::SIDE as u32,
            block_bytes: BLOCK_BYTES as u32,
            samples: vec![sample(0, 128, FLOAT, [0, 1f32.to_bits()])],
            levels: vec![blocks],
            depth: 0,
        }
    }

    fn of_texels(format: Format, size: UVec2, type_bytes: u32, samples: Vec<[u32; 4]>, data: Vec<u8>) -> Self {
        let block_bytes = (data.len() / size.element_product() as usize) as u32;
        Self { format, size, model: RGB, type_bytes, block_side: 1, block_bytes, samples, levels: vec![data], depth: 0 }
    }

    pub fn plain_file(&self) -> Vec<u8> {
        self.file(None, &self.levels)
    }

    /// Compressed once more, by Zstandard, which a reader undoes before the device gets it.
    pub fn small_file(&self) -> Result<Vec<u8>, String> {
        let compressed = self.levels.iter().map(|level| zstd::bulk::compress(level, ZSTANDARD_LEVEL));
        let compressed: Vec<_> = compressed.collect::<Result<_, _>>().map_err(|error| error.to_string())?;
        Ok(self.file(Some(SupercompressionScheme::Zstandard), &compressed))
    }

    /// `stored` has each level as the file holds it.
    fn file(&self, scheme: Option<SupercompressionScheme>, stored: &[Vec<u8>]) -> Vec<u8> {
        /// After the identifier, the header and the index. Each level's entry then takes three 64-bit numbers.
        const ENTRIES_START: u32 = 80;
        let level_count = stored.len() as u32;
        let descriptor_start = ENTRIES_START + 24 * level_count;
        let descriptor = self.descriptor();
        let descriptor_bytes = size_of_val(&descriptor[..]) as u32;
        let alignment = if scheme.is_some() { 1 } else { self.block_bytes.max(4) as usize };

        let (layers, faces) = (0, 1);
        let scheme = scheme.map_or(0, |scheme| scheme.value());
        let UVec2 { x: width, y: height } = self.size;
        let header =
            [self.format.value(), self.type_bytes, width, height, self.depth, layers, faces, level_count, scheme];
        let (no_keys, no_global_data) = ([0; 2], [0; 4]);
        let index = [&[descriptor_start, descriptor_bytes], &no_keys[..], &no_global_data].concat();

        let mut bytes = IDENTIFIER.to_vec();
        bytes.extend(header.into_iter().chain(index).flat_map(u32::to_le_bytes));
        bytes.resize(descriptor_start as usize, 0);
        bytes.extend(descriptor.into_iter().flat_map(u32::to_le_bytes));
        // The entries start with the finest level, and the data with the coarsest.
        for (number, level) in stored.iter().enumerate().rev() {
            bytes.resize(bytes.len().next_multiple_of(alignment), 0);
            let entry = [bytes.len(), level.len(), self.levels[number].len()].map(|value| (value as u64).to_le_bytes());
            bytes[ENTRIES_START as usize + 24 * number..][..24].copy_from_slice(entry.as_flattened());
            bytes.extend(level);
        }
        bytes
    }

    /// The data format descriptor: its length, and one basic block.
    fn descriptor(&self) -> Vec<u32> {
        const KHRONOS_BASIC: u32 = 0;
        const VERSION: u32 = 2;
        const SRGB_PRIMARIES: u32 = 1;
        const LINEAR_TRANSFER: u32 = 1;
        let block_length = 24 + size_of_val(&self.samples[..]) as u32;
        let colors = self.model | SRGB_PRIMARIES << 8 | LINEAR_TRANSFER << 16;
        let texel_block_size = (self.block_side - 1) | (self.block_side - 1) << 8;
        let plane_bytes = [self.block_bytes, 0];
        let head = [4 + block_length, KHRONOS_BASIC, VERSION | block_length << 16, colors, texel_block_size];
        [&head[..], &plane_bytes, self.samples.as_flattened()].concat()
    }
}

fn sample(first_bit: u32, bits: u32, channel: u32, [lower, upper]: [u32; 2]) -> [u32; 4] {
    [first_bit | (bits - 1) << 16 | channel << 24, 0, lower, upper]
}

fn format_of_bytes(channels: usize) -> Format {
    match channels {
        1 => Format::R8_UNORM,
        2 => Format::R8G8_UNORM,
        _ => Format::R8G8B8A8_UNORM,
    }
}

/// The size and the texels of a file of this `format`. `None` if it is another file, or damaged.
fn read_texels(file: &[u8], format: Format, texel_bytes: usize) -> Option<(UVec2, Vec<u8>)> {
    let header = header(file).ok().filter(|header| header.format == Some(format))?;
    let length = size(&header).element_product() as usize * texel_bytes;
    let texels = inflated(&header, level_data(file, &header, 0).ok()?, length).ok()?;
    (texels.len() == length).then_some((size(&header), texels))
}

/// What [`Ktx::bytes`] wrote.
pub fn read_bytes(file: &[u8], channels: usize) -> Option<(UVec2, Vec<u8>)> {
    read_texels(file, format_of_bytes(channels), channels)
}

/// What [`Ktx::shared_exponents`] wrote.
pub fn read_shared_exponents(file: &[u8]) -> Option<(UVec2, Vec<Vec3>)> {
    let (size, bytes) = read_texels(file, Format::E5B9G9R9_UFLOAT_PACK32, 4)?;
    let color = |&bytes: &[u8; 4]| {
        let word = u32::from_le_bytes(bytes);
        Vec3::from([0, 9, 18].map(|shift| (word >> shift & 511) as f32)) * ((word >> 27) as f32 - 24.0).exp2()
    };
    Some((size, bytes.as_chunks().0.iter().map(color).collect()))
}

/// What [`Ktx::uastc_hdr`] wrote, if it has this `size`.
pub fn read_uastc_hdr(file: &[u8], wanted_size: UVec2) -> Option<Vec<[f16; 3]>> {
    let header = header(file).ok().filter(|header| size(header) == wanted_size)?;
    level_data(file, &header, 0).ok()?;
    let halves = Transcoder::new(file).ok()?.transcode_image(0, 0, 0, TargetFormat::RgbHalf, DecodeFlags::NONE).ok()?;
    Some(bytemuck::pod_collect_to_vec(&halves))
}
