//! KTX2 textures, in Basis Universal's codecs, in BC formats or uncompressed. The first image of the finest level is read.

use basisu::{DecodeFlags, TargetFormat, Transcoder};
use glam::UVec2;
use half::f16;
use image::{DynamicImage, Rgba32FImage, RgbaImage};
use ktx2::{Format, Header, LevelIndex, SupercompressionScheme};

use super::ktx_container::{damaged_basis, header, inflated, level_data, size};
use super::{ImageError, damaged, ktx_blocks};

#[derive(Clone, Copy)]
enum Sample {
    Byte,
    Short,
    Half,
    Float,
}

pub(super) fn decode(bytes: &[u8]) -> Result<DynamicImage, ImageError> {
    let header = header(bytes)?;
    let UVec2 { x: width, y: height } = size(&header);
    let data = level_data(bytes, &header, 0)?;
    if let Some(format) = ktx_blocks::stored_format(&header) {
        // All levels are read, so that damage in any is found while the model loads.
        let levels = ktx_blocks::levels(bytes, format)?;
        return Ok(format.decode(size(&header), &levels[0]));
    }
    if header.supercompression_scheme == Some(SupercompressionScheme::BasisLZ) && runs_out(bytes, &header, data) {
        return Err(damaged(format_args!(
            "its Basis Universal data ends before the {width}x{height} texels that it claims"
        )));
    }
    let Some((channels, sample)) = header.format.and_then(layout) else { return transcode(bytes, header.format) };

    let length = (width * height) as usize * channels * sample.bytes();
    let samples = inflated(&header, data, length)?;
    if samples.len() < length {
        return Err(damaged("its samples do not cover it"));
    }
    let pixels = DynamicImage::from(Rgba32FImage::from_fn(width, height, |x, y| {
        let value =
            |channel| sample.value(&samples[((y * width + x) as usize * channels + channel) * sample.bytes()..]);
        match channels {
            1 => [value(0), value(0), value(0), 1.0],
            3 => [value(0), value(1), value(2), 1.0],
            _ => [0, 1, 2, 3].map(value),
        }
        .into()
    }));
    Ok(match sample {
        Sample::Byte => pixels.into_rgba8().into(),
        Sample::Short => pixels.into_rgba16().into(),
        Sample::Half | Sample::Float => pixels,
    })
}

/// Whether an ETC1S image's bits end before its blocks do. Its length cannot tell, since a run of equal blocks takes next
/// to none, and the decoder reads zeros beyond the end. But a sound image stays the same when ones follow it instead.
fn runs_out(bytes: &[u8], header: &Header, finest_level: &[u8]) -> bool {
    let blocks = |file: &[u8]| {
        Transcoder::new(file).ok()?.transcode_image(0, 0, 0, TargetFormat::Etc1Rgb, DecodeFlags::NONE).ok()
    };
    with_ones_after_first_image(bytes, header, finest_level).is_some_and(|padded| blocks(&padded) != blocks(bytes))
}

/// A copy of the file, whose finest level is followed by the colours of its first image again and then by ones.
fn with_ones_after_first_image(bytes: &[u8], header: &Header, finest_level: &[u8]) -> Option<Vec<u8>> {
    const ONES: [u8; 16] = [0xff; 16];
    // In the BasisLZ global data, the codebooks' sizes and the first image's flags come before its offset and length.
    const COLORS_FIELD: usize = 24;
    let field = usize::try_from(header.index.sgd_byte_offset).ok()?.checked_add(COLORS_FIELD)?;
    let [offset, length] = bytemuck::pod_read_unaligned::<[u32; 2]>(bytes.get(field..)?.get(..8)?).map(u32::from_le);
    let colors = finest_level.get(offset as usize..)?.get(..length as usize)?;

    let mut padded = [bytes, finest_level, colors, &ONES].concat();
    let level = LevelIndex {
        byte_offset: bytes.len() as u64,
        byte_length: (padded.len() - bytes.len()) as u64,
        uncompressed_byte_length: 0,
    };
    padded[Header::LENGTH..][..LevelIndex::LENGTH].copy_from_slice(&level.as_bytes());
    let moved = [finest_level.len(), colors.len() + ONES.len()].map(|number| (number as u32).to_le_bytes());
    padded[field..][..8].copy_from_slice(moved.as_flattened());
    Some(padded)
}

/// The channels of a format that is not compressed.
fn layout(format: Format) -> Option<(usize, Sample)> {
    Some(match format {
        Format::R8_UNORM | Format::R8_SRGB => (1, Sample::Byte),
        Format::R8G8B8_UNORM | Format::R8G8B8_SRGB => (3, Sample::Byte),
        Format::R8G8B8A8_UNORM | Format::R8G8B8A8_SRGB => (4, Sample::Byte),
        Format::R16_UNORM => (1, Sample::Short),
        Format::R16G16B16_UNORM => (3, Sample::Short),
        Format::R16G16B16A16_UNORM => (4, Sample::Short),
        Format::R16_SFLOAT => (1, Sample::Half),
        Format::R16G16B16_SFLOAT => (3, Sample::Half),
        Format::R16G16B16A16_SFLOAT => (4, Sample::Half),
        Format::R32_SFLOAT => (1, Sample::Float),
        Format::R32G32B32_SFLOAT => (3, Sample::Float),
        Format::R32G32B32A32_SFLOAT => (4, Sample::Float),
        _ => return None,
    })
}

