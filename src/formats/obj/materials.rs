//! Makes a material of an MTL definition and its images.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::Vec3;

use super::super::{geometry, maps};
use super::map_statement::MapStatement;
use super::mtl::{Definition, Slot};
use crate::scene::{Alpha, Height, HeightSource, Image, Material, Mesh, NormalMap, Shading, Texture, Wrap};

/// The images of those maps that could be read.
pub(super) type Images = BTreeMap<Slot, Arc<Image>>;

/// `index` is the material's place in the scene, by which `meshes` refer to it.
pub(super) fn build(definition: &Definition, images: &Images, meshes: &[Mesh], index: usize) -> Material {
    let map = |slot| Some(Map { statement: definition.maps.get(&slot)?, image: images.get(&slot)? });
    let mut material = Material {
        name: definition.name.clone(),
        base_color_map: map(Slot::Color).map(Map::color),
        emission_map: map(Slot::Emission).map(Map::color),
        roughness_map: map(Slot::Roughness).map(Map::scalar),
        metallic_map: map(Slot::Metallic).map(Map::scalar),
        occlusion_map: map(Slot::Occlusion).map(Map::scalar),
        ..Material::default()
    };
    material.shading = shading(definition, &material);

    // Maya and others write a black factor where a map replaces it.
    let unless_black = |factor: Option<Vec3>| factor.filter(|&factor| factor != Vec3::ZERO);
    let grey = material.base_color.truncate();
    let diffuse = match (definition.maps.contains_key(&Slot::Color), &material.base_color_map) {
        (_, Some(_)) => unless_black(definition.diffuse).unwrap_or(Vec3::ONE),
        (true, None) => unless_black(definition.diffuse).unwrap_or(grey),
        (false, None) => definition.diffuse.unwrap_or(grey),
    };
    material.emission = match (definition.maps.contains_key(&Slot::Emission), &material.emission_map) {
        (_, Some(_)) => unless_black(definition.emission).unwrap_or(Vec3::ONE),
        // Without the map that says where, the whole surface would glow.
        (true, None) => Vec3::ZERO,
        (false, None) => definition.emission.unwrap_or_default(),
    };

    // Exporters disagree on which way `Tr` runs, but none means a surface to be invisible by it.
    let from_transparency = definition.transparency.filter(|&tr| tr < 1.0).map(|tr| 1.0 - tr);
    material.base_color = diffuse.extend(definition.opacity.or(from_transparency).unwrap_or(1.0)).min(glam::Vec4::ONE);
    if let Some(opacity) = map(Slot::Opacity).filter(|opacity| !opacity.is_opaque_color(map(Slot::Color))) {
        let (merged, alpha) = maps::with_opacity(material.base_color_map.as_ref(), &opacity.opacity());
        (material.base_color_map, material.alpha) = (Some(merged), alpha);
    }
    if material.base_color.w < 1.0 {
        material.alpha = Alpha::Blend;
    }

    for slot in [Slot::Bump, Slot::Displacement, Slot::Normal] {
        match map(slot) {
            Some(map) if map.holds_normals(slot) => material.normal_map = Some(map.normals()),
            Some(map) => material.height = Some(map.heights(slot, |t| geometry::repeat_width(meshes, index, t))),
            None => {}
        }
    }
    material
}

fn shading(definition: &Definition, material: &Material) -> Shading {
    let factor = |given: Option<f32>, map: &Option<Texture>| match map {
        Some(_) => Some(given.filter(|&factor| factor > 0.0).unwrap_or(1.0)),
        None => given,
    };
    let roughness = factor(definition.roughness, &material.roughness_map);
    let metallic = factor(definition.metallic, &material.metallic_map);
    let specular = definition.specular.unwrap_or_default().min(Vec3::ONE);
    let shininess = definition.shininess.unwrap_or(32.0);
    if roughness.is_some() || metallic.is_some() {
        // The GGX lobe that is as wide as the Blinn-Phong one.
        let roughness = roughness.unwrap_or((2.0 / (shininess + 2.0)).powf(0.25)).min(1.0);
        Shading::MetallicRoughness { metallic: metallic.unwrap_or(0.0).min(1.0), roughness, specular: 1.0 }
    } else if specular == Vec3::ZERO || definition.illumination_model.is_some_and(|model| model < 2.0) {
        Shading::Lambertian
    } else {
        Shading::BlinnPhong { specular, shininess }
    }
}

