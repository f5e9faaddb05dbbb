//! OpenEXR, whose channels may have any names, and whose data may lie anywhere around the image.

use std::collections::BTreeMap;
use std::io::Cursor;

use exr::block::BlockIndex;
use exr::block::writer::ChunksWriter;
use exr::meta::attribute::{ChannelDescription, SampleType};
use exr::meta::header::Header;
use exr::prelude::{MetaData, ReadChannels, ReadLayers, ReadSpecificChannel, Text, Vec2, read};
use glam::{UVec2, Vec3};
use image::{DynamicImage, Rgba32FImage};

use super::{ImageError, check_size, damaged, divide_by_alpha};

/// A block holds every channel of some rows, wanted or not.
const LARGEST_BLOCK_BYTES: usize = 1 << 30;

/// The channels that can make an image, from the most fit. Any other lone channel is grey too.
const COLOR_NAMES: [&[&str]; 7] =
    [&["r", "g", "b"], &["red", "green", "blue"], &["x", "y", "z"], &["r", "g"], &["x", "y"], &["u", "v"], &["y"]];
/// What programs call the layer that holds the picture itself.
const MAIN_LAYERS: [&str; 5] = ["", "combined", "rgba", "beauty", "composite"];

/// One layer's channels.
struct Choice<'a> {
    header: &'a Header,
    /// One, two or three.
    colors: Vec<Text>,
    alpha: Option<Text>,
}

/// The image is the display window. Data beyond it is cut off, and where there is none it is 0.
pub(super) fn decode(bytes: &[u8]) -> Result<DynamicImage, ImageError> {
    let headers = MetaData::read_from_buffered(bytes, false).map_err(damaged)?.headers;
    for header in &headers {
        let shown = header.shared_attributes.display_window.size;
        check_size(header.layer_size.width(), header.layer_size.height())?;
        check_size(shown.width(), shown.height())?;
        if header.max_block_pixel_size().area().saturating_mul(header.channels.bytes_per_pixel) > LARGEST_BLOCK_BYTES {
            return Err(damaged("its blocks are over 1 GiB each"));
        }
    }
    let choice = choose(&headers).ok_or_else(|| damaged("no layer has channels that make a colour or a grey"))?;
    let mut pixels = read_channels(bytes, &choice)?;
    for image::Rgba([red, green, blue, _]) in pixels.pixels_mut() {
        match choice.colors.len() {
            1 => (*green, *blue) = (*red, *red),
            // Two channels are those of a normal map.
            2 => *blue = 0.5 + 0.5 * (1.0 - (2.0 * *red - 1.0).powi(2) - (2.0 * *green - 1.0).powi(2)).max(0.0).sqrt(),
            _ => {}
        }
    }
    if choice.alpha.is_none() {
        return Ok(DynamicImage::from(pixels).into_rgb32f().into());
    }
    // The format premultiplies. But a colour above its alpha is light, or a normal beside a height, and stays as it is.
    if pixels.pixels().all(|pixel| pixel.0[..3].iter().all(|color| *color <= 1.002 * pixel[3])) {
        divide_by_alpha(&mut pixels);
    }
    Ok(pixels.into())
}

fn choose(headers: &[Header]) -> Option<Choice<'_>> {
    let mut choices = Vec::new();
    for header in headers.iter().filter(|header| !header.deep) {
        let mut layers: BTreeMap<String, BTreeMap<String, Text>> = BTreeMap::new();
        for channel in &header.channels.list {
            let name = channel.name.to_string().to_lowercase();
            let (layer, own) = name.rsplit_once('.').unwrap_or(("", &name));
            layers.entry(layer.to_owned()).or_default().insert(own.to_owned(), channel.name.clone());
        }
        for (layer, mut channels) in layers {
            let alpha = ["a", "alpha"].iter().find_map(|name| channels.remove(*name));
            let named =
                |names: &[&str]| names.iter().map(|name| channels.get(*name).cloned()).collect::<Option<Vec<_>>>();
            let (rank, colors, alpha) =
                match COLOR_NAMES.iter().enumerate().find_map(|(rank, names)| Some((rank, named(names)?))) {
                    Some((rank, colors)) => (rank, colors, alpha),
                    None if channels.len() == 1 => (COLOR_NAMES.len(), channels.into_values().collect(), alpha),
                    None if channels.is_empty() => (COLOR_NAMES.len() + 1, Vec::from_iter(alpha), None),
                    None => continue,
                };
            let is_side_layer = !MAIN_LAYERS.contains(&layer.rsplit('.').next().unwrap_or_default());
            choices.push(((rank, is_side_layer), Choice { header, colors, alpha }));
        }
    }
    choices.into_iter().min_by_key(|(rank, _)| *rank).map(|(_, choice)| choice)
}

