//! Images and derived maps on the device.

mod arrays;
mod compressed;
mod content;
mod derived;
mod plain;

use std::sync::Arc;

use ash::vk::{self, Format};
use glam::UVec2;

use super::TextureStorage;
use super::cache::{Cache, Same};
use crate::Result;
use crate::gpu::{Commands, Device, Image, ImageSpec, Sampler, SamplerSpec};
use crate::scene::{self, Sampling, Texture, Wrap};
use crate::surface::{HeightMap, ScaledHeights, crevices, distance};
pub use arrays::Slice;
use compressed::CompressedMap;
pub use content::Content;
use derived::Precise;
use plain::{upload_mipped, upload_normals};

const _: () = assert!(distance::STEPS_PER_VOXEL == super::shared::DISTANCE_STEPS_PER_VOXEL);

/// An image with the sampler that reads it.
pub type SampledImage = (Arc<Image>, Arc<Sampler>);

/// How a material's maps are stored and filtered.
#[derive(Clone, Copy)]
pub struct MapSettings {
    pub anisotropy: u32,
    pub storage: TextureStorage,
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
    /// A slice for each layer of a material.
    Array(Vec<Source>, TextureStorage),
    /// With whether it has their cones.
    Masks(Vec<Option<Same<HeightMap>>>, bool),
}

impl Source {
    fn of_made_normals(heights: &ScaledHeights) -> Self {
        Self::MadeNormals(Same(heights.map.clone()), heights.depth_in_texels(&heights.map.levels[0]).to_bits())
    }

    fn of_crevices(heights: &ScaledHeights, landform_level: Option<usize>) -> Self {
        Self::Crevices(Same(heights.map.clone()), derived::crevice_depth(heights).to_bits(), landform_level)
    }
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
    pub fn made_normals(
        &mut self,
        commands: &mut Commands,
        heights: &ScaledHeights,
        anisotropy: u32,
    ) -> Result<SampledImage> {
        let sampler = smooth(Sampling { wrap: heights.map.wrap, nearest: false }, anisotropy);
        self.bind(commands, Source::of_made_normals(heights), sampler, |commands| {
            upload_normals(commands, &format!("normals from {}", heights.map.name), &derived::normals(heights))
        })
    }

    /// As shaders/forward/crevices.glsl reads them.
    pub fn crevices(
        &mut self,
        commands: &mut Commands,
        heights: &ScaledHeights,
        landform_level: Option<usize>,
        anisotropy: u32,
    ) -> Result<SampledImage> {
        let map = &heights.map;
        let sampler = smooth(Sampling { wrap: map.wrap, nearest: false }, anisotropy);
        self.bind(commands, Source::of_crevices(heights, landform_level), sampler, |commands| {
            let texels = derived::crevice_texels(heights, landform_level);
            let size = crevices::source(map).size;
            upload_mipped(commands, &format!("crevices of {}", map.name), Format::R8G8B8A8_UNORM, size, &texels)
        })
    }

    pub fn heights(&mut self, commands: &mut Commands, map: &Arc<HeightMap>) -> Result<SampledImage> {
        self.bind(commands, Source::Heights(Same(map.clone())), trilinear(map.wrap), |commands| {
            Precise::heights(map).upload(commands, &map.name, vk::ImageViewType::TYPE_2D)
        })
    }

    pub fn cones(&mut self, commands: &mut Commands, map: &Arc<HeightMap>) -> Result<SampledImage> {
        self.bind(commands, Source::Cones(Same(map.clone())), trilinear(map.wrap), |commands| {
            Precise::cones(map).upload(commands, &format!("cones of {}", map.name), vk::ImageViewType::TYPE_2D)
        })
    }

    /// One kind of map, for the layers of a material that have it.
    pub fn map_array(
        &mut self,
        commands: &mut Commands,
        slices: &[Slice],
        sampling: Sampling,
        MapSettings { anisotropy, storage }: MapSettings,
    ) -> Result<SampledImage> {
        let source = |slice: &Slice| match slice {
            Slice::Map(texture, content) => Source::Image(Same(texture.image.clone()), content.clone(), storage),
            Slice::MadeNormals(heights) => Source::of_made_normals(heights),
        };
        let source = Source::Array(slices.iter().map(source).collect(), storage);
        self.bind(commands, source, smooth(sampling, anisotropy), |commands| arrays::upload(commands, slices, storage))
    }

    /// The heights of a material's layers, which have one size. There is at least one.
    pub fn height_array(
        &mut self,
        commands: &mut Commands,
        maps: &[Arc<HeightMap>],
        has_cones: bool,
    ) -> Result<SampledImage> {
        let source = if has_cones { Source::Cones } else { Source::Heights };
        let source = Source::Array(maps.iter().map(|map| source(Same(map.clone()))).collect(), TextureStorage::Plain);
        self.bind(commands, source, trilinear(maps[0].wrap), |commands| {
            let slice = if has_cones { Precise::cones } else { Precise::heights };
            let all = maps[1..].iter().fold(slice(&maps[0]), |earlier, map| earlier.followed_by(slice(map)));
            all.upload(commands, &format!("layers from {} on", maps[0].name), vk::ImageViewType::TYPE_2D_ARRAY)
        })
    }

    /// The crevices of those layers, each with its level of the landform.
    pub fn crevice_array(
        &mut self,
        commands: &mut Commands,
        layers: &[(&ScaledHeights, Option<usize>)],
        anisotropy: u32,
    ) -> Result<SampledImage> {
        let first = &layers[0].0.map;
        let sources = layers.iter().map(|&(heights, level)| Source::of_crevices(heights, level));
        let sampler = smooth(Sampling { wrap: first.wrap, nearest: false }, anisotropy);
        self.bind(commands, Source::Array(sources.collect(), TextureStorage::Plain), sampler, |commands| {
            let size = crevices::source(first).size;
            let slices =
                layers.iter().map(|&(heights, level)| arrays::levels(size, &derived::crevice_texels(heights, level)));
            let name = format!("crevices from {} on", first.name);
            arrays::upload_levels(commands, &name, Format::R8G8B8A8_UNORM, size, slices.collect())
        })
    }

    /// A channel for each layer on top, which is zero for a layer that has no mask. A second slice may have their cones.
    pub fn masks(
        &mut self,
        commands: &mut Commands,
        masks: &[Option<Arc<HeightMap>>],
        has_cones: bool,
    ) -> Result<SampledImage> {
        let view = vk::ImageViewType::TYPE_2D_ARRAY;
        let Some(first) = masks.iter().flatten().next() else { return self.blank(commands, view) };
        let source = Source::Masks(masks.iter().map(|mask| mask.clone().map(Same)).collect(), has_cones);
        self.bind(commands, source, trilinear(first.wrap), |commands| {
            let mut slices = Precise::masks(first, masks);
            if has_cones {
                slices = slices.followed_by(Precise::mask_cones(first, masks));
            }
            slices.upload(commands, &format!("masks from {} on", first.name), view)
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

fn trilinear(wrap: [Wrap; 2]) -> SamplerSpec {
    SamplerSpec { wrap: wrap.map(address_mode), ..SamplerSpec::TRILINEAR }
}

fn smooth(sampling: Sampling, anisotropy: u32) -> SamplerSpec {
    // Some devices filter linearly whenever anisotropy is on.
    if sampling.nearest {
        SamplerSpec { magnify: vk::Filter::NEAREST, ..trilinear(sampling.wrap) }
    } else {
        SamplerSpec { anisotropy, ..trilinear(sampling.wrap) }
    }
}