#[derive(Clone, Copy)]
struct Map<'a> {
    statement: &'a MapStatement,
    image: &'a Arc<Image>,
}

impl Map<'_> {
    fn texture(self, image: Arc<Image>) -> Texture {
        let mut texture = Texture::new(image).with_channel(self.statement.channel.unwrap_or_default());
        texture.transform = self.statement.transform();
        if self.statement.clamp {
            texture.sampling.wrap = [Wrap::Clamp; 2];
        }
        texture
    }

    fn with_base_and_gain(self, image: Arc<Image>) -> Arc<Image> {
        let MapStatement { base, gain, .. } = *self.statement;
        if self.statement.is_remapped() { image.remapped(|value| base + gain * value) } else { image }
    }

    /// The image to read single values from: its luminance, unless `-imfchan` picks a channel.
    fn single_values(self) -> Arc<Image> {
        if self.statement.channel.is_some() { self.image.clone() } else { maps::luminance(self.image.clone()) }
    }

    fn color(self) -> Texture {
        let image = self.image.clone();
        self.texture(if self.statement.is_remapped() { self.with_base_and_gain(maps::in_srgb(image)) } else { image })
    }

    fn scalar(self) -> Texture {
        self.texture(self.with_base_and_gain(self.single_values()))
    }

    fn opacity(self) -> Texture {
        let channel = self.statement.channel.unwrap_or_else(|| maps::opacity_channel(self.image));
        self.texture(self.with_base_and_gain(self.image.clone())).with_channel(channel)
    }

    /// Blender names the colour map for its alpha, even if it has none.
    fn is_opaque_color(self, color: Option<Self>) -> bool {
        color.is_some_and(|color| Arc::ptr_eq(color.image, self.image))
            && self.statement.channel.is_none()
            && !maps::uses_alpha(self.image)
    }

    /// Exporters put either kind of map under every keyword, so the keyword only settles doubtful cases.
    fn holds_normals(self, slot: Slot) -> bool {
        match slot {
            Slot::Normal => !maps::is_grey(self.image),
            Slot::Displacement if self.statement.channel.is_some() => false,
            _ => maps::holds_normals(self.image),
        }
    }

    fn normals(self) -> NormalMap {
        let (strength, two_channel) = (self.statement.bump_multiplier, maps::lacks_z(self.image));
        NormalMap { strength, two_channel, ..NormalMap::new(self.texture(self.image.clone())) }
    }

    fn heights(self, slot: Slot, repeat_width: impl Fn(&Texture) -> Option<f32>) -> Height {
        let MapStatement { base, gain, bump_multiplier, .. } = *self.statement;
        let texture = self.texture(self.single_values());
        let factor = bump_multiplier * gain;
        let (scale, mid) = if slot == Slot::Displacement && self.statement.is_remapped() {
            // The surface moves by base + gain * value scene units, so this value stays on the polygon.
            let level = -base / gain;
            (Some(factor.abs()), if factor < 0.0 { 1.0 - level } else { level })
        } else if factor.abs() == 1.0 {
            (None, 1.0)
        } else {
            (repeat_width(&texture).map(|width| width * Height::DEFAULT_DEPTH * factor.abs()), 1.0)
        };
        let source = if factor < 0.0 { HeightSource::DepthMap(texture) } else { HeightSource::Map(texture) };
        Height { source, scale: scale.filter(|scale| scale.is_finite()), mid: if mid.is_finite() { mid } else { 1.0 } }
    }
}
