//! Images and derived maps on the device.

mod compressed;
mod plain;

use std::sync::Arc;

use ash::vk::{self, Format};
use bytemuck::cast_slice;
use glam::{UVec2, Vec2};

use super::TextureStorage;
use super::cache::{Cache, Same};
use crate::gpu::{Commands, Device, Image, ImageSpec, Sampler, SamplerSpec};
use crate::scene::{self, Channel, Sampling, Texture, Wrap};
use crate::surface::convert::{self, Differences};
use crate::surface::{HeightMap, Relief, cone, crevices, distance};
use crate::{Error, Result};
use compressed::CompressedMap;
use plain::{upload_mipped, upload_normals};

const _: () = assert!(distance::STEPS_PER_VOXEL == super::shared::DISTANCE_STEPS_PER_VOXEL);

/// An image with the sampler that reads it.
pub type SampledImage = (Arc<Image>, Arc<Sampler>);

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Content {
    Color,
    /// With another image's channel for its alpha.
    ColorAndValue(Same<scene::Image>, Channel),
    Normals,
    Value(Channel),
}

impl Content {
    /// What RenderDoc and error messages call this content of `image`.
    fn name(&self, image: &scene::Image) -> String {
        match self {
            Self::ColorAndValue(Same(other), _) => format!("{} and {}", image.name, other.name),
            Self::Color | Self::Normals | Self::Value(_) => image.name.clone(),
        }
    }
}

#[derive(PartialEq, Eq, Hash)]
enum Source {
    Blank(vk::ImageViewType),
    Image(Same<scene::Image>, Content, TextureStorage),
    Heights(Same<HeightMap>),
    Cones(Same<HeightMap>),
    Distances(Same<HeightMap>),
    /// With the bits of the relief's depth in texels.
    MadeNormals(Same<HeightMap>, u32),
    Crevices(Same<HeightMap>, u32, Option<usize>),
}

#[derive(Default)]
pub struct Textures {
    images: Cache<Source, Image>,
    samplers: Cache<SamplerSpec, Sampler>,
    has_warned_of_no_blocks: bool,
}

impl Textures {
    pub fn forget_unused(&mut self) {
        self.images.forget_unused();
        self.samplers.forget_unused();
    }

    pub fn sampler(&mut self, device: &Arc<Device>, spec: SamplerSpec) -> Result<Arc<Sampler>> {
        self.samplers
            .get(spec, || Sampler::new(device, &format!("{:?} {:?} sampler", spec.magnify, spec.wrap[0]), spec))
    }

    fn bind(
        &mut self,
        commands: &mut Commands,
        source: Source,
        sampler: SamplerSpec,
        make: impl FnOnce(&mut Commands) -> Result<Image>,
    ) -> Result<SampledImage> {
        let image = self.images.get(source, || make(commands))?;
        commands.limit_staging()?;
        Ok((image, self.sampler(commands.device(), sampler)?))
    }

    /// One texel, for a binding that the pipeline never reads.
    pub fn blank(&mut self, commands: &mut Commands, view: vk::ImageViewType) -> Result<SampledImage> {
        let spec = ImageSpec { view, ..ImageSpec::texture(Format::R8_UNORM, UVec2::ONE) };
        self.bind(commands, Source::Blank(view), SamplerSpec::NEAREST, |commands| {
            commands.upload_image("unused map", spec, &[&[0]])
        })
    }

    /// The storage that `device` gets when the user asks for `wanted`.
    pub fn storage(&mut self, device: &Device, wanted: Option<TextureStorage>) -> TextureStorage {
        let has_blocks = device.has_block_formats();
        match wanted {
            Some(TextureStorage::Compressed) if !has_blocks => {
                if !std::mem::replace(&mut self.has_warned_of_no_blocks, true) {
                    log::warn!("{} has no BC formats, so maps are not compressed", device.info().name);
                }
                TextureStorage::Plain
            }
            Some(storage) => storage,
            None if has_blocks && !device.quirks().prefers_plain_textures => TextureStorage::Compressed,
            None => TextureStorage::Plain,
        }
    }

    pub fn map(
        &mut self,
        commands: &mut Commands,
        texture: &Texture,
        content: Content,
        storage: TextureStorage,
        anisotropy: u32,
    ) -> Result<SampledImage> {
        let image = &texture.image;
        let source = Source::Image(Same(image.clone()), content.clone(), storage);
        self.bind(commands, source, smooth(texture.sampling, anisotropy), |commands| {
            if storage == TextureStorage::Compressed
                && let Some(map) = CompressedMap::new(image, &content)
            {
                return map.upload(commands, &content.name(image), image.size());
            }
            plain::upload(commands, image, &content)
        })
    }

    /// The normal map of a material that has only heights.
    pub fn made_normals(&mut self, commands: &mut Commands, relief: &Relief, anisotropy: u32) -> Result<SampledImage> {
        let map = &relief.map;
        let depth = relief.depth_in_texels(&relief.map.levels[0]);
        let sampler = smooth(Sampling { wrap: map.wrap, nearest: false }, anisotropy);
        self.bind(commands, Source::MadeNormals(Same(map.clone()), depth.to_bits()), sampler, |commands| {
            let normals = convert::height_to_normals(&map.levels[0], map.wrap, depth, Differences::Central);
            upload_normals(commands, &format!("normals from {}", map.name), &normals.into())
        })
    }

