//! Decodes images, recognized by their content and kept at their full precision.

mod ktx;
mod ktx_blocks;
pub(super) mod ktx_container;
pub(super) mod openexr;
mod tiff;

use std::io::Cursor;
use std::path::Path;

use glam::Vec3;
use image::codecs::hdr::HdrDecoder;
use image::{DynamicImage, ImageDecoder, ImageFormat, ImageReader, Rgba32FImage};

#[cfg(test)]
pub(crate) use ktx_blocks::file_of as ktx_file;

use super::files;
use crate::scene::{FileBytes, Image};
use crate::{Error, Result, limits};

/// Why an image could not be decoded.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum ImageError {
    /// Past a stated limit, which stops an import.
    #[error("is {0}x{1} texels, over the limit of {side} a side", side = limits::TEXTURE_SIDE)]
    TooLarge(usize, usize),
    /// Absent or damaged, which a model can be shown without.
    #[error("{0}")]
    Unreadable(String),
}

impl From<image::ImageError> for ImageError {
    fn from(error: image::ImageError) -> Self {
        match error {
            image::ImageError::Limits(_) => {
                damaged(format_args!("it claims more memory than {} texels a side take", limits::TEXTURE_SIDE))
            }
            _ => damaged(error),
        }
    }
}

fn damaged(error: impl std::fmt::Display) -> ImageError {
    ImageError::Unreadable(format!("cannot be decoded: {}", error.to_string().trim()))
}

impl Image {
    /// Reads a PNG, JPEG, WebP, KTX2, OpenEXR, Radiance HDR, TIFF, TGA, BMP, GIF or PNM file, whatever its name says.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::read(path.as_ref()).map_err(|error| Error::file(path, error))
    }

    /// Takes pixels that a program made. Integer colours are sRGB, and float ones linear.
    pub fn from_pixels(name: &str, pixels: impl Into<DynamicImage>) -> Result<Self> {
        let pixels = pixels.into();
        check_size(pixels.width() as usize, pixels.height() as usize)
            .map_err(|error| Error::Invalid(format!("the image \"{name}\" {error}")))?;
        Ok(Self::new(name, made_finite(pixels)))
    }

    /// The pixels, turned as the camera that took them was held. Textures ignore that, as glTF demands.
    pub(crate) fn upright(self) -> DynamicImage {
        let orientation = |bytes: &[u8]| {
            ImageReader::new(Cursor::new(bytes)).with_guessed_format().ok()?.into_decoder().ok()?.orientation().ok()
        };
        let orientation = self.encoded.as_deref().and_then(orientation);
        let mut pixels = self.into_pixels();
        if let Some(orientation) = orientation {
            pixels.apply_orientation(orientation);
        }
        pixels
    }

    /// Only a PNG or a JPEG goes into a baked file as it is, since every reader of glTF knows those.
    pub(super) fn read(path: &Path) -> Result<Self, ImageError> {
        let mut image = Self::decode(files::name(path), files::read(path).map_err(ImageError::Unreadable)?)?;
        image.encoded.take_if(|bytes| Encoding::of(bytes).is_some_and(|encoding| encoding.extension.is_some()));
        Ok(image)
    }

    /// Decodes the bytes of an image file. All of it is decoded now, so that damage is found while the model loads.
    pub(crate) fn decode(name: impl Into<String>, bytes: impl Into<FileBytes>) -> Result<Self, ImageError> {
        let bytes = bytes.into();
        let pixels = decode_pixels(&bytes)?;
        let is_file_smaller = bytes.len() < pixels.as_bytes().len();
        let mut image = Self::new(name, pixels);
        image.encoded = Encoding::of(&bytes).map(|_| bytes.clone());
        image.block_file = ktx_blocks::format(&bytes).map(|format| (format, bytes.clone()));
        if is_file_smaller {
            image = image.remade_by(move || decode_pixels(&bytes).expect("the same bytes were decoded before"));
        }
        Ok(image)
    }

    /// The mip levels that its file has, in [`Self::block_format`] and from the finest on.
    pub(crate) fn block_levels(&self) -> Option<Vec<Vec<u8>>> {
        let (format, file) = self.block_file.as_ref()?;
        // The coarser levels of Basis data are first read here. The finest is sound, so the map can do without them.
        let warn = |error: &ImageError| log::warn!("a mip level of {} {error}; its levels are made anew", self.name);
        ktx_blocks::levels(file, *format).inspect_err(warn).ok()
    }
}

fn decode_pixels(bytes: &[u8]) -> Result<DynamicImage, ImageError> {
    let pixels = match bytes.starts_with(ktx_container::SIGNATURE) {
        true => ktx::decode(bytes),
        false => match format_of(bytes)? {
            ImageFormat::OpenExr => openexr::decode(bytes),
            ImageFormat::Tiff => tiff::decode(bytes),
            ImageFormat::Hdr => decode_radiance(bytes),
            format => decode_as(format, bytes),
        },
    };
    pixels.map(made_finite)
}

