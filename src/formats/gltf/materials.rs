//! Materials and their textures.

use std::collections::BTreeSet;

use glam::{Vec3, Vec4};
use gltf::json;
use gltf::json::material::AlphaMode;
use gltf::json::validation::Checked;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::super::Parsed;
use super::super::text::quoted;
use super::baked::{LayerExtras, MaterialExtras, WeightExtras};
use super::document::{Document, parsed};
use super::meshes::MaterialIndex;
use super::specular::{SpecularGlossiness, SpecularTint};
use super::textures::{TextureReference, image_of};
use super::{baked, marks};
use crate::scene::{Alpha, Channel, Layer, LayerWeight, Material, NormalMap, Shading, Volume};

/// One material for each of `used`, in which `None` is the specification's default.
pub(super) fn read_all(
    document: &Document,
    used: &[MaterialIndex],
    warnings: &mut Vec<String>,
) -> Parsed<Vec<Material>> {
    let default = json::Material::default();
    let describe = |index: &MaterialIndex| match *index {
        Some(index) => Description::new(format!("material {index}"), document.get("material", index)?),
        None => Description::new("default".to_owned(), &default),
    };
    let descriptions: Vec<_> = used.iter().map(describe).collect::<Parsed<_>>()?;

    let references = descriptions.iter().flat_map(|description| description.maps.all());
    let images: BTreeSet<_> = references.filter_map(|map| image_of(document.root.get(map.index)?)).collect();
    images.into_par_iter().for_each(|image| drop(document.image(image)));
    descriptions.iter().map(|description| description.material(document, warnings)).collect()
}

