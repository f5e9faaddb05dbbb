//! A material's uniforms, maps and descriptor set.

mod layered;
mod slots;

use ash::vk;
use bytemuck::{Zeroable, bytes_of};
use glam::{Vec2, Vec3, Vec4};

use super::cache::Same;
use super::geometry::Geometry;
use super::permutation::Permutation;
use super::pipelines::Layouts;
use super::textures::{Content, MapSettings, SampledImage, Textures};
use super::{RenderOptions, TextureStorage, shared};
use crate::Result;
use crate::gpu::{Binding, Buffer, Commands, DescriptorSet};
use crate::scene::{Alpha, Material, Shading, Technique, Volume};
use crate::surface::{Relief, TextureSpace, distance};
use slots::{content, mapping, normal_scale, slots};

/// A material's descriptor set.
pub struct MaterialSet {
    pub set: DescriptorSet,
    pub uniforms: Buffer,
    /// Whether its colours are read from the uniforms alone, so that they can be replaced there.
    pub can_be_repainted: bool,
    /// In the order of the `MAP` constants, then the heights and the distances.
    pub maps: Vec<SampledImage>,
}

/// What the sets of all materials share.
pub struct SetMaker<'a> {
    pub layouts: &'a Layouts,
    pub geometry: &'a Geometry,
    pub options: &'a RenderOptions,
}

impl SetMaker<'_> {
    pub fn make(
        &self,
        commands: &mut Commands,
        textures: &mut Textures,
        material: &Material,
        permutation: &Permutation,
        group: u32,
    ) -> Result<MaterialSet> {
        let Self { layouts, geometry, options } = *self;
        let settings = MapSettings {
            anisotropy: options.anisotropy.unwrap_or(commands.device().quirks().default_anisotropy),
            storage: textures.storage(commands.device(), options.textures),
        };
        let mut block = bytes_of(&shared::Material { group, ..uniforms(material, permutation, options) }).to_vec();
        let mut maps = match &permutation.stack {
            Some(stack) => {
                block.extend(bytes_of(&layered::uniforms(material, permutation, stack)));
                layered::maps(commands, textures, material, permutation, stack, settings)?
            }
            None => plain_maps(commands, textures, material, permutation, settings)?,
        };
        // The device has the maps now. They are freed together, since one image may fill several slots.
        material.textures().for_each(|texture| texture.image.release_pixels());

        let name = format!("material {}", material.name);
        let uniforms = commands.upload_buffer(&name, &block, vk::BufferUsageFlags::UNIFORM_BUFFER)?;
        let images = maps.iter().map(|(image, sampler)| Binding::Texture(image, sampler));
        let bindings: Vec<_> = [Binding::Uniforms(&uniforms)]
            .into_iter()
            .chain(images)
            .chain([Binding::Storage(&geometry.prisms)])
            .collect();
        let set = layouts.material.set(&name, &bindings)?;
        // The crevices come last. They shade the surface, and are not counted among what shapes it.
        maps.pop();
        // Glass tints the shadow maps, and layers keep their colours elsewhere.
        let can_be_repainted =
            !permutation.maps_alone && !permutation.has(shared::GLASS) && permutation.stack.is_none();
        Ok(MaterialSet { set, uniforms, can_be_repainted, maps })
    }
}

/// The images of a material that is not layered, in the order of their bindings.
fn plain_maps(
    commands: &mut Commands,
    textures: &mut Textures,
    material: &Material,
    permutation: &Permutation,
    MapSettings { anisotropy, storage }: MapSettings,
) -> Result<Vec<SampledImage>> {
    let blank = textures.blank(commands, vk::ImageViewType::TYPE_2D)?;
    let heights = permutation.relief.as_ref().map(Relief::heights);
    let mut maps = Vec::new();
    for (slot, texture) in (0..).zip(slots(material)) {
        maps.push(match (texture, &heights) {
            (_, Some(heights)) if slot == shared::MAP_NORMAL && permutation.has(shared::HEIGHT_SPREAD) => {
                textures.made_normals(commands, heights, 1)?
            }
            _ if !permutation.has(1 << slot) => blank.clone(),
            (Some(texture), _) => {
                let packed = material.roughness_map.as_ref().filter(|_| permutation.has(shared::ROUGHNESS_IN_ALPHA));
                let content = match packed.filter(|_| slot == shared::MAP_BASE_COLOR) {
                    Some(packed) => Content::ColorAndValue(Same(packed.image.clone()), packed.channel),
                    None => content(slot, texture),
                };
                let is_exact = slot == shared::MAP_BASE_COLOR && needs_exact_alpha(material);
                let storage = if is_exact { TextureStorage::Plain } else { storage };
                textures.map(commands, texture, content, storage, anisotropy)?
            }
            (None, Some(heights)) => textures.made_normals(commands, heights, anisotropy)?,
            (None, None) => blank.clone(),
        });
    }
    maps.push(match (&heights, permutation.technique) {
        (Some(heights), Technique::ConeStep | Technique::Shell) => textures.cones(commands, &heights.map)?,
        (None, _) | (_, Technique::Normal) => blank.clone(),
        (Some(heights), _) => textures.heights(commands, &heights.map)?,
    });
    maps.push(match (&heights, permutation.technique) {
        (Some(heights), Technique::DistanceField) => textures.distances(commands, &heights.map)?,
        _ => textures.blank(commands, vk::ImageViewType::TYPE_3D)?,
    });
    maps.push(match heights.filter(|_| permutation.has_crevices) {
        Some(heights) => textures.crevices(commands, &heights, permutation.landform_level, anisotropy)?,
        None => blank,
    });
    Ok(maps)
}

