//! Packs an image of half floats into a fraction of its size, in a way that a browser can undo in a few lines.
//!
//! Each value becomes its difference from the same channel of the texel before, as 16 bits that wrap. The low bytes of
//! all the differences come first, then the high bytes, and zlib compresses the whole.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::read::ZlibDecoder;
use flate2::write::ZlibEncoder;
use half::f16;

pub fn pack(texels: &[[f16; 3]]) -> Vec<u8> {
    let bits: &[u16] = bytemuck::cast_slice(texels);
    let steps = || (0..bits.len()).map(|at| bits[at].wrapping_sub(at.checked_sub(3).map_or(0, |before| bits[before])));
    let bytes: Vec<_> = (0..2).flat_map(|byte| steps().map(move |step| step.to_le_bytes()[byte])).collect();
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(4));
    // Writing to memory cannot fail.
    encoder.write_all(&bytes).and_then(|()| encoder.finish()).unwrap_or_default()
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
        let packed = pack(&texels);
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