#[derive(Default, Deserialize)]
struct MaterialExtensions {
    #[serde(rename = "KHR_materials_emissive_strength")]
    emission: Option<EmissiveStrength>,
    #[serde(rename = "KHR_materials_ior")]
    ior: Option<IorExtension>,
    #[serde(rename = "KHR_materials_volume")]
    volume: Option<VolumeExtension>,
    #[serde(rename = "KHR_materials_specular")]
    specular: Option<SpecularExtension>,
    #[serde(rename = "KHR_materials_pbrSpecularGlossiness")]
    specular_glossiness: Option<SpecularGlossinessExtension>,
    #[serde(rename = "KHR_materials_transmission")]
    transmission: Option<Transmission>,
    #[serde(rename = "KHR_materials_unlit")]
    unlit: Option<serde::de::IgnoredAny>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct EmissiveStrength {
    emissive_strength: Option<f32>,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct SpecularExtension {
    specular_factor: Option<f32>,
    specular_texture: Option<TextureReference>,
    specular_color_factor: Option<[f32; 3]>,
    specular_color_texture: Option<TextureReference>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "camelCase")]
struct SpecularGlossinessExtension {
    diffuse_factor: Option<[f32; 4]>,
    diffuse_texture: Option<TextureReference>,
    specular_factor: Option<[f32; 3]>,
    glossiness_factor: Option<f32>,
    specular_glossiness_texture: Option<TextureReference>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Transmission {
    transmission_factor: f32,
    transmission_texture: Option<TextureReference>,
}

#[derive(Deserialize)]
struct IorExtension {
    ior: Option<f32>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct VolumeExtension {
    thickness_factor: f32,
    attenuation_color: Option<[f32; 3]>,
    attenuation_distance: Option<f32>,
}

impl VolumeExtension {
    /// With no thickness it is a thin wall, and with no distance it absorbs nothing.
    fn volume(self) -> Option<Volume> {
        let mut volume = Volume::clear(self.thickness_factor.min(f32::MAX));
        if let Some(distance) = self.attenuation_distance.filter(|distance| *distance > 0.0) {
            volume.attenuation_distance = distance.clamp(1e-20, 1e20);
            volume.attenuation_color =
                self.attenuation_color.map_or(Vec3::ONE, Vec3::from).clamp(Vec3::ZERO, Vec3::ONE);
        }
        (volume.thickness > 0.0).then_some(volume)
    }
}

struct Maps {
    color: Option<TextureReference>,
    metallic_roughness: Option<TextureReference>,
    normal: Option<TextureReference>,
    occlusion: Option<TextureReference>,
    emission: Option<TextureReference>,
    transmission: Option<TextureReference>,
}

impl Maps {
    fn all(&self) -> impl Iterator<Item = TextureReference> + use<> {
        [self.color, self.metallic_roughness, self.normal, self.occlusion, self.emission, self.transmission]
            .into_iter()
            .flatten()
    }
}

/// A material before its images are decoded.
struct Description<'a> {
    name: String,
    source: &'a json::Material,
    base_color: Vec4,
    /// As the file has it, which may be negative.
    emission: Vec3,
    shading: Shading,
    specular: SpecularExtension,
    /// If it takes the place of the metallic-roughness model.
    specular_glossiness: Option<SpecularGlossinessExtension>,
    transmission: f32,
    ior: f32,
    volume: Option<Volume>,
    maps: Maps,
}

/// Reads one of the schema's values again as a type of this module's.
fn reread<T: for<'de> Deserialize<'de>>(value: &impl Serialize) -> Parsed<T> {
    serde_json::to_value(value).and_then(serde_json::from_value).map_err(|error| error.to_string())
}

impl<'a> Description<'a> {
    fn new(fallback_name: String, source: &'a json::Material) -> Parsed<Self> {
        let name = source.name.clone().filter(|name| !name.is_empty()).unwrap_or(fallback_name);
        let blame = |cause| format!("the material `{name}`: {cause}");
        let pbr = &source.pbr_metallic_roughness;
        let extensions: Option<MaterialExtensions> = reread(&source.extensions).map_err(blame)?;
        let MaterialExtensions { emission, ior, volume, specular, specular_glossiness, transmission, unlit } =
            extensions.unwrap_or_default();
        let transmission = transmission.unwrap_or_default();
        let mut maps = Maps {
            color: reread(&pbr.base_color_texture).map_err(blame)?,
            metallic_roughness: reread(&pbr.metallic_roughness_texture).map_err(blame)?,
            normal: reread(&source.normal_texture).map_err(blame)?,
            occlusion: reread(&source.occlusion_texture).map_err(blame)?,
            emission: reread(&source.emissive_texture).map_err(blame)?,
            transmission: transmission.transmission_texture,
        };
        let mut base_color = pbr.base_color_factor.0;
        let (mut metallic, mut roughness) = (pbr.metallic_factor.0, pbr.roughness_factor.0);

        // The retired model is converted, unless the file has textures for the current one too.
        let specular_glossiness = specular_glossiness.filter(|_| maps.color.is_none());
        if let Some(old) = specular_glossiness {
            base_color = old.diffuse_factor.unwrap_or([1.0; 4]);
            maps.color = old.diffuse_texture;
            maps.metallic_roughness = None;
            metallic = 0.0;
            // This stands only if the map cannot be converted, and a map is then taken for half as glossy as its factor.
            let mapped_fraction = if old.specular_glossiness_texture.is_some() { 0.5 } else { 1.0 };
            roughness = 1.0 - old.glossiness_factor.unwrap_or(1.0) * mapped_fraction;
        }
        let specular_extension = specular.unwrap_or_default();
        let specular = specular_extension.specular_factor.unwrap_or(1.0);
        let [metallic, roughness, specular] = [metallic, roughness, specular].map(|factor| factor.clamp(0.0, 1.0));
        let shading = if unlit.is_some() || (metallic == 0.0 && specular == 0.0) {
            maps.metallic_roughness = None;
            if unlit.is_some() { Shading::Unlit } else { Shading::Lambertian }
        } else {
            Shading::MetallicRoughness { metallic, roughness, specular }
        };
        let strength = emission.and_then(|emission| emission.emissive_strength).unwrap_or(1.0);
        let strength = if unlit.is_some() { 0.0 } else { strength };
        let emission = Vec3::from(source.emissive_factor.0) * strength;
        let base_color = Vec4::from(base_color).clamp(Vec4::ZERO, Vec4::ONE);
        let transmission = transmission.transmission_factor.clamp(0.0, 1.0);
        Ok(Self {
            name,
            source,
            base_color,
            emission,
            shading,
            specular: specular_extension,
            specular_glossiness,
            transmission,
            // An index of 0 is the extension's way to turn Fresnel's equations off, which says nothing of refraction.
            ior: ior.and_then(|own| own.ior).filter(|ior| *ior >= 1.0).map_or(Material::USUAL_IOR, |ior| ior.min(1e3)),
            volume: volume.and_then(VolumeExtension::volume),
            maps,
        })
    }

