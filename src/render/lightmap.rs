//! A lightmap on the device: one array of images in half floats, which shaders/forward/lightmap.glsl reads.

use std::sync::Arc;

use ash::vk::{self, Format};
use glam::{UVec2, Vec3};
use half::f16;

use super::shared::{GROUP_LAYERS, LAYER_AS_BAKED};
use crate::Result;
use crate::gpu::{Commands, Image, ImageSpec};
use crate::scene::Lightmap;

pub struct LightmapImage {
    pub image: Arc<Image>,
    /// Irradiance was divided by this, to fit half floats.
    pub scale: f32,
    /// The layer of the shadow mask, if there is one.
    pub mask_layer: u32,
}

impl LightmapImage {
    /// It has the layers of all the light, or else those of each group. It may merge the lamps' layers into the others.
    pub fn new(commands: &mut Commands, lightmap: &Lightmap, by_group: bool, merges_lamps: bool) -> Result<Self> {
        let lights = if by_group { lightmap.by_group() } else { vec![(&lightmap.indirect, lightmap.lamps.as_ref())] };
        // The sum of two layers may be twice as bright as either.
        let of_layers = lightmap.half_float_scale() * if merges_lamps { 2.0 } else { 1.0 };
        let scale = lightmap.live.as_ref().map_or(of_layers, |live| live.scale);
        let area = lightmap.size.element_product() as usize;
        let group_area = GROUP_LAYERS as usize * area;
        let mut texels: Vec<[f16; 4]> = Vec::new();
        for (group, (indirect, lamps)) in lights.into_iter().enumerate() {
            let first = indirect.with(lamps.filter(|_| merges_lamps));
            texels.resize(group * group_area, Default::default());
            texels.extend(halves(&first.irradiance, scale));
            texels.extend(halves(&first.direction, 1.0));
            texels.extend(lamps.iter().filter(|_| !merges_lamps).flat_map(|lamps| halves(&lamps.irradiance, scale)));
        }
        if lightmap.lamps.is_some() && !merges_lamps {
            texels.resize(texels.len().next_multiple_of(group_area), Default::default());
        }
        if lightmap.live.is_some() {
            texels.resize(LAYER_AS_BAKED as usize * area, Default::default());
            texels.extend_from_within(..area);
        }
        let mask_layer = (texels.len() / area) as u32;
        texels.extend(lightmap.shadow_mask.iter().map(|mask| mask.map(|byte| f16::from_f32(f32::from(byte) / 255.0))));

        let mut spec = ImageSpec {
            size: lightmap.size.extend((texels.len() / area) as u32),
            view: vk::ImageViewType::TYPE_2D_ARRAY,
            ..ImageSpec::texture(Format::R16G16B16A16_SFLOAT, UVec2::ONE)
        };
        if lightmap.live.is_some() {
            spec.usage |= vk::ImageUsageFlags::STORAGE;
        }
        let image = commands.upload_image("lightmap", spec, &[bytemuck::cast_slice(&texels)])?;
        Ok(Self { image: Arc::new(image), scale, mask_layer })
    }
}

fn halves(values: &[Vec3], divisor: f32) -> impl Iterator<Item = [f16; 4]> {
    values.iter().map(move |value| (value / divisor).extend(1.0).to_array().map(f16::from_f32))
}
