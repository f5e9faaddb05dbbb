//! From a scene's material to a technique, a set of shader features and a descriptor set.

use ash::vk;
use bytemuck::Zeroable;
use glam::{Affine2, Vec2, Vec3};

use super::pipelines::Layouts;
use super::textures::{Bound, Content, Textures};
use super::{LightingSpace, RenderOptions, shared};
use crate::gpu::{Binding, Buffer, Commands, DescriptorSet, DeviceInfo};
use crate::scene::{Alpha, Material, NormalConvention, Shading, Technique, Texture};
use crate::surface::{Relief, TangentMethod, TextureSpace, distance};
use crate::{Error, Result};

/// How one material is drawn.
pub struct Treatment {
    pub technique: Technique,
    /// Absent where the technique has no use for it.
    pub relief: Option<Relief>,
    /// The feature bits of shaders/shared/render.glsl that follow from the material and the options.
    pub features: u32,
    pub double_sided: bool,
}

impl Treatment {
    pub fn new(
        material: &Material,
        relief: Option<Relief>,
        options: &RenderOptions,
        device: &DeviceInfo,
    ) -> Result<Self> {
        let technique = choose_technique(material, options.technique, device)?;
        let relief = relief.filter(|_| {
            technique != Technique::Flat && (technique != Technique::Normal || material.normal_map.is_none())
        });
        let normal_map =
            material.normal_map.as_ref().filter(|_| !matches!(technique, Technique::Flat | Technique::Bump));
        let (physical, marches) = (matches!(material.shading, Shading::MetallicRoughness { .. }), technique.marches());
        let conditions = [
            (1 << shared::MAP_BASE_COLOR, material.base_color_map.is_some()),
            (1 << shared::MAP_ROUGHNESS, physical && material.roughness_map.is_some()),
            (1 << shared::MAP_METALLIC, physical && material.metallic_map.is_some()),
            (1 << shared::MAP_OCCLUSION, material.occlusion_map.is_some()),
            (1 << shared::MAP_EMISSION, material.emission_map.is_some()),
            (1 << shared::MAP_NORMAL, normal_map.is_some() || technique == Technique::Normal),
            (shared::TWO_CHANNEL_NORMALS, normal_map.is_some_and(|map| map.two_channel)),
            (shared::METALLIC_ROUGHNESS, physical),
            (shared::BLINN_PHONG, matches!(material.shading, Shading::BlinnPhong { .. })),
            (shared::ALPHA_MASK, matches!(material.alpha, Alpha::Mask(_))),
            (shared::ALPHA_BLEND, material.alpha == Alpha::Blend),
            (shared::DERIVATIVE_FRAME, options.tangents == TangentMethod::Derivative),
            (shared::VIEW_SPACE, options.lighting_space == LightingSpace::View),
            (shared::FOUR_SAMPLES, options.samples == 4),
            (shared::SELF_SHADOWS, marches && options.shadow_steps > 0),
            (shared::RELIEF_DEPTH, marches && options.relief_depth),
            (shared::CLIP_SILHOUETTE, marches && options.clip_silhouette),
        ];
        let features = conditions.iter().filter(|(_, holds)| *holds).map(|(bit, _)| bit).sum();
        Ok(Self { technique, relief, features, double_sided: material.double_sided })
    }

    pub fn has(&self, any_of: u32) -> bool {
        self.features & any_of != 0
    }

    pub fn tessellated(&self) -> Option<&Relief> {
        self.relief.as_ref().filter(|_| self.technique == Technique::Tessellation)
    }

    /// Whether traced relief changes which pixels the mesh covers, or at what depth.
    pub fn is_solid_relief(&self) -> bool {
        self.has(shared::RELIEF_DEPTH | shared::CLIP_SILHOUETTE)
    }

    pub fn pattern(&self) -> u32 {
        self.relief
            .as_ref()
            .and_then(|relief| relief.pattern)
            .map_or(shared::PATTERN_NONE, |pattern| pattern as u32 + 1)
    }
}

/// A technique that lacks its maps falls back on what the material has.
fn choose_technique(material: &Material, wanted: Option<Technique>, device: &DeviceInfo) -> Result<Technique> {
    let can_tessellate = device.max_tessellation_level > 0;
    Ok(match (&material.height, wanted.or(material.technique)) {
        (_, Some(Technique::Flat)) => Technique::Flat,
        (None, _) if material.normal_map.is_some() => Technique::Normal,
        (None, _) => Technique::Flat,
        (Some(_), Some(Technique::Tessellation)) if !can_tessellate => {
            let lack = format!("{} has no tessellation shaders", device.name);
            if wanted.is_some() {
                return Err(Error::Unsupported(format!("{lack}; try --technique relief")));
            }
            log::warn!("{lack}, so \"{}\" is drawn with relief mapping", material.name);
            Technique::Relief
        }
        (Some(_), Some(technique)) => technique,
        // Only real geometry can stand out beyond its polygon's outline.
        (Some(height), None) if height.mid < 1.0 && can_tessellate => Technique::Tessellation,
        (Some(_), None) => Technique::Relief,
    })
}

/// A material's descriptor set, and all that it refers to.
pub struct MaterialSet {
    pub set: DescriptorSet,
    /// In the order of the `MAP` constants, then the heights and the distances.
    pub maps: Vec<Bound>,
    _uniforms: Buffer,
}

