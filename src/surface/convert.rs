//! Conversions between photos, height maps and normal maps.

use glam::{IVec2, Vec2, Vec3};
use image::{DynamicImage, ImageBuffer, Rgba};

use super::Grid;
use crate::scene::Wrap;

/// How a slope is taken from neighbouring texels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Differences {
    /// Between the two neighbours: smoother, and centred on the texel
    #[default]
    Central,
    /// To the next texel: sharper, but shifted by half a texel
    Forward,
}

/// A photo's brightness, stretched to fill 0..1. It stands in for height where dark means deep.
pub fn photo_to_height(photo: &DynamicImage) -> Grid {
    let mut grid = Grid { size: (photo.width(), photo.height()).into(), values: photo.to_luma32f().into_raw() };
    let (low, high) = grid.extremes();
    grid.values.iter_mut().for_each(|grey| *grey = if high > low { (*grey - low) / (high - low) } else { 0.5 });
    grid
}

/// A normal map in glTF's convention, with the heights in alpha.
/// `depth` is the rise from 0 to 1, in texels.
pub fn height_to_normals(
    heights: &Grid,
    wrap: [Wrap; 2],
    depth: f32,
    differences: Differences,
) -> ImageBuffer<Rgba<u16>, Vec<u16>> {
    ImageBuffer::from_fn(heights.size.x, heights.size.y, |x, y| {
        let h = |offset: IVec2| heights.texel(IVec2::new(x as i32, y as i32) + offset, wrap);
        let slope = Vec2::from([IVec2::X, IVec2::Y].map(|step| match differences {
            Differences::Central => (h(step) - h(-step)) / 2.0,
            Differences::Forward => h(step) - h(IVec2::ZERO),
        })) * depth;
        // Rows run down the image and green points up, so its sign is the opposite of red's.
        let normal = Vec3::new(-slope.x, slope.y, 1.0).normalize();
        Rgba((normal * 0.5 + 0.5).extend(h(IVec2::ZERO)).to_array().map(|value| (value * 65535.0).round() as u16))
    })
}

/// Turns an OpenGL normal map into a DirectX one, or back, at its own bit depth.
pub fn flip_green(image: &mut DynamicImage) {
    fn flip<T: Copy + std::ops::Sub<Output = T>>(samples: &mut [T], channels: usize, white: T) {
        samples.chunks_exact_mut(channels).for_each(|pixel| pixel[1] = white - pixel[1]);
    }
    match image {
        DynamicImage::ImageRgb8(pixels) => flip(pixels, 3, u8::MAX),
        DynamicImage::ImageRgba8(pixels) => flip(pixels, 4, u8::MAX),
        DynamicImage::ImageRgb16(pixels) => flip(pixels, 3, u16::MAX),
        DynamicImage::ImageRgba16(pixels) => flip(pixels, 4, u16::MAX),
        DynamicImage::ImageRgb32F(pixels) => flip(pixels, 3, 1.0),
        DynamicImage::ImageRgba32F(pixels) => flip(pixels, 4, 1.0),
        grey => {
            *grey = grey.to_rgba16().into();
            flip_green(grey);
        }
    }
}

#[cfg(test)]
mod tests {
    use glam::UVec2;
    use image::{GenericImageView, Rgb};

    use super::*;

    #[test]
    fn a_slope_that_rises_right_and_down_faces_left_and_up() {
        let ramp = Grid::from_fn(UVec2::splat(8), |at| (at.x + 2 * at.y) as f32 / 32.0);
        for differences in [Differences::Central, Differences::Forward] {
            let pixel = height_to_normals(&ramp, [Wrap::Clamp; 2], 16.0, differences)[(4, 4)]
                .0
                .map(|value| f32::from(value) / 65535.0);
            assert!((Vec3::from_slice(&pixel) * 2.0 - 1.0).abs_diff_eq(Vec3::new(-0.5, 1.0, 1.0) / 1.5, 1e-4));
            assert!((pixel[3] - 12.0 / 32.0).abs() < 1e-4);
        }
    }

    #[test]
    fn only_forward_differences_see_the_tip_of_a_ridge() {
        let ridge = Grid::from_fn(UVec2::splat(4), |at| f32::from(at.x == 1));
        let red = |differences| height_to_normals(&ridge, [Wrap::Repeat; 2], 1.0, differences)[(1, 0)][0];
        assert!(red(Differences::Central) == 32768 && red(Differences::Forward) > 55_000);
    }

    #[test]
    fn a_dull_photo_is_stretched_to_the_full_range() {
        let photo = ImageBuffer::from_fn(3, 1, |x, _| Rgb([100 + 10 * x as u8; 3]));
        let heights = photo_to_height(&photo.into()).values;
        assert!(heights[0] == 0.0 && (heights[1] - 0.5).abs() < 0.01 && heights[2] == 1.0);
    }

    #[test]
    fn flipping_changes_green_alone() {
        let mut image: DynamicImage = ImageBuffer::from_pixel(1, 1, Rgba([1u8, 2, 3, 4])).into();
        flip_green(&mut image);
        assert_eq!(image.get_pixel(0, 0), Rgba([1, 253, 3, 4]));
    }
}