/// Whether a cut-out's threshold is so near to clear or opaque that the errors of a block would move texels across it.
fn needs_exact_alpha(material: &Material) -> bool {
    /// BC7 may turn an alpha of 255 into 254, and beside a cut-out's edge into 251.
    const ALPHA_ERROR: f32 = 4.0 / 255.0;
    let Alpha::Mask(cutoff) = material.alpha else { return false };
    let threshold = cutoff / material.base_color.w;
    threshold > 0.0 && !(ALPHA_ERROR..=1.0 - ALPHA_ERROR).contains(&threshold)
}

pub fn uniforms(material: &Material, permutation: &Permutation, options: &RenderOptions) -> shared::Material {
    let mut uniforms = shared::Material {
        base_color: material.base_color,
        emission: material.emission,
        alpha_cutoff: material.alpha.cutoff().unwrap_or(0.0),
        occlusion_strength: material.occlusion_strength,
        fade_pixels: options.fade_pixels,
        normal_scale: normal_scale(material),
        height_texels: Vec2::ONE,
        search_steps: options.steps.unwrap_or(permutation.technique.default_steps()),
        refine_steps: options.refine_steps,
        shadow_steps: options.shadow_steps,
        max_tessellation: options.max_tessellation as f32,
        triplanar_repeat: permutation.triplanar.map_or(Vec2::ONE, |triplanar| triplanar.repeat),
        transmission: material.transmitted(),
        face_tint: material.face_tint(),
        absorption: material.volume.map_or(Vec3::ZERO, Volume::absorption),
        ior: material.ior,
        mappings: slots(material).map(|texture| mapping(TextureSpace::primary(material), texture)),
        ..Zeroable::zeroed()
    };
    set_shading(&mut uniforms, material);
    if let Some(Relief { map, scale, mid, .. }) = &permutation.relief {
        uniforms.height_texels = map.size().as_vec2();
        uniforms.height_scale = *scale;
        uniforms.height_mid = *mid;
        uniforms.landform_level = permutation.landform_level.unwrap_or(0) as f32;
        uniforms.coarsest_level = (map.levels.len() - 1) as f32;
        uniforms.first_distance_level = distance::first_height_level(map) as f32;
    }
    if let Some(stack) = &permutation.stack {
        uniforms.height_texels = stack.texels;
        uniforms.coarsest_level = stack.coarsest_level() as f32;
        // Each layer has factors of its own.
        uniforms.base_color = Vec4::ONE;
        uniforms.metallic = 1.0;
        uniforms.roughness = 1.0;
        uniforms.occlusion_strength = 1.0;
    }
    uniforms
}

fn set_shading(uniforms: &mut shared::Material, material: &Material) {
    match material.shared_shading() {
        Shading::Lambertian | Shading::Unlit => {}
        Shading::MetallicRoughness { metallic, roughness, specular } => {
            uniforms.metallic = metallic;
            uniforms.roughness = roughness;
            uniforms.specular = Vec3::splat(material.dielectric_reflectance() * specular);
            uniforms.grazing = specular;
        }
        Shading::BlinnPhong { specular, shininess } => {
            uniforms.specular = specular;
            uniforms.shininess = shininess.max(1.0);
            uniforms.grazing = (specular.x / material.dielectric_reflectance().max(1e-6)).min(1.0);
        }
    }
}