fn read_channels(bytes: &[u8], choice: &Choice) -> Result<Rgba32FImage, ImageError> {
    let shown = choice.header.shared_attributes.display_window;
    let (data, size) = (choice.header.own_attributes.layer_position, shown.size);
    let offset =
        [i64::from(data.x()) - i64::from(shown.position.x()), i64::from(data.y()) - i64::from(shown.position.y())];
    let set_pixel = move |texels: &mut Vec<[f32; 4]>, Vec2(x, y): Vec2<usize>, texel: (f32, f32, f32, f32)| {
        if let (Ok(x), Ok(y)) = (usize::try_from(x as i64 + offset[0]), usize::try_from(y as i64 + offset[1]))
            && x < size.width()
            && let Some(place) = texels.get_mut(y.saturating_mul(size.width()).saturating_add(x))
        {
            *place = texel.into();
        }
    };
    // The reader wants four different names, and a file's own cannot hold a zero.
    let name = |given: Option<&Text>, absent: &str| given.cloned().unwrap_or_else(|| Text::from(absent));
    let channels = read().no_deep_data().largest_resolution_level().specific_channels();
    let channels = channels
        .required(choice.colors[0].clone())
        .optional(name(choice.colors.get(1), "\0g"), 0.0)
        .optional(name(choice.colors.get(2), "\0b"), 0.0)
        .optional(name(choice.alpha.as_ref(), "\0a"), 1.0);
    let reader =
        channels.collect_pixels(move |_, _| bytemuck::try_zeroed_vec(size.area()).unwrap_or_default(), set_pixel);
    let image = reader.first_valid_layer().all_attributes().from_buffered(Cursor::new(bytes)).map_err(damaged)?;
    let samples = image.layer_data.channel_data.pixels.into_flattened();
    Rgba32FImage::from_raw(size.width() as u32, size.height() as u32, samples)
        .ok_or_else(|| damaged("it is too large for this machine's memory"))
}

/// A file of 32-bit RGB. `color` is given a column and a row.
///
/// The crate's own way of filling its blocks copies each number by a call, which takes as long as compressing them.
pub fn encode(size: UVec2, color: impl Fn(usize, usize) -> Vec3) -> exr::error::Result<Vec<u8>> {
    // The format orders channels by name. A block has one row after another, and each row one channel after another.
    let channels = ["B", "G", "R"].map(|name| ChannelDescription::named(name, SampleType::F32));
    let block = |BlockIndex { pixel_position: corner, pixel_size: size, .. }| {
        let mut samples = vec![0.0f32; 3 * size.area()];
        for (row, samples) in (corner.y()..).zip(samples.chunks_mut(3 * size.width())) {
            for place in 0..size.width() {
                let color = color(corner.x() + place, row);
                samples[place] = color.z;
                samples[place + size.width()] = color.y;
                samples[place + 2 * size.width()] = color.x;
            }
        }
        bytemuck::cast_slice(&samples).to_vec()
    };
    let mut header = Header::new(Text::default(), (size.x as usize, size.y as usize), channels.into_iter().collect());
    header.own_attributes.layer_name = None;
    let mut file = Cursor::new(Vec::new());
    exr::block::write(&mut file, [header].into_iter().collect(), true, |described, writer| {
        let mut compressor = writer.sequential_blocks_compressor(&described);
        let mut blocks = described.collect_ordered_block_data(block);
        blocks.try_for_each(|(number, block)| compressor.compress_block(number, block))
    })?;
    Ok(file.into_inner())
}

