//! TIFF, with the kinds that `image` does not read: grey floats, half floats, signed integers and palettes.

use std::io::Cursor;

use image::metadata::Orientation;
use image::{DynamicImage, ImageFormat, Rgb, Rgb32FImage, Rgba32FImage};
use tiff::ColorType;
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::{PhotometricInterpretation, PlanarConfiguration, Tag};

use super::{ImageError, check_size, damaged, decode_as, divide_by_alpha};

type Reader<'a> = Decoder<Cursor<&'a [u8]>>;

/// The value of `ExtraSamples` for premultiplied alpha.
const ASSOCIATED_ALPHA: u16 = 1;

pub(super) fn decode(bytes: &[u8]) -> Result<DynamicImage, ImageError> {
    let mut reader = open(bytes)?;
    let mut pixels =
        if tag(&mut reader, Tag::PhotometricInterpretation) == Some(PhotometricInterpretation::RGBPalette.to_u16()) {
            through_palette(bytes, &mut reader)?
        } else {
            match decode_as(ImageFormat::Tiff, bytes) {
                Err(first @ ImageError::Unreadable(_)) => from_samples(&mut reader)?.ok_or(first)?,
                decoded => decoded?,
            }
        };
    if pixels.has_alpha() && tag(&mut reader, Tag::ExtraSamples) == Some(ASSOCIATED_ALPHA) {
        let mut floats = pixels.to_rgba32f();
        divide_by_alpha(&mut floats);
        let is_linear = matches!(pixels, DynamicImage::ImageRgba32F(_));
        pixels = if is_linear { floats.into() } else { DynamicImage::from(floats).into_rgba16().into() };
    }
    if let Some(orientation) = tag(&mut reader, Tag::Orientation).and_then(|code| Orientation::from_exif(code as u8)) {
        pixels.apply_orientation(orientation);
    }
    Ok(pixels)
}

fn open(bytes: &[u8]) -> Result<Reader<'_>, ImageError> {
    let mut reader = Decoder::new(Cursor::new(bytes)).map_err(damaged)?;
    let (width, height) = reader.dimensions().map_err(damaged)?;
    check_size(width as usize, height as usize)?;
    let mut limits = Limits::default();
    limits.decoding_buffer_size = (width as usize * height as usize * size_of::<[f64; 4]>()).max(1 << 24);
    limits.intermediate_buffer_size = limits.intermediate_buffer_size.max(bytes.len());
    Ok(reader.with_limits(limits))
}

/// Its first value.
fn tag(reader: &mut Reader, tag: Tag) -> Option<u16> {
    reader.find_tag_unsigned_vec(tag).ok()??.first().copied()
}

/// Floats keep their values, and integers are divided by their greatest. `None` if the file is of another kind.
fn from_samples(reader: &mut Reader) -> Result<Option<DynamicImage>, ImageError> {
    fn scaled<T: Into<f64>>(samples: Vec<T>, white: T) -> Vec<f32> {
        let white = white.into();
        samples.into_iter().map(|sample| (sample.into() / white) as f32).collect()
    }
    let (count, channels) = match reader.colortype() {
        Ok(ColorType::Gray(8..)) => (1, [0, 0, 0, 0]),
        Ok(ColorType::GrayA(8..) | ColorType::Multiband { bit_depth: 8.., num_samples: 2 }) => (2, [0, 0, 0, 1]),
        Ok(ColorType::RGB(8..)) => (3, [0, 1, 2, 0]),
        Ok(ColorType::RGBA(8..)) => (4, [0, 1, 2, 3]),
        _ => return Ok(None),
    };
    let ((width, height), mut decoded) = (reader.dimensions().map_err(damaged)?, DecodingResult::U8(Vec::new()));
    reader.read_image_to_buffer(&mut decoded).map_err(damaged)?;
    // Only floats count as linear colours, and only floats can be negative.
    let is_unsigned = matches!(decoded, DecodingResult::U8(_) | DecodingResult::U16(_) | DecodingResult::U32(_));
    let samples = match decoded {
        DecodingResult::F16(samples) => samples.into_iter().map(f32::from).collect(),
        DecodingResult::F32(samples) => samples,
        DecodingResult::F64(samples) => scaled(samples, 1.0),
        DecodingResult::U8(samples) => scaled(samples, u8::MAX),
        DecodingResult::U16(samples) => scaled(samples, u16::MAX),
        DecodingResult::U32(samples) => scaled(samples, u32::MAX),
        DecodingResult::I8(samples) => scaled(samples, i8::MAX),
        DecodingResult::I16(samples) => scaled(samples, i16::MAX),
        DecodingResult::I32(samples) => scaled(samples, i32::MAX),
        _ => return Err(damaged("a TIFF of 64-bit integers is not supported")),
    };
    let texels = width as usize * height as usize;
    if samples.len() < texels * count {
        return Err(damaged("its samples do not cover it"));
    }
    let is_planar = tag(reader, Tag::PlanarConfiguration) == Some(PlanarConfiguration::Planar.to_u16());
    let (per_texel, per_channel) = if is_planar { (1, texels) } else { (count, 1) };
    let texel =
        |x: u32, y: u32| channels.map(|channel| samples[(y * width + x) as usize * per_texel + channel * per_channel]);
    let pixels = DynamicImage::from(Rgba32FImage::from_fn(width, height, |x, y| texel(x, y).into()));
    Ok(Some(match (count, is_unsigned) {
        (1, true) => pixels.into_luma16().into(),
        (3, true) => pixels.into_rgb16().into(),
        (_, true) => pixels.into_rgba16().into(),
        (1 | 3, false) => pixels.into_rgb32f().into(),
        (_, false) => pixels,
    }))
}

