//! Packs an image of half floats into a fraction of its size, in a way that a browser can undo in a few lines.
//!
//! Each value becomes its difference from the same channel of the texel before, as 16 bits that wrap. The low bytes of
//! all the differences come first, then the high bytes, and zlib compresses the whole.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::read::ZlibDecoder;
use flate2::write::ZlibEncoder;
use half::f16;

/// Takes an image a row at a time, so that it is never in memory twice. `convert` fills in a row's half floats, three
/// to a texel.
pub fn pack<R: Copy>(rows: &[R], convert: impl Fn(R, &mut Vec<f16>)) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(3));
    let mut halves = Vec::new();
    let mut bytes = Vec::new();
    for shift in [0, 8] {
        let mut last = [0u16; 3];
        for &row in rows {
            convert(row, &mut halves);
            let bits: &[u16] = bytemuck::cast_slice(&halves);
            let step = |(value, before): (&u16, &u16)| (value.wrapping_sub(*before) >> shift) as u8;
            bytes.clear();
            bytes.extend(bits.iter().zip(&last).map(step));
            bytes.extend(bits.iter().skip(3).zip(bits).map(step));
            last = bits.last_chunk().copied().unwrap_or(last);
            // Writing to memory cannot fail.
            _ = encoder.write_all(&bytes);
        }
    }
    encoder.finish().unwrap_or_default()
}

/// `None` unless the bytes hold exactly `count` texels.
pub fn unpack(packed: &[u8], count: usize) -> Option<Vec<[f16; 3]>> {
    let mut bytes = Vec::new();
    ZlibDecoder::new(packed)
        .take(6 * count as u64 + 1)
        .read_to_end(&mut bytes)
        .ok()
        .filter(|&read| read == 6 * count)?;
    let (low, high) = bytes.split_at(3 * count);
    let mut last = [0u16; 3];
    let next = |(low, high): (&[u8; 3], &[u8; 3])| {
        last = [0, 1, 2].map(|channel| last[channel].wrapping_add(u16::from_le_bytes([low[channel], high[channel]])));
        last.map(f16::from_bits)
    };
    Some(low.as_chunks().0.iter().zip(high.as_chunks().0).map(next).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_value_comes_back_and_a_wrong_count_does_not() {
        let texels: Vec<_> = (0..5000u16).map(|at| [at, at.wrapping_mul(7919), !at].map(f16::from_bits)).collect();
        let packed = pack(&Vec::from_iter(texels.chunks(64)), |row, halves| *halves = row.as_flattened().to_vec());
        assert_eq!(
            bytemuck::cast_slice::<_, u8>(&unpack(&packed, 5000).unwrap()),
            bytemuck::cast_slice::<_, u8>(&texels)
        );
        assert!(
            unpack(&packed, 4999).is_none()
                && unpack(&packed, 5001).is_none()
                && unpack(&packed[..packed.len() / 2], 5000).is_none()
        );
    }
}
