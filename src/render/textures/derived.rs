//! The texels of the maps that are made from heights.

use std::sync::Arc;

use ash::vk::{self, Format};
use bytemuck::cast_slice;
use glam::{UVec2, Vec2};
use image::DynamicImage;

use crate::gpu::{Commands, Image, ImageSpec};
use crate::surface::convert::{self, Differences};
use crate::surface::{HeightMap, ScaledHeights, cone, crevices};
use crate::{Error, Result};

pub fn normals(heights: &ScaledHeights) -> DynamicImage {
    let finest = &heights.map.levels[0];
    convert::height_to_normals(finest, heights.map.wrap, heights.depth_in_texels(finest), Differences::Central).into()
}

/// The relief's depth in the texels of its crevice map. It goes in steps too small to see, so that a slider makes few maps.
pub fn crevice_depth(heights: &ScaledHeights) -> f32 {
    let exact = heights.depth_in_texels(crevices::source(&heights.map)).min(1e6);
    ((16.0 * exact.log2()).round() / 16.0).exp2()
}

pub fn crevice_texels(heights: &ScaledHeights, landform_level: Option<usize>) -> Vec<[u8; 4]> {
    let map = &heights.map;
    let rest = landform_level.map(|level| crevices::without_landform(map, level));
    let texel = |crevice: crevices::Crevice| {
        let bend = 128.0 + 127.0 * crevice.bend;
        let shares = 255.0 * Vec2::new(crevice.openness, crevice.walls);
        [bend.x, bend.y, shares.x, shares.y].map(|value| (value + 0.5) as u8)
    };
    let found = crevices::find(rest.as_ref().unwrap_or(crevices::source(map)), map.wrap, crevice_depth(heights));
    found.into_iter().map(texel).collect()
}

/// A mip chain of values in 0..1 that need more than 8 bits.
pub struct Precise {
    size: UVec2,
    slices: u32,
    /// In 16-bit integers, and in floats.
    formats: [Format; 2],
    needs_float: bool,
    levels: Vec<Vec<f32>>,
}

/// The masks that there are, each with the channel that it is stored in.
fn by_channel(masks: &[Option<Arc<HeightMap>>]) -> impl Iterator<Item = (usize, &Arc<HeightMap>)> {
    masks.iter().enumerate().filter_map(|(channel, mask)| Some((channel, mask.as_ref()?)))
}

impl Precise {
    pub fn heights(map: &HeightMap) -> Self {
        let levels = map.levels.iter().map(|level| level.values.clone()).collect();
        Self::like(map, [Format::R16_UNORM, Format::R32_SFLOAT], levels)
    }

    /// Heights in red and cones in green, so that a step takes one fetch.
    pub fn cones(map: &HeightMap) -> Self {
        let levels = map.levels.iter().zip(cone::cached(map)).map(|(heights, widths)| {
            heights.values.iter().zip(widths).flat_map(|(&h, width)| [h, f32::from(width) / 65535.0]).collect()
        });
        Self::like(map, [Format::R16G16_UNORM, Format::R32G32_SFLOAT], levels.collect())
    }

    /// Up to four `masks`, which all have the size of the `first`.
    pub fn masks(first: &HeightMap, masks: &[Option<Arc<HeightMap>>]) -> Self {
        let mut levels: Vec<_> = first.levels.iter().map(|level| vec![0.0; 4 * level.values.len()]).collect();
        for (channel, mask) in by_channel(masks) {
            for (texels, level) in levels.iter_mut().zip(&mask.levels) {
                for (texel, stretched) in texels.chunks_mut(4).zip(&level.values) {
                    texel[channel] = (mask.low + mask.range * stretched).clamp(0.0, 1.0);
                }
            }
        }
        Self {
            needs_float: false,
            ..Self::like(first, [Format::R16G16B16A16_UNORM, Format::R32G32B32A32_SFLOAT], levels)
        }
    }

    /// The cones of those masks, on the finest level alone. A channel that has no mask has the widest.
    pub fn mask_cones(first: &HeightMap, masks: &[Option<Arc<HeightMap>>]) -> Self {
        let mut cones = Self::masks(first, &[]);
        cones.levels[0].fill(1.0);
        for (channel, mask) in by_channel(masks) {
            for (texel, width) in cones.levels[0].chunks_mut(4).zip(cone::both_ways(mask)) {
                texel[channel] = f32::from(width) / 65535.0;
            }
        }
        cones
    }

    fn like(map: &HeightMap, formats: [Format; 2], levels: Vec<Vec<f32>>) -> Self {
        Self { size: map.size(), slices: 1, formats, needs_float: map.needs_float, levels }
    }

    /// An array with the slices of both.
    pub fn followed_by(mut self, other: Self) -> Self {
        self.levels.iter_mut().zip(other.levels).for_each(|(own, more)| own.extend(more));
        Self { slices: self.slices + other.slices, needs_float: self.needs_float || other.needs_float, ..self }
    }

    /// As 16-bit integers where that loses nothing, and else as floats. Vulkan guarantees filtering for neither format,
    /// though desktop devices offer both.
    pub fn upload(self, commands: &mut Commands, name: &str, view: vk::ImageViewType) -> Result<Image> {
        let [short, float] = self.formats;
        let preferred = if self.needs_float { [float, short] } else { [short, float] };
        let device = commands.device();
        let can_filter =
            |format: &Format| device.supports(*format, vk::FormatFeatureFlags::SAMPLED_IMAGE_FILTER_LINEAR);
        let Some(format) = preferred.into_iter().find(can_filter) else {
            let device = &device.info().name;
            return Err(Error::Unsupported(format!("{name}: {device} cannot filter 16-bit or float textures")));
        };
        let flat = ImageSpec::texture(format, self.size).with_mip_chain();
        let spec = ImageSpec { size: self.size.extend(self.slices), view, ..flat };
        if format == float {
            return commands.upload_image(
                name,
                spec,
                &Vec::from_iter(self.levels.iter().map(|level| cast_slice(level))),
            );
        }
        let in_shorts = |level: &Vec<f32>| level.iter().map(|value| (value * 65535.0 + 0.5) as u16).collect();
        let shorts: Vec<Vec<u16>> = self.levels.iter().map(in_shorts).collect();
        commands.upload_image(name, spec, &Vec::from_iter(shorts.iter().map(|level| cast_slice(level))))
    }
}