/// The library refuses a palette, so it is given a copy of the file that calls the indices grey.
fn through_palette(bytes: &[u8], reader: &mut Reader) -> Result<DynamicImage, ImageError> {
    let palette = reader.get_tag_u16_vec(Tag::ColorMap).map_err(damaged)?;
    let grey = called_grey(bytes, reader).ok_or_else(|| damaged("its directory is damaged"))?;
    let mut reader = open(&grey)?;
    let (width, height) = reader.dimensions().map_err(damaged)?;
    let (Ok(ColorType::Gray(bits @ (1 | 2 | 4 | 8))), DecodingResult::U8(rows)) =
        (reader.colortype(), reader.read_image().map_err(damaged)?)
    else {
        return Err(damaged("only a palette of 1, 2, 4 or 8 bits is supported"));
    };
    let bits = usize::from(bits);
    let row_bytes = (width as usize * bits).div_ceil(8);
    if palette.len() != 3 << bits || rows.len() < row_bytes * height as usize {
        return Err(damaged("its palette or its samples are incomplete"));
    }
    let colors = Rgb32FImage::from_fn(width, height, |x, y| {
        let bit = x as usize * bits;
        let index = usize::from(rows[y as usize * row_bytes + bit / 8] << (bit % 8) >> (8 - bits));
        Rgb([0, 1, 2].map(|channel| f32::from(palette[(channel << bits) + index]) / 65535.0))
    });
    Ok(DynamicImage::from(colors).into_rgb16().into())
}

fn called_grey(bytes: &[u8], reader: &mut Reader) -> Option<Vec<u8>> {
    let short = |value: u16| if bytes.starts_with(b"MM") { value.to_be_bytes() } else { value.to_le_bytes() };
    // The sizes of a directory's count and of an entry, and where an entry has its value. BigTIFF is version 43.
    let (head, entry_bytes, value) = if bytes[2..4] == short(43) { (8, 20, 12) } else { (2, 12, 8) };
    let (mut copy, directory) = (bytes.to_vec(), usize::try_from(reader.ifd_pointer()?.0).ok()?);
    let mut entries = copy.get_mut(directory..)?.get_mut(head..)?.chunks_exact_mut(entry_bytes);
    let entry = entries.find(|entry| entry[..2] == short(Tag::PhotometricInterpretation.to_u16()))?;
    entry[value..][..2].copy_from_slice(&short(PhotometricInterpretation::BlackIsZero.to_u16()));
    Some(copy)
}

#[cfg(test)]
mod tests {
    use half::f16;

    use super::*;

    const BITS: u16 = 258;
    const MEANING: u16 = 262;
    const ORIENTATION: u16 = 274;
    const SAMPLES: u16 = 277;
    const PALETTE: u16 = 320;
    const FORMAT: u16 = 339;

    /// Two texels side by side, in one strip at the file's end.
    fn file(tags: &[(u16, &[u16])], strip: &[u8]) -> Vec<u8> {
        const STRIP_AT: u16 = 512;
        let layout: [(u16, &[u16]); 4] = [(256, &[2]), (257, &[1]), (273, &[STRIP_AT]), (279, &[strip.len() as u16])];
        let mut tags = [&layout, tags].concat();
        tags.sort();
        let (mut shorts, mut long_values) = (vec![0x4949, 42, 8, 0, tags.len() as u16], Vec::new());
        for &(tag, values) in &tags {
            let place = (14 + 12 * tags.len() + 2 * long_values.len()) as u16;
            shorts.extend([tag, 3, values.len() as u16, 0, if let [value] = values { *value } else { place }, 0]);
            long_values.extend_from_slice(values);
        }
        shorts.extend([0, 0].into_iter().chain(long_values));
        shorts.resize(usize::from(STRIP_AT / 2), 0);
        shorts.into_iter().flat_map(u16::to_le_bytes).chain(strip.iter().copied()).collect()
    }

    fn texels(tags: &[(u16, &[u16])], strip: &[u8]) -> Vec<f32> {
        decode(&file(tags, strip)).unwrap().into_rgb32f().into_raw()
    }

    #[test]
    fn half_floats_signed_integers_and_palettes_keep_their_values() {
        let values = [0.25, 1.5, -2.0, 0.0, 0.5, 8.0];
        let halves = values.map(|value| f16::from_f32(value).to_le_bytes());
        let rgb: [(u16, &[u16]); 4] = [(BITS, &[16; 3]), (MEANING, &[2]), (SAMPLES, &[3]), (FORMAT, &[3; 3])];
        assert_eq!(texels(&rgb, halves.as_flattened()), values);

        let signed = [-32767i16, 32767].map(i16::to_le_bytes);
        let found = texels(&[(BITS, &[16]), (MEANING, &[1]), (FORMAT, &[2])], signed.as_flattened());
        assert_eq!(found, [-1.0, -1.0, -1.0, 1.0, 1.0, 1.0]);

        let palette = [0, 0, 65535, 0, 0, 65535, 0, 0, 0, 65535, 0, 0];
        let found = texels(&[(BITS, &[2]), (MEANING, &[3]), (PALETTE, &palette)], &[0b1001_0000]);
        assert_eq!(found, [1.0, 0.0, 0.0, 0.0, 1.0, 1.0]);
    }

    #[test]
    fn the_orientation_is_applied() {
        assert_eq!(texels(&[(BITS, &[8]), (MEANING, &[1]), (ORIENTATION, &[2])], &[0, 255])[0], 1.0);
    }

    #[test]
    fn a_cut_file_is_not_called_unsupported() {
        let mut bytes = file(&[(BITS, &[8; 3]), (MEANING, &[2]), (SAMPLES, &[3])], &[9; 6]);
        bytes.pop();
        let error = decode(&bytes).unwrap_err().to_string();
        assert!(!error.contains("support"), "{error}");
    }
}