    /// As shaders/forward/crevices.glsl reads them.
    pub fn crevices(
        &mut self,
        commands: &mut Commands,
        relief: &Relief,
        landform_level: Option<usize>,
        anisotropy: u32,
    ) -> Result<SampledImage> {
        let map = &relief.map;
        let heights = crevices::source(&relief.map);
        // In steps too small to see, so that a slider makes few maps.
        let depth = ((16.0 * relief.depth_in_texels(heights).min(1e6).log2()).round() / 16.0).exp2();
        let sampler = smooth(Sampling { wrap: map.wrap, nearest: false }, anisotropy);
        self.bind(commands, Source::Crevices(Same(map.clone()), depth.to_bits(), landform_level), sampler, |commands| {
            let rest = landform_level.map(|level| crevices::without_landform(map, level));
            let heights = rest.as_ref().unwrap_or(heights);
            let texel = |crevice: crevices::Crevice| {
                let bend = 128.0 + 127.0 * crevice.bend;
                let shares = 255.0 * Vec2::new(crevice.openness, crevice.walls);
                [bend.x, bend.y, shares.x, shares.y].map(|value| (value + 0.5) as u8)
            };
            let texels = Vec::from_iter(crevices::find(heights, map.wrap, depth).into_iter().map(texel));
            upload_mipped(commands, &format!("crevices of {}", map.name), Format::R8G8B8A8_UNORM, heights.size, &texels)
        })
    }

    pub fn heights(&mut self, commands: &mut Commands, map: &Arc<HeightMap>) -> Result<SampledImage> {
        let sampler = SamplerSpec { wrap: map.wrap.map(address_mode), ..SamplerSpec::TRILINEAR };
        self.bind(commands, Source::Heights(Same(map.clone())), sampler, |commands| {
            let levels = map.levels.iter().map(|level| level.values.clone()).collect();
            upload_precise(commands, &map.name, map, [Format::R16_UNORM, Format::R32_SFLOAT], levels)
        })
    }

    /// Heights in red and cones in green, so that a step takes one fetch.
    pub fn cones(&mut self, commands: &mut Commands, map: &Arc<HeightMap>) -> Result<SampledImage> {
        let sampler = SamplerSpec { wrap: map.wrap.map(address_mode), ..SamplerSpec::TRILINEAR };
        self.bind(commands, Source::Cones(Same(map.clone())), sampler, |commands| {
            let levels = map.levels.iter().zip(cone::cached(map)).map(|(heights, widths)| {
                heights.values.iter().zip(widths).flat_map(|(&h, width)| [h, f32::from(width) / 65535.0]).collect()
            });
            upload_precise(
                commands,
                &format!("cones of {}", map.name),
                map,
                [Format::R16G16_UNORM, Format::R32G32_SFLOAT],
                levels.collect(),
            )
        })
    }

    pub fn distances(&mut self, commands: &mut Commands, map: &Arc<HeightMap>) -> Result<SampledImage> {
        let sampler = SamplerSpec { wrap: map.wrap.map(address_mode), ..SamplerSpec::NEAREST };
        self.bind(commands, Source::Distances(Same(map.clone())), sampler, |commands| {
            let levels = distance::cached(map);
            let plain = ImageSpec::texture(Format::R8_UNORM, UVec2::ONE);
            let spec = ImageSpec {
                size: distance::size(map),
                view: vk::ImageViewType::TYPE_3D,
                levels: levels.len() as u32,
                ..plain
            };
            commands.upload_image(
                &format!("distances above {}", map.name),
                spec,
                &Vec::from_iter(levels.iter().map(Vec::as_slice)),
            )
        })
    }
}

fn address_mode(wrap: Wrap) -> vk::SamplerAddressMode {
    match wrap {
        Wrap::Repeat => vk::SamplerAddressMode::REPEAT,
        Wrap::Clamp => vk::SamplerAddressMode::CLAMP_TO_EDGE,
        Wrap::Mirror => vk::SamplerAddressMode::MIRRORED_REPEAT,
    }
}

fn smooth(sampling: Sampling, anisotropy: u32) -> SamplerSpec {
    let trilinear = SamplerSpec { wrap: sampling.wrap.map(address_mode), ..SamplerSpec::TRILINEAR };
    // Some devices filter linearly whenever anisotropy is on.
    if sampling.nearest {
        SamplerSpec { magnify: vk::Filter::NEAREST, ..trilinear }
    } else {
        SamplerSpec { anisotropy, ..trilinear }
    }
}

/// Uploads values in 0..1 as 16-bit integers where that loses nothing, and else as floats.
/// Vulkan guarantees filtering for neither format, though desktop devices offer both.
fn upload_precise(
    commands: &mut Commands,
    name: &str,
    map: &HeightMap,
    [short, float]: [Format; 2],
    levels: Vec<Vec<f32>>,
) -> Result<Image> {
    let preferred = if map.needs_float { [float, short] } else { [short, float] };
    let device = commands.device();
    let Some(format) = preferred
        .into_iter()
        .find(|&format| device.supports(format, vk::FormatFeatureFlags::SAMPLED_IMAGE_FILTER_LINEAR))
    else {
        return Err(Error::Unsupported(format!(
            "{name}: {} cannot filter 16-bit or float textures",
            device.info().name
        )));
    };
    let spec = ImageSpec::texture(format, map.size()).with_mip_chain();
    if format == float {
        return commands.upload_image(name, spec, &Vec::from_iter(levels.iter().map(|level| cast_slice(level))));
    }
    let shorts: Vec<Vec<u16>> =
        levels.iter().map(|level| level.iter().map(|value| (value * 65535.0 + 0.5) as u16).collect()).collect();
    commands.upload_image(name, spec, &Vec::from_iter(shorts.iter().map(|level| cast_slice(level))))
}