#[cfg(test)]
mod tests {
    use exr::prelude::{AnyChannel, AnyChannels, FlatSamples, IntegerBounds, WritableImage};

    use super::*;

    /// Two texels side by side, the second with half the values of the first.
    fn file(channels: &[(&str, f32)], shown: IntegerBounds) -> Vec<u8> {
        let channel = |&(name, value): &(&str, f32)| AnyChannel::new(name, FlatSamples::F32(vec![value, value / 2.0]));
        let mut image =
            exr::image::Image::from_channels((2, 1), AnyChannels::sort(channels.iter().map(channel).collect()));
        image.attributes.display_window = shown;
        let mut bytes = Vec::new();
        image.write().to_buffered(Cursor::new(&mut bytes)).unwrap();
        bytes
    }

    #[test]
    fn what_is_encoded_comes_back_from_whole_and_partial_blocks() {
        let color = |column: usize, row: usize| Vec3::new(column as f32, row as f32, -0.1 * (column * row) as f32);
        let read = decode(&encode(UVec2::new(130, 67), color).unwrap()).unwrap().into_rgb32f();
        assert_eq!(read.dimensions(), (130, 67));
        for (column, row, pixel) in read.enumerate_pixels() {
            assert_eq!(Vec3::from(pixel.0), color(column as usize, row as usize));
        }
    }

    #[test]
    fn channels_are_found_under_their_usual_names() {
        let passes = [("View.AO.R", 0.9), ("View.AO.G", 0.9), ("View.AO.B", 0.9), ("View.Depth.Z", 7.0)];
        let layered =
            [&passes[..], &[("View.Combined.R", 0.1), ("View.Combined.G", 0.2), ("View.Combined.B", 0.3)]].concat();
        let cases = [
            (&layered[..], [0.1, 0.2, 0.3, 1.0]),
            (&[("X", 0.1), ("Y", 0.2), ("Z", 0.3)], [0.1, 0.2, 0.3, 1.0]),
            (&[("R", 0.8), ("G", 0.5)], [0.8, 0.5, 0.9, 1.0]),
            (&[("height", -3.0)], [-3.0, -3.0, -3.0, 1.0]),
            (&[("A", 0.4)], [0.4, 0.4, 0.4, 1.0]),
            (&[("Y", 0.1), ("A", 0.5)], [0.2, 0.2, 0.2, 0.5]),
            (&[("R", 0.4), ("G", 0.2), ("B", 0.0), ("A", 0.5)], [0.8, 0.4, 0.0, 0.5]),
            (&[("R", 0.5), ("G", 0.5), ("B", 1.0), ("A", 0.25)], [0.5, 0.5, 1.0, 0.25]),
        ];
        for (channels, expected) in cases {
            let found =
                decode(&file(channels, IntegerBounds::from_dimensions((2, 1)))).unwrap().into_rgba32f()[(0, 0)].0;
            assert!(glam::Vec4::from(found).abs_diff_eq(expected.into(), 1e-6), "{channels:?}: {found:?}");
        }
    }

    #[test]
    fn the_display_window_is_the_image_and_is_bounded() {
        for channels in [&[("Y", 1.0)][..], &[("R", 1.0), ("G", 1.0), ("B", 1.0)]] {
            let pixels = decode(&file(channels, IntegerBounds::new((1, -1), (2, 2)))).unwrap().into_rgb32f();
            assert_eq!(Vec::from_iter(pixels.pixels().map(|pixel| pixel[1])), [0.0, 0.0, 0.5, 0.0]);
            let vast = file(channels, IntegerBounds::from_dimensions((60_000, 60_000)));
            assert!(matches!(decode(&vast), Err(ImageError::TooLarge(..))));
        }
    }
}