impl MaterialSet {
    pub fn new(
        commands: &mut Commands,
        textures: &mut Textures,
        layouts: &Layouts,
        material: &Material,
        treatment: &Treatment,
        options: &RenderOptions,
    ) -> Result<Self> {
        let anisotropy = options.anisotropy.unwrap_or(commands.device().quirks().default_anisotropy);
        let (blank, relief) = (textures.blank(commands, vk::ImageViewType::TYPE_2D)?, treatment.relief.as_ref());
        let mut maps = Vec::new();
        for (slot, texture) in (0..).zip(slots(material)) {
            maps.push(match (texture, relief) {
                _ if !treatment.has(1 << slot) => blank.clone(),
                (Some(texture), _) => textures.map(commands, texture, content(slot, texture), anisotropy)?,
                (None, Some(relief)) => textures.made_normals(commands, relief, anisotropy)?,
                (None, None) => blank.clone(),
            });
        }
        maps.push(match (relief, treatment.technique) {
            (Some(relief), Technique::ConeStep) => textures.cones(commands, &relief.map)?,
            (None, _) | (_, Technique::Normal) => blank,
            (Some(relief), _) => textures.heights(commands, &relief.map)?,
        });
        maps.push(match (relief, treatment.technique) {
            (Some(relief), Technique::DistanceField) => textures.distances(commands, &relief.map)?,
            _ => textures.blank(commands, vk::ImageViewType::TYPE_3D)?,
        });

        let name = format!("material {}", material.name);
        let uniforms = Buffer::upload(
            commands,
            &name,
            &[uniforms(material, treatment, options)],
            vk::BufferUsageFlags::UNIFORM_BUFFER,
        )?;
        let images = maps.iter().map(|(image, sampler)| Binding::Texture(image, sampler));
        let bindings: Vec<_> = [Binding::Uniforms(&uniforms)].into_iter().chain(images).collect();
        Ok(Self { set: layouts.material.set(&name, &bindings)?, maps, _uniforms: uniforms })
    }
}

/// In the order of the `MAP` constants.
fn slots(material: &Material) -> [Option<&Texture>; shared::MAP_COUNT as usize] {
    let Material { base_color_map, roughness_map, metallic_map, occlusion_map, emission_map, .. } = material;
    let [a, b, c, d, e] =
        [base_color_map, roughness_map, metallic_map, occlusion_map, emission_map].map(Option::as_ref);
    [a, b, c, d, e, material.normal_map.as_ref().map(|map| &map.texture)]
}

fn content(slot: u32, texture: &Texture) -> Content {
    match slot {
        shared::MAP_BASE_COLOR | shared::MAP_EMISSION => Content::Color,
        shared::MAP_NORMAL => Content::Normals,
        _ => Content::Value(texture.channel),
    }
}

pub fn uniforms(material: &Material, treatment: &Treatment, options: &RenderOptions) -> shared::Material {
    let mut uniforms = shared::Material {
        base_color: material.base_color,
        emission: material.emission,
        alpha_cutoff: material.alpha.cutoff().unwrap_or(0.0),
        occlusion_strength: material.occlusion_strength,
        fade_pixels: options.fade_pixels,
        normal_scale: material.normal_map.as_ref().map_or(Vec2::ONE, |map| {
            map.strength * Vec2::new(1.0, if map.convention == NormalConvention::Dx { -1.0 } else { 1.0 })
        }),
        height_texels: Vec2::ONE,
        search_steps: options.steps.unwrap_or(treatment.technique.default_steps()),
        refine_steps: options.refine_steps,
        shadow_steps: options.shadow_steps,
        max_tessellation: options.max_tessellation as f32,
        mappings: slots(material).map(|texture| mapping(TextureSpace::primary(material), texture)),
        ..Zeroable::zeroed()
    };
    match material.shading {
        Shading::Lambertian => {}
        Shading::MetallicRoughness { metallic, roughness, specular } => {
            (uniforms.metallic, uniforms.roughness, uniforms.specular) =
                (metallic, roughness, Vec3::splat(0.04 * specular));
        }
        Shading::BlinnPhong { specular, shininess } => {
            (uniforms.specular, uniforms.shininess) = (specular, shininess.max(1.0))
        }
    }
    if let Some(Relief { map, scale, mid, .. }) = &treatment.relief {
        (uniforms.height_texels, uniforms.height_scale, uniforms.height_mid) = (map.size().as_vec2(), *scale, *mid);
        uniforms.coarsest_level = (map.levels.len() - 1) as f32;
        uniforms.first_distance_level = distance::first_height_level(map) as f32;
    }
    uniforms
}

/// Vertices carry the primary space with its transform applied, so another map on that set first undoes it.
fn mapping(primary: TextureSpace, texture: Option<&Texture>) -> shared::Mapping {
    let space = texture.map_or(primary, TextureSpace::of);
    let transform = match space {
        _ if space == primary => Affine2::IDENTITY,
        _ if space.set == primary.set => space.transform * primary.transform.inverse(),
        _ => space.transform,
    };
    let linear = transform.matrix2.to_cols_array().into();
    shared::Mapping {
        linear,
        offset: transform.translation,
        on_second_set: (space.set != primary.set).into(),
        padding: 0,
    }
}