/// A kind of image file that glTF can hold.
#[derive(Clone, Copy)]
pub(super) struct Encoding {
    pub mime_type: &'static str,
    /// The one that a texture needs to name it.
    pub extension: Option<&'static str>,
}

impl Encoding {
    pub const PNG: Self = Self { mime_type: "image/png", extension: None };

    pub fn of(bytes: &[u8]) -> Option<Self> {
        match image::guess_format(bytes) {
            Ok(ImageFormat::Png) => Some(Self::PNG),
            Ok(ImageFormat::Jpeg) => Some(Self { mime_type: "image/jpeg", extension: None }),
            Ok(ImageFormat::WebP) => Some(Self { mime_type: "image/webp", extension: Some("EXT_texture_webp") }),
            _ => bytes
                .starts_with(ktx_container::SIGNATURE)
                .then_some(Self { mime_type: "image/ktx2", extension: Some("KHR_texture_basisu") }),
        }
    }
}

fn format_of(bytes: &[u8]) -> Result<ImageFormat, ImageError> {
    let refuse = |cause: &str| Err(ImageError::Unreadable(cause.to_owned()));
    match bytes {
        [] => refuse("is empty"),
        [0xab, b'K', b'T', b'X', ..] => {
            refuse("is a KTX texture of version 1, which is not read; convert it to KTX2 or PNG")
        }
        [b'D', b'D', b'S', b' ', ..] => refuse("is a DDS texture, which is not read; convert it to PNG"),
        [b'#', b'?', ..] => Ok(ImageFormat::Hdr),
        // TGA has no signature, only a plausible palette flag, image type and pixel depth.
        [_, 0 | 1, 1..=3 | 9..=11, ..] if matches!(bytes.get(16), Some(8 | 15 | 16 | 24 | 32)) => Ok(ImageFormat::Tga),
        _ => image::guess_format(bytes)
            .or_else(|_| refuse("is not a PNG, JPEG, WebP, KTX2, OpenEXR, HDR, TIFF, TGA, BMP, GIF or PNM image")),
    }
}

fn decode_as(format: ImageFormat, bytes: &[u8]) -> Result<DynamicImage, ImageError> {
    // A GIF's frame has a size of its own, which only this bounds. Other decoders may hold two copies of 16-byte texels.
    let texel_bytes = if format == ImageFormat::Gif { 4 } else { 32 };
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    let mut allowance = image::Limits::no_limits();
    allowance.max_alloc = Some(u64::from(limits::TEXTURE_SIDE).pow(2) * texel_bytes);
    reader.limits(allowance);
    let decoder = reader.into_decoder()?;
    let (width, height) = decoder.dimensions();
    check_size(width as usize, height as usize)?;
    Ok(DynamicImage::from_decoder(decoder)?)
}

/// The header's `EXPOSURE` and `COLORCORR` are factors that were applied to the radiance, and are undone.
fn decode_radiance(bytes: &[u8]) -> Result<DynamicImage, ImageError> {
    let decoder = HdrDecoder::new_nonstrict(bytes)?;
    let header = decoder.metadata();
    check_size(header.width as usize, header.height as usize)?;
    let applied = header.color_correction.map_or(Vec3::ONE, Vec3::from) * header.exposure.unwrap_or(1.0);
    let mut pixels = DynamicImage::from_decoder(decoder)?.into_rgb32f();
    if applied.is_finite() && applied.min_element() > 0.0 {
        pixels.pixels_mut().for_each(|pixel| pixel.0 = (Vec3::from(pixel.0) / applied).into());
    }
    Ok(pixels.into())
}

fn divide_by_alpha(pixels: &mut Rgba32FImage) {
    for image::Rgba([colors @ .., alpha]) in pixels.pixels_mut().filter(|pixel| pixel[3] > 0.0) {
        colors.iter_mut().for_each(|color| *color /= *alpha);
    }
}

fn check_size(width: usize, height: usize) -> Result<(), ImageError> {
    match (width.min(height), width.max(height)) {
        (0, _) => Err(damaged("it has no pixels")),
        (_, longest) if longest > limits::TEXTURE_SIDE as usize => Err(ImageError::TooLarge(width, height)),
        _ => Ok(()),
    }
}

/// One NaN or infinity would spread through every mip level. Infinity becomes the greatest other value, NaN black.
fn made_finite(mut pixels: DynamicImage) -> DynamicImage {
    let samples: &mut [f32] = match &mut pixels {
        DynamicImage::ImageRgb32F(floats) => floats,
        DynamicImage::ImageRgba32F(floats) => floats,
        _ => &mut [],
    };
    let greatest = samples.iter().copied().filter(|sample| sample.is_finite()).fold(1.0, f32::max);
    for sample in samples.iter_mut().filter(|sample| !sample.is_finite()) {
        *sample = if *sample > 0.0 { greatest } else { 0.0 };
    }
    pixels
}

