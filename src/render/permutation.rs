//! From a scene's material to a technique and a set of shader features.

use std::sync::Arc;

use glam::{Vec3, Vec4};

use super::pipelines::Layering;
use super::{Aov, LightingSpace, ReflectionMethod, RenderOptions, shared};
use crate::gpu::DeviceInfo;
use crate::scene::{Alpha, Material, Shading, Technique, Texture};
use crate::surface::patches::LONGEST_MITRE;
use crate::surface::{Relief, Shaping, Stack, TangentMethod, TextureSpace, Triplanar};

/// A thin wall of glass that is no rougher than this is blended over the picture, which shows all that is behind it as the
/// camera does. Its blur would be under a degree.
const FROSTED_ROUGHNESS: f32 = 0.06;

/// The permutation of the forward shaders that draws one material: its technique, and the features that are switched on.
pub struct Permutation {
    pub technique: Technique,
    /// Absent where the technique has no use for it.
    pub relief: Option<Relief>,
    /// The feature bits of shaders/shared/render.glsl that follow from the material and the options.
    pub features: u32,
    pub triplanar: Option<Triplanar>,
    /// A layered material has these two under every technique, since its heights decide its colours too.
    pub stack: Option<Arc<Stack>>,
    pub layering: Option<Layering>,
    pub double_sided: bool,
    /// Whether it shows reflections of its surroundings.
    pub is_glossy: bool,
    /// Whether its relief hides some of the light from all around.
    pub has_crevices: bool,
    /// The mip level of its heights that the light from all around was found on, unless that was found on the polygon.
    pub landform_level: Option<usize>,
    pub maps_alone: bool,
}

impl Permutation {
    pub fn new(material: &Material, shaping: Shaping, options: &RenderOptions, device: &DeviceInfo) -> Self {
        let Shaping { relief, stack, triplanar } = shaping;
        let technique = match choose_technique(material, options.technique, device) {
            // It would have no inside.
            Technique::Shell if relief.as_ref().is_some_and(|relief| relief.scale == 0.0) => Technique::Normal,
            technique if triplanar.is_some() || stack.is_some() => technique.for_blended_maps(),
            technique => technique,
        };
        let is_shaped = |relief: &Relief| relief.scale > 0.0 && technique != Technique::Flat;
        let has_crevices = options.crevices
            && material.crevices
            && options.aov.shows_light()
            && relief.as_ref().is_some_and(is_shaped);
        let needs_heights = match technique {
            Technique::Flat => false,
            Technique::Normal => has_crevices || !material.has_normal_map(),
            _ => true,
        };
        let relief = relief.map(|relief| Relief { is_shell: technique == Technique::Shell, ..relief });
        let relief = relief.filter(|_| needs_heights);

        let maps = map_features(material, technique, relief.is_some());
        let layering = stack.as_ref().map(|_| layering(material, maps));
        let maps = if layering.is_some() { layered_map_features(material, maps) } else { maps };
        Self {
            technique,
            relief,
            features: maps | surface_features(material, options) | option_features(options, technique, triplanar),
            triplanar,
            stack,
            layering,
            double_sided: material.double_sided,
            is_glossy: is_glossy(material) && !options.as_shipped,
            has_crevices,
            landform_level: None,
            maps_alone: is_its_maps_alone(material),
        }
    }

    pub fn has(&self, any_of: u32) -> bool {
        self.features & any_of != 0
    }

    /// How far its surface may lie from the polygons.
    pub fn reach(&self) -> f32 {
        self.relief.as_ref().map_or(0.0, |relief| relief.reach() * LONGEST_MITRE)
    }

    pub fn is_see_through(&self) -> bool {
        self.has(shared::ALPHA_BLEND | shared::GLASS)
    }

    /// Whether its pixels cast rays.
    pub fn is_traced(&self) -> bool {
        self.has(shared::POLISHED | shared::REFRACTS)
    }

    pub fn tessellated(&self) -> Option<&Relief> {
        self.relief.as_ref().filter(|_| self.technique == Technique::Tessellation)
    }

