//! Gives a material, or a layer, the maps and the values that its table names.

use std::sync::Arc;

use glam::{Affine2, Vec3};
use toml::Spanned;

use super::super::maps;
use super::super::text::quoted;
use super::schema::{MaterialTable, PathKey};
use super::source::{Images, Source};
use crate::Result;
use crate::scene::{Channel, Height, HeightSource, Image, Material, NormalMap, Sampling, Shading, Texture};

/// Where new maps lie, and how they are sampled.
#[derive(Clone, Copy, Default)]
pub(super) struct MapPlacement {
    pub uv_set: usize,
    pub transform: Affine2,
    pub sampling: Sampling,
}

impl MapPlacement {
    /// That of a material's own maps, if it has any.
    pub fn of(material: &Material) -> Self {
        let normals = material.normal_map.as_ref().map(|normals| &normals.texture);
        let model = normals.or(material.base_color_map.as_ref());
        model.map_or(Self::default(), |&Texture { uv_set, transform, sampling, .. }| Self {
            uv_set,
            transform,
            sampling,
        })
    }

    pub fn texture(self, image: Arc<Image>) -> Texture {
        let Self { uv_set, transform, sampling } = self;
        Texture { uv_set, transform, sampling, ..Texture::new(image) }
    }
}

pub(super) struct Override<'a> {
    pub source: &'a Source<'a>,
    pub table: &'a MaterialTable,
    pub images: &'a Images<'a>,
    pub placement: MapPlacement,
}

