//! KTX2 files of one uncompressed image, by the KTX 2.0 and Khronos Data Format specifications.

use glam::{UVec2, Vec3};
use half::f16;

use crate::output::shared_exponent;

/// The greatest value of E5B9G9R9.
pub const BRIGHTEST: f32 = 65_408.0;

const IDENTIFIER: &[u8] = b"\xabKTX 20\xbb\r\n\x1a\n";
/// Flags of a sample's channel.
const EXPONENT: u32 = 0x20;
const SIGNED_FLOAT: u32 = 0xc0;

pub fn irradiance(size: UVec2, texels: &[Vec3]) -> Vec<u8> {
    let samples = [0, 1, 2]
        .map(|channel| [sample(9 * channel, 9, channel, [0, 8448]), sample(27, 5, channel | EXPONENT, [15, 31])]);
    let words: Vec<_> = texels.iter().map(|&texel| shared_exponent(texel.max(Vec3::ZERO))).collect();
    file(ktx2::Format::E5B9G9R9_UFLOAT_PACK32, size, [4, 4], samples.as_flattened(), bytemuck::cast_slice(&words))
}

pub fn direction(size: UVec2, texels: &[Vec3]) -> Vec<u8> {
    let range = [-1f32, 1.0].map(f32::to_bits);
    let samples =
        [(0, 0), (16, 1), (32, 2), (48, 15)].map(|(offset, channel)| sample(offset, 16, channel | SIGNED_FLOAT, range));
    let halves: Vec<_> = texels.iter().map(|texel| texel.extend(1.0).to_array().map(f16::from_f32)).collect();
    file(ktx2::Format::R16G16B16A16_SFLOAT, size, [2, 8], &samples, bytemuck::cast_slice(&halves))
}

fn sample(first_bit: u32, bits: u32, channel: u32, [lower, upper]: [u32; 2]) -> [u32; 4] {
    [first_bit | (bits - 1) << 16 | channel << 24, 0, lower, upper]
}

fn file(
    format: ktx2::Format,
    size: UVec2,
    [type_size, texel_size]: [u32; 2],
    samples: &[[u32; 4]],
    texels: &[u8],
) -> Vec<u8> {
    const DESCRIPTOR_START: u32 = 104;
    // RGB channels, with the primaries of sRGB, and linear.
    const COLORS: u32 = 1 | 1 << 8 | 1 << 16;
    let block_size = 24 + size_of_val(samples) as u32;
    let descriptor =
        [&[4 + block_size, 0, 2 | block_size << 16, COLORS, 0, texel_size, 0], samples.as_flattened()].concat();
    let (start, length) = ((DESCRIPTOR_START + descriptor[0]).next_multiple_of(texel_size), texels.len() as u32);
    let header = [format.value(), type_size, size.x, size.y, 0, 0, 1, 1, 0];
    let index = [DESCRIPTOR_START, descriptor[0], 0, 0, 0, 0, 0, 0];
    let level = [start, 0, length, 0, length, 0];
    let mut bytes = IDENTIFIER.to_vec();
    bytes.extend([&header[..], &index, &level, &descriptor].concat().into_iter().flat_map(u32::to_le_bytes));
    bytes.resize(start as usize, 0);
    [&bytes, texels].concat()
}