impl Sample {
    fn bytes(self) -> usize {
        match self {
            Self::Byte => 1,
            Self::Short | Self::Half => 2,
            Self::Float => 4,
        }
    }

    /// Of the sample that `bytes` start with.
    fn value(self, bytes: &[u8]) -> f32 {
        match self {
            Self::Byte => f32::from(bytes[0]) / 255.0,
            Self::Short => f32::from(u16::from_le_bytes([bytes[0], bytes[1]])) / 65535.0,
            Self::Half => f16::from_le_bytes([bytes[0], bytes[1]]).to_f32(),
            Self::Float => f32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]),
        }
    }
}

fn transcode(bytes: &[u8], format: Option<Format>) -> Result<DynamicImage, ImageError> {
    let faulty = |error| match format {
        Some(format) => damaged(format_args!("the format {format:?} is not supported; convert it to PNG")),
        None => damaged_basis(error),
    };
    let texture = Transcoder::new(bytes).map_err(faulty)?;
    let (width, height) = texture.base_dimensions();
    let texels = |target| texture.transcode_image(0, 0, 0, target, DecodeFlags::NONE).map_err(faulty);
    let pixels = if texture.supports(TargetFormat::Rgba32) {
        RgbaImage::from_raw(width, height, texels(TargetFormat::Rgba32)?).map(DynamicImage::from)
    } else {
        let floats = texels(TargetFormat::RgbaHalf)?.chunks_exact(2).map(|half| Sample::Half.value(half)).collect();
        Rgba32FImage::from_raw(width, height, floats).map(DynamicImage::from)
    };
    pixels.ok_or_else(|| damaged("its samples do not cover it"))
}

#[cfg(test)]
pub(super) mod tests {
    use super::super::ktx_container::SIGNATURE;
    use super::*;

    /// By Basis Universal 2.50, from 16x8 texels: red on the left, blue on the right, and clear at the lower right.
    pub const BASIS: [&[u8]; 2] =
        [include_bytes!("../../../tests/textures/etc1s.ktx2"), include_bytes!("../../../tests/textures/uastc.ktx2")];

    #[test]
    fn both_basis_codecs_are_read() {
        for bytes in BASIS {
            let pixels = decode(bytes).unwrap().into_rgba8();
            for (at, expected) in [((1, 6), [200, 40, 40, 255]), ((14, 1), [40, 40, 200, 255])] {
                assert!(
                    pixels[at].0.iter().zip(expected).all(|(found, expected)| found.abs_diff(expected) < 9),
                    "{at:?}"
                );
            }
            assert!(pixels.dimensions() == (16, 8) && pixels[(14, 6)][3] < 9);
        }
    }

    #[test]
    fn a_header_that_claims_more_texels_than_the_data_holds_is_not_believed() {
        for (sound, size) in
            BASIS.into_iter().flat_map(|bytes| [[64u32, 64], [16, 2048], [1024, 8]].map(|size| (bytes, size)))
        {
            let mut vast = sound.to_vec();
            vast[20..28].copy_from_slice(size.map(u32::to_le_bytes).as_flattened());
            assert!(decode(&vast).is_err(), "{size:?}");
        }
    }

    #[test]
    fn any_one_wrong_byte_gives_an_image_or_an_error() {
        for (sound, wrong) in BASIS.into_iter().flat_map(|bytes| [0, 1, 0x20, 0xff].map(|wrong| (bytes, wrong))) {
            let refused =
                (0..sound.len()).filter(|&at| decode(&[&sound[..at], &[wrong], &sound[at + 1..]].concat()).is_err());
            assert!((12..sound.len()).contains(&refused.count()));
        }
    }

    #[test]
    fn uncompressed_half_floats_keep_their_values() {
        // The header and the one level's place, then an empty descriptor and the texel.
        let words = [97, 2, 1, 1, 0, 0, 1, 1, 0, 104, 4, 0, 0, 0, 0, 0, 0, 108, 0, 8, 0, 8, 0, 4u32];
        let texel = [0.25, 6.0, 0.0, 1.0];
        let halves = texel.map(f16::from_f32);
        let bytes = [SIGNATURE, b"\r\n\x1a\n", bytemuck::cast_slice(&words), bytemuck::cast_slice(&halves)];
        assert_eq!(decode(&bytes.concat()).unwrap().into_rgba32f().into_raw(), texel);
    }
}
