//! Grey OpenEXR and TIFF files, which are usual for heights and roughness, and which `image` does not read.

use std::io::Cursor;

use image::{DynamicImage, Rgb32FImage};
use tiff::ColorType;
use tiff::decoder::{Decoder, DecodingResult, Limits};

use super::{ImageError, check_size, damaged};

pub(super) fn decode_exr(bytes: &[u8]) -> Result<DynamicImage, ImageError> {
    use exr::prelude::{MetaData, ReadChannels, ReadLayers, read};

    for header in MetaData::read_from_buffered(bytes, false).map_err(damaged)?.headers {
        check_size(header.layer_size.width(), header.layer_size.height())?;
        if header.channels.list.len() > 2 {
            return Err(damaged("it is damaged, or has neither one channel nor channels named R, G and B"));
        }
    }
    let reader = read().no_deep_data().largest_resolution_level().all_channels().first_valid_layer();
    let layer = reader.all_attributes().from_buffered(Cursor::new(bytes)).map_err(damaged)?.layer_data;
    // Channels are sorted by name, so alpha comes before the grey one.
    let grey = layer.channel_data.list.last().into_iter().flat_map(|channel| channel.sample_data.values_as_f32());
    let samples = grey.flat_map(|value| [value; 3]).collect();
    let pixels = Rgb32FImage::from_raw(layer.size.width() as u32, layer.size.height() as u32, samples);
    pixels.map(DynamicImage::from).ok_or_else(|| damaged("its channel does not cover it"))
}

/// Floats keep their values, and integers are scaled by their greatest. Any alpha is dropped.
pub(super) fn decode_tiff(bytes: &[u8]) -> Result<DynamicImage, ImageError> {
    fn scaled<T: Into<f64>>(samples: Vec<T>, white: T) -> Vec<f32> {
        let white = white.into();
        samples.into_iter().map(|sample| (sample.into() / white) as f32).collect()
    }
    let mut decoder = Decoder::new(Cursor::new(bytes)).map_err(damaged)?;
    let (width, height) = decoder.dimensions().map_err(damaged)?;
    check_size(width as usize, height as usize)?;
    let stride = match decoder.colortype().map_err(damaged)? {
        ColorType::Gray(8..) => 1,
        ColorType::GrayA(8..) | ColorType::Multiband { bit_depth: 8.., num_samples: 2 } => 2,
        other => return Err(damaged(format_args!("a TIFF of the kind {other:?} is not supported"))),
    };
    let mut limits = Limits::default();
    limits.decoding_buffer_size = width as usize * height as usize * stride * size_of::<f64>();
    limits.intermediate_buffer_size = limits.intermediate_buffer_size.max(bytes.len());
    let decoded = decoder.with_limits(limits).read_image().map_err(damaged)?;
    let are_integers = !matches!(decoded, DecodingResult::F16(_) | DecodingResult::F32(_) | DecodingResult::F64(_));
    let samples = match decoded {
        DecodingResult::F16(samples) => samples.into_iter().map(f32::from).collect(),
        DecodingResult::F32(samples) => samples,
        DecodingResult::F64(samples) => scaled(samples, 1.0),
        DecodingResult::U8(samples) => scaled(samples, u8::MAX),
        DecodingResult::U16(samples) => scaled(samples, u16::MAX),
        DecodingResult::U32(samples) => scaled(samples, u32::MAX),
        _ => return Err(damaged("a TIFF of signed or 64-bit integers is not supported")),
    };
    let samples = samples.into_iter().step_by(stride).flat_map(|value| [value; 3]).collect();
    let pixels = Rgb32FImage::from_raw(width, height, samples).ok_or_else(|| damaged("its samples do not cover it"))?;
    // Only floats count as linear colours.
    Ok(if are_integers { DynamicImage::from(pixels).into_luma16().into() } else { pixels.into() })
}