    pub fn displaced(&self) -> Option<&Relief> {
        self.relief.as_ref().filter(|_| self.technique.displaces())
    }

    /// Whether its fragment shader decides which pixels it covers, or at what depth.
    pub fn has_holes(&self) -> bool {
        self.is_see_through()
            || self.has(shared::ALPHA_MASK)
            || self.is_solid_relief()
            || self.technique == Technique::Shell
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

/// Which maps are read, and how.
fn map_features(material: &Material, technique: Technique, has_relief: bool) -> u32 {
    let is_layered = material.is_layered();
    let any_has = |has: fn(&Material) -> bool| material.stack().any(has);
    let skips_normal_maps = matches!(technique, Technique::Flat | Technique::Bump);
    let reads_normals = technique == Technique::Normal || (material.has_normal_map() && !skips_normal_maps);
    let packs_roughness = !is_layered && material.is_metallic_roughness() && can_pack_roughness(material);
    let has_roughness = any_has(|own| own.is_metallic_roughness() && own.roughness_map.is_some());
    let has_mappings = any_has(|own| own.own_textures().any(|map| TextureSpace::of(map) != TextureSpace::own(own)));
    shared::bits_that_hold([
        (1 << shared::MAP_BASE_COLOR, any_has(|own| own.base_color_map.is_some())),
        (1 << shared::MAP_ROUGHNESS, has_roughness && !packs_roughness),
        (1 << shared::MAP_METALLIC, any_has(|own| own.is_metallic_roughness() && own.metallic_map.is_some())),
        (1 << shared::MAP_OCCLUSION, any_has(|own| own.occlusion_map.is_some())),
        (1 << shared::MAP_EMISSION, material.emission_map.is_some()),
        (1 << shared::MAP_TRANSMISSION, material.transmitted() > 0.0 && material.transmission_map.is_some()),
        (1 << shared::MAP_NORMAL, reads_normals),
        (shared::ROUGHNESS_IN_ALPHA, packs_roughness),
        (shared::MAPPINGS, has_mappings),
        (shared::HEIGHT_SPREAD, !is_layered && is_glossy(material) && has_relief && !reads_normals),
        (shared::TWO_CHANNEL_NORMALS, reads_normals && material.normal_map.as_ref().is_some_and(|map| map.two_channel)),
    ])
}

/// `maps` are the [`map_features`] of a layered material.
fn layering(material: &Material, maps: u32) -> Layering {
    let others = shared::bits_that_hold([
        (1 << shared::MAP_HEIGHT, material.has_heights()),
        (1 << shared::MAP_MASK, material.first_mask().is_some()),
    ]);
    Layering {
        on_top: material.layers.len() as u32,
        hidden_repeats: shared::bits_that_hold(
            (0..).zip(material.stack()).map(|(at, own)| (1 << at, own.hide_repeats)),
        ),
        maps: maps & ((1 << shared::MAP_COUNT) - 1) | others,
    }
}

/// Each layer has factors of its own. They reach the rest of the shader as its maps do, also where it has no such map.
fn layered_map_features(material: &Material, maps: u32) -> u32 {
    let is_physical = matches!(material.shared_shading(), Shading::MetallicRoughness { .. });
    maps | shared::bits_that_hold([
        (1 << shared::MAP_BASE_COLOR, true),
        (1 << shared::MAP_ROUGHNESS | 1 << shared::MAP_METALLIC, is_physical),
        (1 << shared::MAP_EMISSION, material.emits()),
    ])
}

/// How it reflects light, and lets it through.
fn surface_features(material: &Material, options: &RenderOptions) -> u32 {
    let shading = material.shared_shading();
    let is_physical = matches!(shading, Shading::MetallicRoughness { .. });
    let is_glass = material.transmitted() > 0.0;
    let casts_rays = options.reflections == ReflectionMethod::Traced && options.aov == Aov::Color;
    let is_frosted = is_physical && material.roughness() > FROSTED_ROUGHNESS;
    let refracts = is_glass && shading != Shading::Unlit && (material.is_solid_glass() || is_frosted);
    shared::bits_that_hold([
        (shared::POLISHED, casts_rays && material.least_roughness() < shared::ROUGHEST_TRACED),
        (shared::REFRACTS, casts_rays && refracts),
        (shared::SOLID_GLASS, casts_rays && material.is_solid_glass()),
        (shared::BLACK_BACKS, options.aov == Aov::BackFaces && !material.double_sided),
        (shared::UNLIT, shading == Shading::Unlit),
        (shared::GLASS, is_glass),
        (shared::METALLIC_ROUGHNESS, is_physical),
        (shared::BLINN_PHONG, matches!(shading, Shading::BlinnPhong { .. })),
        (shared::ALPHA_MASK, matches!(material.alpha, Alpha::Mask(_))),
        (shared::ALPHA_BLEND, material.alpha == Alpha::Blend),
        (shared::COLORS_ARE_WEIGHTS, material.takes_colors_as_weights()),
    ])
}

/// What the picture's options ask of it.
fn option_features(options: &RenderOptions, technique: Technique, triplanar: Option<Triplanar>) -> u32 {
    let marches = technique.marches_from_polygon();
    shared::bits_that_hold([
        (shared::DERIVATIVE_FRAME, options.tangents == TangentMethod::Derivative && triplanar.is_none()),
        (shared::VIEW_SPACE, options.lighting_space == LightingSpace::View),
        (shared::FOUR_SAMPLES, options.samples == 4),
        (shared::RELIEF_DEPTH, marches && options.relief_depth),
        (shared::CLIP_SILHOUETTE, marches && options.clip_silhouette && triplanar.is_none()),
    ])
}

/// Whether it is anywhere smooth enough to show shapes in its reflection.
pub fn is_glossy(material: &Material) -> bool {
    material.least_roughness() < shared::GLOSSY_ROUGHNESS
}

/// Whether every factor has the value that the shaders' `factor` puts in its place, as a scanned material's do.
fn is_its_maps_alone(material: &Material) -> bool {
    let metallic = material.metallic_map.is_some().into();
    material.shading == Shading::MetallicRoughness { metallic, roughness: 1.0, specular: 1.0 }
        && (material.base_color, material.emission) == (Vec4::ONE, Vec3::ZERO)
        && material.transmitted() == 0.0
        && !material.is_layered()
        && material.normal_map.as_ref().is_none_or(|map| map.strength == 1.0)
}

/// Whether the base colour map has a free alpha channel, whose texels lie where the roughness map's do.
fn can_pack_roughness(material: &Material) -> bool {
    let grid = |texture: &Texture| (TextureSpace::of(texture), texture.sampling, texture.image.size());
    let maps = material.base_color_map.as_ref().zip(material.roughness_map.as_ref());
    // Packing would encode a compressed file's blocks a second time.
    let has_blocks = |texture: &Texture| texture.image.block_format().is_some();
    material.alpha == Alpha::Opaque
        && maps.is_some_and(|(color, roughness)| !has_blocks(color) && !has_blocks(roughness))
        && maps.is_some_and(|(color, roughness)| !color.image.is_linear() && grid(color) == grid(roughness))
}

/// A technique that lacks its maps falls back on what the material has.
fn choose_technique(material: &Material, wanted: Option<Technique>, device: &DeviceInfo) -> Technique {
    let can_tessellate = Technique::Tessellation.runs_on(device);
    match wanted.or(material.technique) {
        Some(Technique::Flat) => Technique::Flat,
        _ if !material.has_heights() && material.has_normal_map() => Technique::Normal,
        _ if !material.has_heights() => Technique::Flat,
        Some(Technique::Tessellation) if !can_tessellate => {
            log::warn!("{} has no tessellation shaders, so \"{}\" is drawn with `shell`", device.name, material.name);
            Technique::Shell
        }
        Some(technique) => technique,
        // Only these two can stand out beyond its polygon's outline.
        None if material.is_raised() && can_tessellate => Technique::Tessellation,
        None if material.is_raised() => Technique::Shell,
        None => Technique::Relief,
    }
}
