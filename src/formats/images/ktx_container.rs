//! A KTX2 file's header and its levels' bytes, whatever they encode.

use std::io::Read;

use glam::UVec2;
use ktx2::{Header, LevelIndex, SupercompressionScheme};

use super::{ImageError, check_size, damaged};

pub(super) const SIGNATURE: &[u8] = b"\xabKTX 20\xbb";
/// A level holds every layer and face. None that is within the limits takes more for each texel of one of them.
const MOST_BYTES_A_TEXEL: u64 = 256;

/// The header of a file whose size is within the limits.
pub(in crate::formats) fn header(bytes: &[u8]) -> Result<Header, ImageError> {
    // The crate's reader panics on some damaged format descriptors, which are not needed.
    let header = Header::from_bytes(bytes.first_chunk().ok_or_else(cut_short)?).map_err(damaged)?;
    let size = size(&header);
    check_size(size.x as usize, size.y as usize)?;
    Ok(header)
}

pub(in crate::formats) fn size(header: &Header) -> UVec2 {
    UVec2::new(header.pixel_width, header.pixel_height.max(1))
}

/// The bytes of a mip level, as they lie in the file.
pub(in crate::formats) fn level_data<'a>(
    bytes: &'a [u8],
    header: &Header,
    number: u32,
) -> Result<&'a [u8], ImageError> {
    let entry = bytes.get(Header::LENGTH + number as usize * LevelIndex::LENGTH..).and_then(<[u8]>::first_chunk);
    let level = LevelIndex::from_bytes(entry.ok_or_else(cut_short)?);
    let most_texels = (size(header) + 16).as_u64vec2().element_product();
    if level.uncompressed_byte_length > (most_texels * MOST_BYTES_A_TEXEL).min(1 << 32) {
        return Err(damaged(format_args!("its level {number} claims more bytes than its size allows")));
    }
    let rest = bytes.get(level.byte_offset as usize..);
    rest.and_then(|rest| rest.get(..level.byte_length as usize)).ok_or_else(cut_short)
}

/// Up to `length` bytes from the start of a level, with its supercompression undone.
pub(in crate::formats) fn inflated(header: &Header, data: &[u8], length: usize) -> Result<Vec<u8>, ImageError> {
    let mut bytes = Vec::new();
    match header.supercompression_scheme {
        None => data.take(length as u64).read_to_end(&mut bytes),
        Some(SupercompressionScheme::Zstandard) => {
            zstd::Decoder::with_buffer(data).map_err(damaged)?.take(length as u64).read_to_end(&mut bytes)
        }
        Some(other) => return Err(damaged(format_args!("the supercompression {other:?} is not supported"))),
    }
    .map_err(damaged)?;
    Ok(bytes)
}

fn cut_short() -> ImageError {
    damaged("it is cut short")
}

pub(super) fn damaged_basis(error: basisu::Error) -> ImageError {
    damaged(format_args!("its Basis Universal data is damaged ({error:?})"))
}
