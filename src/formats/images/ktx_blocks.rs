//! The mip levels of a compressed KTX2 file, as blocks for the device.

use basisu::{DecodeFlags, TargetFormat, Transcoder};
use glam::UVec2;
use ktx2::{Format, Header};

use super::{ImageError, damaged, ktx_container};
use crate::blocks::BlockFormat;

/// The format of the blocks that a file holds, if it is one of the BC formats that are read.
pub(super) fn stored_format(header: &Header) -> Option<BlockFormat> {
    // Whether colours are sRGB follows from a map's role, as it does for every other kind of file.
    Some(match header.format? {
        Format::BC1_RGB_UNORM_BLOCK | Format::BC1_RGB_SRGB_BLOCK => BlockFormat::Bc1,
        Format::BC1_RGBA_UNORM_BLOCK | Format::BC1_RGBA_SRGB_BLOCK => BlockFormat::Bc1Cutout,
        Format::BC2_UNORM_BLOCK | Format::BC2_SRGB_BLOCK => BlockFormat::Bc2,
        Format::BC3_UNORM_BLOCK | Format::BC3_SRGB_BLOCK => BlockFormat::Bc3,
        Format::BC4_UNORM_BLOCK => BlockFormat::Bc4,
        Format::BC5_UNORM_BLOCK => BlockFormat::Bc5,
        Format::BC6H_UFLOAT_BLOCK => BlockFormat::Bc6h,
        Format::BC7_UNORM_BLOCK | Format::BC7_SRGB_BLOCK => BlockFormat::Bc7,
        _ => return None,
    })
}

/// The format in which [`levels`] gives a file, or `None` if it is no compressed KTX2 file.
pub(super) fn format(bytes: &[u8]) -> Option<BlockFormat> {
    let header = ktx_container::header(bytes).ok()?;
    stored_format(&header).or_else(|| {
        let texture = Transcoder::new(bytes).ok()?;
        [(TargetFormat::Bc7Rgba, BlockFormat::Bc7), (TargetFormat::Bc6h, BlockFormat::Bc6h)]
            .into_iter()
            .find_map(|(target, format)| texture.supports(target).then_some(format))
    })
}

/// The first image of each level that the file has, from the finest on.
pub(super) fn levels(bytes: &[u8], format: BlockFormat) -> Result<Vec<Vec<u8>>, ImageError> {
    let header = ktx_container::header(bytes)?;
    let finest_size = ktx_container::size(&header);
    let count = header.level_count.clamp(1, finest_size.max_element().ilog2() + 1);
    let transcoder = match stored_format(&header) {
        Some(_) => None,
        None => Some(Transcoder::new(bytes).map_err(ktx_container::damaged_basis)?),
    };
    let target = if format == BlockFormat::Bc6h { TargetFormat::Bc6h } else { TargetFormat::Bc7Rgba };
    let level = |number: u32| {
        let length = format.bytes((finest_size >> number).max(UVec2::ONE));
        let data = ktx_container::level_data(bytes, &header, number)?;
        let blocks = match &transcoder {
            Some(texture) => texture
                .transcode_image(number, 0, 0, target, DecodeFlags::NONE)
                .map_err(ktx_container::damaged_basis)?,
            None => ktx_container::inflated(&header, data, length)?,
        };
        match blocks.len() == length {
            true => Ok(blocks),
            false => Err(damaged(format_args!("the blocks of its level {number} do not cover it"))),
        }
    };
    (0..count).map(level).collect()
}

/// A KTX2 file of these levels, without the format descriptor that no reader here needs.
#[cfg(test)]
pub(crate) fn file_of(format: Format, size: UVec2, levels: &[Vec<u8>]) -> Vec<u8> {
    let header = [format.value(), 1, size.x, size.y, 0, 0, 1, levels.len() as u32, 0];
    let mut bytes = [ktx_container::SIGNATURE, b"\r\n\x1a\n", bytemuck::cast_slice(&header)].concat();
    bytes.resize(Header::LENGTH, 0);
    let mut offset = Header::LENGTH + levels.len() * ktx2::LevelIndex::LENGTH;
    for level in levels {
        bytes.extend([offset, level.len(), level.len()].into_iter().flat_map(|field| (field as u64).to_le_bytes()));
        offset += level.len();
    }
    [bytes, levels.concat()].concat()
}

#[cfg(test)]
mod tests {
    use super::super::super::fixtures::Folder;
    use super::super::ktx::tests::BASIS;
    use super::*;
    use crate::scene::{Channel, Image};

    /// Three levels of 6x5 texels in BC4, each of one value.
    fn greys() -> (Vec<Vec<u8>>, Vec<u8>) {
        let block = |grey| [grey, grey, 0, 0, 0, 0, 0, 0];
        let levels = vec![block(51).repeat(4), block(52).to_vec(), block(53).to_vec()];
        let file = file_of(Format::BC4_UNORM_BLOCK, UVec2::new(6, 5), &levels);
        (levels, file)
    }

    #[test]
    fn a_file_of_blocks_gives_its_texels_and_its_own_levels() {
        let (levels, file) = greys();
        let image = Image::open(Folder::new().write("grey.ktx2", file)).unwrap();
        assert_eq!(image.channel(Channel::Green), [0.2; 30]);
        assert_eq!(image.block_format(), Some(BlockFormat::Bc4));
        assert_eq!(image.block_levels(), Some(levels));
    }

    #[test]
    fn both_basis_codecs_become_bc7() {
        for bytes in BASIS {
            let image = Image::decode("", bytes.to_vec()).unwrap();
            assert_eq!(image.block_format(), Some(BlockFormat::Bc7));
            let texels = BlockFormat::Bc7.decode(image.size(), &image.block_levels().unwrap()[0]).into_rgba8();
            let plain = image.pixels().to_rgba8();
            for at in [(1, 6), (14, 1), (14, 6)] {
                assert!(texels[at].0.iter().zip(plain[at].0).all(|(a, b)| a.abs_diff(b) < 5), "{at:?}");
            }
        }
    }

    #[test]
    fn damage_in_any_level_is_named_at_once() {
        let (mut levels, file) = greys();
        for length in 0..file.len() {
            assert!(Image::decode("", file[..length].to_vec()).is_err(), "{length}");
        }
        levels[1].pop();
        let short = file_of(Format::BC4_UNORM_BLOCK, UVec2::new(6, 5), &levels);
        let error = Image::open(Folder::new().write("grey.ktx2", short)).unwrap_err().to_string();
        assert!(error.contains("grey.ktx2: cannot be decoded: the blocks of its level 1 do not cover it"), "{error}");
    }

    #[test]
    fn any_one_wrong_byte_gives_whole_levels_or_none() {
        let (_, stored) = greys();
        for sound in BASIS.into_iter().chain([&stored[..]]) {
            for (at, wrong) in (0..sound.len()).flat_map(|at| [(at, 0), (at, 2), (at, 0xff)]) {
                let Ok(image) = Image::decode("", [&sound[..at], &[wrong], &sound[at + 1..]].concat()) else {
                    continue;
                };
                if let Some((format, levels)) = image.block_format().zip(image.block_levels()) {
                    assert_eq!(levels[0].len(), format.bytes(image.size()));
                }
            }
        }
    }
}