impl Override<'_> {
    pub fn apply(&self, material: &mut Material) -> Result<()> {
        material.technique = self.table.technique.or(material.technique);
        material.double_sided = self.table.double_sided.unwrap_or(material.double_sided);
        material.crevices = self.table.crevices.unwrap_or(material.crevices);
        material.hide_repeats = self.table.hide_repeats.unwrap_or(material.hide_repeats);
        self.set_colors(material)?;
        self.set_shading(material);
        if let Some(key) = &self.table.occlusion_map {
            material.occlusion_map = Some(self.texture(key));
        }
        self.set_height(material)?;
        self.set_normals(material)
    }

    fn texture(&self, key: &Spanned<String>) -> Texture {
        self.placement.texture(self.images[key.get_ref().as_str()].clone())
    }

    fn set_colors(&self, material: &mut Material) -> Result<()> {
        let color_map = |key: &PathKey| key.as_ref().map(|key| self.texture(key));
        if let Some(map) = color_map(&self.table.color_map) {
            (material.base_color_map, material.base_color) = (Some(map), Vec3::ONE.extend(material.base_color.w));
        }
        if let Some(color) = &self.table.color {
            if color.get_ref().0.max_element() > 1.0 {
                return Err(self.source.error(color, "`color` is linear reflectance, from 0 to 1"));
            }
            material.base_color = color.get_ref().0.extend(material.base_color.w);
        }
        if let Some(map) = color_map(&self.table.emission_map) {
            (material.emission_map, material.emission) = (Some(map), Vec3::ONE);
        }
        material.emission = self.table.emission.map_or(material.emission, |emission| emission.0);
        self.table.group.iter().for_each(|group| material.group.clone_from(group));
        Ok(())
    }

    fn set_shading(&self, material: &mut Material) {
        let map = self.table.roughness_map.as_ref().map(|key| self.texture(key));
        let new_roughness = self.table.roughness.map(|roughness| roughness.0).or(map.is_some().then_some(1.0));
        let new_metallic = self.table.metallic.map(|metallic| metallic.0);
        if new_roughness.is_none() && new_metallic.is_none() {
            return;
        }
        let (metallic, roughness, specular) = match material.shading {
            Shading::MetallicRoughness { metallic, roughness, specular } => (metallic, roughness, specular),
            Shading::Lambertian | Shading::BlinnPhong { .. } | Shading::Unlit => (0.0, 0.5, 1.0),
        };
        let (metallic, roughness) = (new_metallic.unwrap_or(metallic), new_roughness.unwrap_or(roughness));
        material.shading = Shading::MetallicRoughness { metallic, roughness, specular };
        material.roughness_map = map.or(material.roughness_map.take());
    }

    fn set_height(&self, material: &mut Material) -> Result<()> {
        let table = self.table;
        if let Some(source) = self.height_source()? {
            material.height = Some(Height::new(source));
        }
        let missing = "there is no relief to adjust: give `height_map`, `depth_map`, `hybrid_map` or `pattern`";
        if let Some(scale) = &table.height_scale {
            material.height.as_mut().ok_or_else(|| self.source.error(scale, missing))?.scale = Some(scale.get_ref().0);
        }
        if let Some(mid) = &table.height_mid {
            material.height.as_mut().ok_or_else(|| self.source.error(mid, missing))?.mid = mid.get_ref().0;
        }
        Ok(())
    }

    fn height_source(&self) -> Result<Option<HeightSource>> {
        let MaterialTable { height_map, depth_map, hybrid_map, pattern, pattern_repeat, height_channel, .. } =
            self.table;
        let maps: Vec<_> = [height_map, depth_map, hybrid_map].into_iter().flatten().collect();
        if maps.len() + usize::from(pattern.is_some()) > 1 {
            let cause = "give only one of `height_map`, `depth_map`, `hybrid_map` and `pattern`";
            return Err(self.source.error(maps[0], cause));
        }
        if let (Some(repeat), None) = (pattern_repeat, pattern) {
            return Err(self.source.error(repeat, "`pattern_repeat` needs a `pattern`"));
        }
        if let (Some(channel), []) = (height_channel, maps.as_slice()) {
            return Err(self
                .source
                .error(channel, "`height_channel` needs a `height_map`, `depth_map` or `hybrid_map`"));
        }
        if let Some(pattern) = pattern {
            let repeat = pattern_repeat.as_ref().map_or(8, |repeat| repeat.get_ref().get().into());
            return Ok(Some(HeightSource::Procedural(*pattern.get_ref(), repeat)));
        }
        let Some(&key) = maps.first() else { return Ok(None) };
        let channel = self.height_channel(key)?;
        let source = if depth_map.is_some() { HeightSource::DepthMap } else { HeightSource::Map };
        Ok(Some(source(self.texture(key).with_channel(channel))))
    }

    fn height_channel(&self, key: &Spanned<String>) -> Result<Channel> {
        let (image, is_hybrid) = (self.texture(key).image, self.table.hybrid_map.is_some());
        let Some(channel) = &self.table.height_channel else {
            return Ok(match is_hybrid {
                true if maps::uses_alpha(&image) => Channel::Alpha,
                true => Channel::Blue,
                false => Channel::Red,
            });
        };
        match *channel.get_ref() {
            Channel::Alpha if !image.color().has_alpha() => {
                Err(self.source.error(channel, format!("{} has no alpha channel", quoted(key.get_ref()))))
            }
            Channel::Red | Channel::Green if is_hybrid => {
                Err(self.source.error(channel, "a hybrid map has its heights in `alpha` or `blue`"))
            }
            channel => Ok(channel),
        }
    }

    fn set_normals(&self, material: &mut Material) -> Result<()> {
        let table = self.table;
        if let (Some(key), Some(_)) = (&table.normal_map, &table.hybrid_map) {
            return Err(self.source.error(key, "`hybrid_map` already holds the normals"));
        }
        if let Some(texture) = table.normal_map.as_ref().or(table.hybrid_map.as_ref()).map(|key| self.texture(key)) {
            // The same file may also be given twice, as normals and as heights.
            let heights = material.height.as_ref().and_then(Height::texture);
            let blue_is_height =
                heights.is_some_and(|h| Arc::ptr_eq(&h.image, &texture.image) && h.channel == Channel::Blue);
            let two_channel = blue_is_height || maps::lacks_z(&texture.image);
            material.normal_map = Some(NormalMap { two_channel, ..NormalMap::new(texture) });
        }
        let missing = "there are no normals to adjust: give `normal_map` or `hybrid_map`";
        if let Some(convention) = &table.normal_convention {
            let normals = material.normal_map.as_mut().ok_or_else(|| self.source.error(convention, missing))?;
            normals.convention = *convention.get_ref();
        }
        if let Some(strength) = &table.normal_strength {
            let normals = material.normal_map.as_mut().ok_or_else(|| self.source.error(strength, missing))?;
            normals.strength = strength.get_ref().0;
        }
        Ok(())
    }
}