    fn material(&self, document: &Document, warnings: &mut Vec<String>) -> Parsed<Material> {
        let Self { source, maps, .. } = self;
        let mut load = |map: Option<TextureReference>| map.map_or(Ok(None), |map| map.texture(document, warnings));
        let metallic_roughness = load(maps.metallic_roughness)?;
        let emission_map = load(maps.emission)?;
        // Without the map that says where, the whole surface would glow.
        let lost_emission_map = maps.emission.is_some() && emission_map.is_none();
        let strength = source.normal_texture.as_ref().map_or(1.0, |normal| normal.scale);
        let mut material = Material {
            name: self.name.clone(),
            base_color: self.base_color,
            base_color_map: load(maps.color)?,
            shading: self.shading,
            roughness_map: metallic_roughness.clone().map(|texture| texture.with_channel(Channel::Green)),
            metallic_map: metallic_roughness.map(|texture| texture.with_channel(Channel::Blue)),
            occlusion_map: load(maps.occlusion)?,
            occlusion_strength: source.occlusion_texture.as_ref().map_or(1.0, |map| map.strength.0.clamp(0.0, 1.0)),
            emission: if lost_emission_map { Vec3::ZERO } else { self.emission.clamp(Vec3::ZERO, Vec3::MAX) },
            emission_map,
            normal_map: load(maps.normal)?.map(|texture| NormalMap { strength, ..NormalMap::new(texture) }),
            alpha: match source.alpha_mode {
                Checked::Valid(AlphaMode::Mask) => Alpha::Mask(source.alpha_cutoff.unwrap_or_default().0),
                Checked::Valid(AlphaMode::Blend) => Alpha::Blend,
                Checked::Valid(AlphaMode::Opaque) | Checked::Invalid => Alpha::Opaque,
            },
            transmission: self.transmission,
            transmission_map: load(maps.transmission)?,
            ior: self.ior,
            volume: self.volume,
            double_sided: source.double_sided,
            group: marks::group(parsed(&source.extras).as_ref()),
            extras: parsed(&source.extras),
            ..Material::default()
        };
        let mut losses = self.apply_specular(document, &mut material, warnings)?;
        baked::restore_material(document, &source.extras, &mut material, warnings)?;
        material.layers = self.layers(document, warnings)?;
        losses.extend(self.other_losses(&material));
        if !losses.is_empty() {
            warnings.push(format!("the material {} is drawn without {}", quoted(&self.name), losses.join(", or ")));
        }
        Ok(material)
    }

    /// Those that a baked file keeps in the material's extras.
    fn layers(&self, document: &Document, warnings: &mut Vec<String>) -> Parsed<Vec<Layer>> {
        let stored = baked::ours(&self.source.extras)?.map_or(Vec::new(), |own: MaterialExtras| own.layers);
        if !stored.is_empty() && !baked::is_intact(document)? {
            warnings.push(format!("another program has dropped the layers of the material {}", quoted(&self.name)));
            return Ok(Vec::new());
        }
        let mut layers = Vec::new();
        for LayerExtras { material, weight, softness } in stored {
            let source: json::Material = reread(&material)?;
            let material = Description::new(self.name.clone(), &source)?.material(document, warnings)?;
            let weight = match weight {
                WeightExtras::Even(weight) => LayerWeight::Even(weight),
                WeightExtras::VertexChannel(channel) => LayerWeight::VertexChannel(channel),
                WeightExtras::Slope([from, to]) => LayerWeight::Slope { from, to },
                WeightExtras::Mask { texture, channel } => {
                    let mask = reread::<TextureReference>(&texture)?.texture(document, warnings)?;
                    mask.map_or(LayerWeight::Even(0.0), |mask| LayerWeight::Mask(mask.with_channel(channel)))
                }
            };
            layers.push(Layer { material, weight, softness });
        }
        Ok(layers)
    }

    /// Brings a highlight's colour into the metallic-roughness model, and returns what that could not hold.
    fn apply_specular(
        &self,
        document: &Document,
        material: &mut Material,
        warnings: &mut Vec<String>,
    ) -> Parsed<Vec<&'static str>> {
        if !matches!(material.shading, Shading::MetallicRoughness { .. }) {
            return Ok(Vec::new());
        }
        let mut load = |map: Option<TextureReference>| map.map_or(Ok(None), |map| map.texture(document, warnings));
        if let Some(old) = self.specular_glossiness {
            let map = load(old.specular_glossiness_texture)?;
            // Without the map that says where, the whole surface would be a mirror.
            if map.is_none() && old.specular_glossiness_texture.is_some() {
                return Ok(Vec::new());
            }
            let color = old.specular_factor.map_or(Vec3::ONE, Vec3::from);
            let glossiness = old.glossiness_factor.unwrap_or(1.0);
            return Ok(SpecularGlossiness { color, glossiness, map }.apply(material));
        }
        let color = self.specular.specular_color_factor.map_or(Vec3::ONE, Vec3::from);
        let color_map = load(self.specular.specular_color_texture)?;
        let strength_map = load(self.specular.specular_texture)?;
        Ok(SpecularTint { color, color_map, strength_map }.apply(material))
    }

    /// What else the file asks of a material, and does not get.
    fn other_losses(&self, material: &Material) -> Vec<&'static str> {
        let uv_sets: BTreeSet<_> = material.textures().map(|texture| texture.uv_set).collect();
        let losses = [
            (self.emission.min_element() < 0.0, "its negative emission"),
            (uv_sets.len() > 2, "its third set of texture coordinates"),
        ];
        losses.into_iter().filter(|(is_lost, _)| *is_lost).map(|(_, loss)| loss).collect()
    }
}
