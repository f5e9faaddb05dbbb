//! Light from all around, as the forward pass reads it: the backdrop, the sky's and the probes' reflections, and the
//! sky's shadows. All are made on the host, so every device samples the same texels.

mod capture;
mod light_probes;
mod prefilter;
mod probes;
mod sky_visibility;

use std::sync::Arc;

use ash::vk;
use glam::{UVec3, Vec3};
use rayon::prelude::*;

use super::groups::GroupFactors;
use super::landform::FrameLandform;
use super::permutation::Permutation;
use super::shared::ReflectionProbe;
use crate::Result;
use crate::cache::{Digest, Key};
use crate::gpu::{Commands, Image, ImageSpec};
use crate::output::shared_exponent;
use crate::scene::{Bounds, Environment, Lightmap, Panorama, Scene};
use crate::world::World;
use capture::Capture;
pub use light_probes::ProbeGrid;
use sky_visibility::SkyVisibility;

/// In texels across a mirror's tile: for a sky that is seen behind its reflection, and for the studio and probes.
const FINE_SIDE: u32 = 384;
const SIDE: u32 = 128;

/// Radiance with a shared exponent, which every device can filter at 4 bytes a texel.
#[derive(Clone)]
pub struct RadianceImage {
    pub image: Arc<Image>,
    /// It is stored divided by this.
    pub scale: f32,
}

impl RadianceImage {
    fn new(commands: &mut Commands, name: &str, size: UVec3, view: vk::ImageViewType, texels: &[Vec3]) -> Result<Self> {
        let (words, scale) = encoded(texels);
        let spec = ImageSpec { size, view, ..ImageSpec::texture(vk::Format::E5B9G9R9_UFLOAT_PACK32, size.truncate()) };
        Ok(Self { image: Arc::new(commands.upload_image(name, spec, &[bytemuck::cast_slice(&words)])?), scale })
    }

    /// Before it is turned and scaled.
    pub fn backdrop(commands: &mut Commands, environment: &Environment) -> Result<Self> {
        let whole = &environment.map.whole;
        Self::new(commands, "backdrop", whole.size.extend(1), vk::ImageViewType::TYPE_2D, &whole.texels)
    }

    /// Replaces a backdrop's texels by those of another map of its size.
    pub fn redraw(&mut self, commands: &mut Commands, environment: &Environment) -> Result<()> {
        let words;
        (words, self.scale) = encoded(&environment.map.whole.texels);
        commands.write_image(&self.image, &[bytemuck::cast_slice(&words)])
    }
}

/// Also returns what they were divided by.
fn encoded(texels: &[Vec3]) -> (Vec<u32>, f32) {
    let brightest = texels.iter().fold(Vec3::ZERO, |brightest, texel| brightest.max(*texel));
    let scale = (brightest.max_element() / 65_000.0).max(1e-20);
    (texels.par_iter().map(|texel| shared_exponent(texel / scale)).collect(), scale)
}

pub struct Reflections {
    /// The sky's strip, then each probe's.
    pub layers: RadianceImage,
    pub side: u32,
    pub probes: Vec<ReflectionProbe>,
}

/// What reflections are made of. Only a lightmap gives probes.
pub struct Reflected<'a> {
    pub scene: &'a Scene,
    pub permutations: &'a [Permutation],
    pub landform: &'a FrameLandform,
    pub lightmap: Option<&'a Lightmap>,
    pub environment: Option<&'a Environment>,
    pub group_factors: &'a GroupFactors,
}

impl Reflected<'_> {
    fn sky_side(&self) -> u32 {
        let is_mirrored =
            self.scene.environment.is_some() && self.permutations.iter().any(|permutation| permutation.is_glossy);
        if is_mirrored { FINE_SIDE } else { SIDE }
    }

    pub fn key(&self, geometry: &Key) -> Key {
        let mut digest = Digest::new("reflections");
        digest.add(&[self.scene.sky]).add(&[self.sky_side()]);
        self.environment.iter().for_each(|environment| environment.describe(&mut digest));
        let Some(lightmap) = self.lightmap else { return digest.key() };
        digest.add(geometry).add(&self.group_factors.factors);
        lightmap.layers().for_each(|layer| _ = digest.add(&layer.irradiance));
        for (material, permutation) in self.scene.materials.iter().zip(self.permutations) {
            digest.add(&[material.base_color, material.emission.extend(material.transmitted())]);
            digest.add(
                format!("{:?}", (material.shading, material.alpha, material.double_sided, permutation.is_glossy))
                    .as_bytes(),
            );
            let maps = material.stack().flat_map(|own| [&own.base_color_map, &own.emission_map]).flatten();
            maps.for_each(|map| _ = digest.add(map.image.digest()));
            if let Some(stack) = &permutation.stack {
                stack.describe(digest.add(&Vec::from_iter(material.stack().map(|own| own.base_color))));
            }
        }
        digest.key()
    }

    pub fn prefilter(&self, commands: &mut Commands) -> Result<Reflections> {
        let still = self.lightmap.map(|_| self.scene.still_proxy());
        let lifted = still.as_deref().filter(|still| still.triangle_count() > 0).map(|still| self.landform.lift(still));
        let world = lifted.as_ref().map(|lifted| World::new(&lifted.scene));
        let probes = world
            .as_ref()
            .map_or(Vec::new(), |world| probes::place(world, |material| self.permutations[material].is_glossy));
        let side = if probes.is_empty() { self.sky_side() } else { SIDE };
        let sky = self.environment.map(|environment| environment.sky(side));
        let mut panoramas =
            vec![Panorama::from_fn(side, |toward| sky.as_ref().map_or(self.scene.sky, |sky| sky(toward)))];
        let mut uniforms = Vec::new();
        if let Some((world, lightmap)) = world.as_ref().zip(self.lightmap).filter(|_| !probes.is_empty()) {
            let capture = Capture::new(world, lightmap, self.group_factors);
            panoramas.extend(Vec::from_iter(probes.iter().map(|probe| capture.around(probe.position, &panoramas[0]))));
            uniforms.extend(probes.iter().map(|probe| probe.uniforms(world)));
        }
        let texels: Vec<_> = panoramas.iter().flat_map(|panorama| prefilter::strip(panorama, side)).collect();
        let size = prefilter::strip_size(side).extend(panoramas.len() as u32);
        let layers = RadianceImage::new(commands, "reflections", size, vk::ImageViewType::TYPE_2D_ARRAY, &texels)?;
        Ok(Reflections { layers, side, probes: uniforms })
    }
}

pub struct SkyShadows {
    pub image: Arc<Image>,
    pub bounds: Bounds,
}

impl SkyShadows {
    /// `None` if the scene hides next to no sky from itself.
    pub fn new(commands: &mut Commands, world: &World) -> Result<Option<Self>> {
        let Some(SkyVisibility { bounds, size, texels }) = SkyVisibility::new(world) else { return Ok(None) };
        let spec = ImageSpec {
            size,
            view: vk::ImageViewType::TYPE_3D,
            ..ImageSpec::texture(vk::Format::A2B10G10R10_UNORM_PACK32, size.truncate())
        };
        let image = commands.upload_image("the sky's visibility", spec, &[bytemuck::cast_slice(&texels)])?;
        Ok(Some(Self { image: Arc::new(image), bounds }))
    }
}