#[cfg(test)]
mod tests {
    use image::{ImageBuffer, Luma, Rgb, Rgb32FImage, RgbImage};

    use super::super::fixtures::{Folder, encode};
    use super::*;
    use crate::scene::Channel;

    #[test]
    fn a_grey_float_tiff_keeps_its_values() {
        let (mut bytes, heights) = (Cursor::new(Vec::new()), [-0.25, 0.001, 3.5, 0.0]);
        let mut encoder = ::tiff::encoder::TiffEncoder::new(&mut bytes).unwrap();
        encoder.write_image::<::tiff::encoder::colortype::Gray32Float>(2, 2, &heights).unwrap();
        assert_eq!(Image::decode("", bytes.into_inner()).unwrap().channel(Channel::Red), heights);
    }

    #[test]
    fn a_programs_pixels_are_checked_like_a_files() {
        let image = Image::from_pixels("", Rgb32FImage::from_pixel(1, 1, Rgb([f32::NAN; 3]))).unwrap();
        assert_eq!(image.channel(Channel::Red), [0.0]);
        assert!(Image::from_pixels("empty", RgbImage::new(0, 4)).unwrap_err().to_string().contains("empty"));
    }

    #[test]
    fn formats_are_told_by_content() {
        let pixels = RgbImage::from_pixel(3, 2, Rgb([255, 0, 0]));
        use ImageFormat::*;
        for format in [Png, Jpeg, WebP, Tiff, Tga, Bmp, Gif, Pnm] {
            let image = Image::open(Folder::new().write("misnamed.png", encode(pixels.clone(), format))).unwrap();
            assert_eq!(image.size().to_array(), [3, 2], "{format:?}");
            assert!(image.channel(Channel::Red).iter().all(|&red| red > 0.98), "{format:?}");
            assert_eq!(image.encoded.is_some(), matches!(format, Png | Jpeg));
        }
    }

    #[test]
    fn a_files_pixels_are_freed_and_come_back_the_same() {
        let ramp = RgbImage::from_fn(64, 64, |x, y| Rgb([x as u8, y as u8, 9]));
        let image = Image::decode("", encode(ramp.clone(), ImageFormat::Png)).unwrap();
        let watched = std::sync::Arc::downgrade(&image.pixels());
        image.release_pixels();
        assert_eq!(watched.strong_count(), 0);
        assert_eq!(image.digest(), Image::new("", ramp.clone()).digest());
        assert_eq!(image.into_pixels().as_bytes(), ramp.as_raw());
    }

    #[test]
    fn sixteen_bits_are_kept() {
        let bytes = encode(ImageBuffer::from_pixel(1, 1, Luma([12_345u16])), ImageFormat::Png);
        assert_eq!(Image::decode("", bytes).unwrap().channel(Channel::Red), [12_345.0 / 65_535.0]);
    }

    #[test]
    fn floats_are_made_finite() {
        let pixels = Rgb32FImage::from_raw(1, 1, vec![f32::NAN, f32::INFINITY, 2.5]).unwrap();
        let image = Image::decode("", encode(pixels, ImageFormat::OpenExr)).unwrap();
        assert_eq!(image.pixels().to_rgb32f().into_raw(), [0.0, 2.5, 2.5]);
    }

    #[test]
    fn a_radiance_file_may_have_either_signature_and_an_exposure() {
        for (header, red) in [("#?RGBE", 1.0), ("#?RADIANCE\nEXPOSURE=2\nEXPOSURE= 4.0", 0.125)] {
            let head = format!("{header}\nFORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 1\n");
            let image = Image::decode("", [head.as_bytes(), &[128, 0, 0, 129]].concat()).unwrap();
            assert_eq!(image.channel(Channel::Red), [red]);
        }
    }

    #[test]
    fn a_gifs_frame_is_bounded_like_its_screen() {
        let frame = [b",\0\0\0\0", &[0xff; 4][..], b"\0\x02\x02\x44\x01\0;"].concat();
        let error = Image::decode("", [b"GIF89a\x01\0\x01\0\x80", &[0; 8][..], &frame].concat()).unwrap_err();
        assert!(error.to_string().contains("16384 texels a side"), "{error}");
    }

    #[test]
    fn size_is_checked_from_the_header_alone() {
        let error = Image::decode("", b"P5 20000 20000 255\n".to_vec()).unwrap_err();
        assert!(matches!(error, ImageError::TooLarge(20_000, 20_000)), "{error}");
    }

    #[test]
    fn what_is_no_image_is_named() {
        let error = Image::open(Folder::new().write("wall.mtl", "newmtl wall")).unwrap_err().to_string();
        assert!(error.contains("wall.mtl: is not a PNG"), "{error}");
    }
}
