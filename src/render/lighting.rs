//! All the light of one plan: where each material's comes from, and the descriptor set that holds it.

use std::sync::Arc;

use ash::vk::{self, BufferUsageFlags as Usage, ImageViewType as ViewType};
use bytemuck::Zeroable;
use glam::Vec4;

use super::ambient::{ProbeGrid, RadianceImage, Reflected, Reflections, SkyShadows};
use super::assets::Assets;
use super::geometry::Recipe;
use super::groups::GroupFactors;
use super::landform::FrameLandform;
use super::lightmap::LightmapImage;
use super::lights::{Lights, TableBuffer, clusters, leave_light_at_rest};
use super::permutation::Permutation;
use super::pipelines::{Layouts, Tracing};
use super::shadows::ShadowAtlas;
use super::traced::{Copies, Traced};
use super::{Aov, shared};
use crate::Result;
use crate::cache::{Digest, Key};
use crate::gpu::{Binding, Buffer, Commands, DescriptorSet, Image, SamplerSpec, Table};
use crate::scene::{Bounds, Lightmap, Mesh, SKY_GROUP, Scene, Technique};
use crate::world::World;

/// Under the default light, so that a closed room can still be seen.
const LEAST_DEFAULT_VISIBILITY: f32 = 0.4;

/// What a material's pipeline knows of the light; see `Variant`.
#[derive(Clone, Copy)]
pub struct MaterialLight {
    pub features: u32,
    pub lights: u32,
    pub probe_layers: u32,
    pub groups: u32,
    pub tracing: Option<Tracing>,
}

/// The descriptor set, and the buffers in it that change from frame to frame.
pub struct LightingSet {
    pub set: DescriptorSet,
    pub uniforms: Buffer,
    pub lights: Table<Vec4>,
    pub lightmap: Arc<Image>,
    /// For each of the lightmap's probes, the first vector of its harmonics in the light buffer; 0 if it is not there.
    /// Empty if nothing is lit by probes.
    pub harmonics: Vec<u32>,
    /// Where the materials that rays meet start there.
    pub first_traced_material: Option<u32>,
    /// They lie in the light buffer.
    pub traced_copies: Option<Copies>,
    /// Set 2, where rays are queried.
    pub structure: Option<DescriptorSet>,
}

pub struct Lighting<'a> {
    scene: &'a Scene,
    group_factors: &'a GroupFactors,
    /// None if no material evaluates them.
    pub lights: Vec<shared::Light>,
    /// The tables of their profiles.
    profiles: Vec<f32>,
    as_shipped: bool,
    pub backdrop: Option<RadianceImage>,
    is_default: bool,
    /// Whether a light or something that casts a shadow can move.
    pub has_motion: bool,
    /// Whether kernels keep the lightmap up to date.
    pub is_live: bool,
    lightmap: Option<&'a Lightmap>,
    /// If some mesh needs them.
    light_probes: Option<ProbeGrid>,
    reflections: Option<Arc<Reflections>>,
    sky_shadows: Arc<Option<SkyShadows>>,
    traced: Option<Traced>,
}

impl<'a> Lighting<'a> {
    /// `geometry` is the key of the scene's meshes and instances.
    pub fn new(
        commands: &mut Commands,
        assets: &mut Assets,
        recipe: Recipe<'a>,
        geometry: &Key,
        landform: &FrameLandform,
        group_factors: &'a GroupFactors,
    ) -> Result<Self> {
        let Recipe { scene, permutations, options, .. } = recipe;
        let mut lighting = Self::dark(scene, group_factors, options.as_shipped);
        if !options.aov.shows_light() {
            return Ok(lighting);
        }
        let lightmap = scene.lightmap.as_ref();
        let is_color = options.aov == Aov::Color;
        let Lights { lights, profiles, default_environment } = Lights::of(scene, lightmap, group_factors);
        let environment = scene.environment.as_ref().or(default_environment.as_ref());
        lighting.is_default = default_environment.is_some();
        lighting.take_lamps(lights, profiles);
        lighting.light_probes = lighting.probes_for_unmapped_meshes(permutations);
        lighting.traced = Traced::new(commands, assets, recipe, geometry, landform, group_factors)?;

        let has_glossy = is_color && permutations.iter().any(|permutation| permutation.is_glossy);
        let has_reflections =
            if lightmap.is_some() { has_glossy || lighting.traced.is_some() } else { environment.is_some() };
        if has_reflections {
            // In live light, each pixel scales the probes by the change in its own light.
            let unmixed = GroupFactors::none();
            let group_factors = if lighting.is_live { &unmixed } else { group_factors };
            let reflected = Reflected { scene, permutations, landform, lightmap, environment, group_factors };
            lighting.reflections =
                Some(assets.reflections.get(reflected.key(geometry), || reflected.prefilter(commands))?);
        }
        if options.sky_shadows && lightmap.is_none() && (scene.has_sky() || lighting.is_default) {
            let key = sky_shadows_key(scene, geometry);
            lighting.sky_shadows = assets.sky_shadows.get(key, || find_sky_shadows(commands, scene, landform))?;
        }
        if let Some(shown) = scene.environment.as_ref().filter(|_| is_color) {
            let mut new = || RadianceImage::backdrop(commands, shown);
            // A live plan may be given another sky, so it shares its backdrop with no other.
            let backdrop = if lighting.is_live { new()? } else { (*assets.backdrops.get(shown.map.key, new)?).clone() };
            lighting.backdrop = Some(backdrop);
        }

        let is_any_unmapped = unmapped_meshes(scene).next().is_some();
        if !permutations.iter().any(|permutation| lighting.has_drawn_lamps(permutation, !is_any_unmapped)) {
            lighting.lights.clear();
        }
        Ok(lighting)
    }

    /// With no light of any kind.
    fn dark(scene: &'a Scene, group_factors: &'a GroupFactors, as_shipped: bool) -> Self {
        Self {
            scene,
            group_factors,
            lights: Vec::new(),
            profiles: Vec::new(),
            as_shipped,
            backdrop: None,
            is_default: false,
            has_motion: false,
            is_live: false,
            lightmap: None,
            light_probes: None,
            reflections: None,
            sky_shadows: Arc::new(None),
            traced: None,
        }
    }

    /// Takes the scene's lights, and the lightmap that may hold some of their light already.
    fn take_lamps(&mut self, lights: Vec<shared::Light>, profiles: Vec<f32>) {
        let scene = self.scene;
        self.is_live = scene.live_system().is_some();
        self.has_motion =
            self.is_live || lights.iter().any(shared::Light::moves) || scene.meshes.iter().any(Mesh::moves);
        self.lights = lights;
        self.profiles = profiles;
        self.lightmap = scene.lightmap.as_ref();
        if self.has_merged_lamps() {
            leave_light_at_rest(&mut self.lights, scene);
        }
    }

    /// `None` if the bake has no probes, or no mesh needs them.
    fn probes_for_unmapped_meshes(&self, permutations: &[Permutation]) -> Option<ProbeGrid> {
        let probes = self.lightmap?.probes.as_ref()?;
        let reach = |mesh: &Mesh| match mesh.moves() {
            true => probes.bounds,
            false => mesh.bounds().grown(permutations[mesh.material].reach()),
        };
        let lit = unmapped_meshes(self.scene).map(reach).reduce(Bounds::union)?;
        let mapped = self.scene.meshes.iter().filter(|mesh| !mesh.lightmap_uvs.is_empty());
        let level = mapped.map(Mesh::bounds).reduce(Bounds::union).unwrap_or(lit);
        Some(ProbeGrid::new(probes, lit, level, self.keeps_groups_apart()))
    }

    fn keeps_groups_apart(&self) -> bool {
        self.group_factors.count() > 0 && !self.is_live
    }

    pub fn has_fixtures(&self) -> bool {
        self.lights.iter().any(shared::Light::has_fixture)
    }

    // On the device, the baked lamps' direct light is in one of three places. It has a layer of its own, which a pixel
    // may use or leave for the lamps themselves. Or it is merged with all other light, and must be used. Or it is nowhere,
    // and the lamps are drawn. In each case there may also be lamps that were never baked, and those are always drawn.

    /// Whether the lightmap on the device has the lamps' direct light in one layer with all other light.
    fn has_merged_lamps(&self) -> bool {
        let is_merged_on_upload = |own: &Lightmap| self.as_shipped && own.lamps.is_some() && !own.is_indirect_only;
        self.lightmap.is_some_and(|lightmap| lightmap.has_merged_lamps || is_merged_on_upload(lightmap))
    }

    /// Whether it has that light in a layer of its own.
    fn has_lamp_layer(&self) -> bool {
        !self.as_shipped && self.lightmap.is_some_and(|lightmap| lightmap.lamps.is_some())
    }

    fn has_unbaked_lamps(&self) -> bool {
        self.lights.iter().any(|light| light.is_as_baked == 0)
    }

    /// Whether the lamps' layer holds one sun's light and nothing else. A sun's shadow is far sharper than a texel, so its
    /// cascades show it better than the layer does. But the layer is a sum, and one lamp cannot be taken out of it.
    fn has_one_baked_sun(&self) -> bool {
        /// In radians. A wider sun has a penumbra of several texels, which the bake's rays get right and a map does not.
        const WIDEST_SHARP_SUN: f32 = 0.02;
        let is_sharp_sun =
            |light: &shared::Light| light.kind == shared::LIGHT_DIRECTIONAL && light.radius <= WIDEST_SHARP_SUN;
        let mut baked = self.lights.iter().filter(|light| light.is_as_baked != 0);
        let may_be_sharp = self.lightmap.is_some_and(|lightmap| !lightmap.has_soft_sun);
        may_be_sharp && baked.next().is_some_and(is_sharp_sun) && baked.next().is_none()
    }

    /// Under a lightmap, flat surfaces take the lamps' diffuse light from it, and relief takes it from the lamps
    /// themselves, which keeps its shape and its shadows. Where anything moves, all do, since its shadow is in no lightmap.
    /// So they do where the only baked lamp is a sun. There is no such choice once that light is merged.
    fn has_baked_lamps(&self, permutation: &Permutation, is_mapped: bool) -> bool {
        let is_flat = permutation.technique == Technique::Flat;
        let is_as_good = self.lights.is_empty() || (is_flat && !self.has_motion && !self.has_one_baked_sun());
        is_mapped && !self.is_live && (self.has_merged_lamps() || (self.has_lamp_layer() && is_as_good))
    }

    fn has_drawn_lamps(&self, permutation: &Permutation, is_mapped: bool) -> bool {
        !self.lights.is_empty()
            && (!self.has_baked_lamps(permutation, is_mapped)
                || self.has_unbaked_lamps()
                || permutation.has(shared::METALLIC_ROUGHNESS | shared::BLINN_PHONG | shared::REFRACTS))
    }

    fn is_all_mapped(&self) -> bool {
        self.lightmap.is_some() && self.scene.meshes.iter().all(|mesh| !mesh.lightmap_uvs.is_empty())
    }

    /// What a pipeline that casts rays knows of where they land.
    fn tracing(&self) -> Option<Tracing> {
        let has_baked_lamps = self.has_merged_lamps() || (self.has_lamp_layer() && !self.has_motion);
        let is_all_baked = has_baked_lamps && self.is_all_mapped() && !self.has_unbaked_lamps();
        let conditions = [
            (shared::TRACED_LIGHTMAP, self.lightmap.is_some()),
            (shared::TRACED_PROBES, self.light_probes.is_some()),
            (shared::TRACED_BAKED_LAMPS, has_baked_lamps),
            (shared::TRACED_DRAWN_LAMPS, !(self.lights.is_empty() || is_all_baked)),
            (shared::TRACED_ENVIRONMENT, self.reflections.is_some()),
            (shared::TRACED_BACKDROP, self.backdrop.is_some()),
        ];
        let light = shared::bits_that_hold(conditions);
        Some(Tracing { depth: self.traced.as_ref()?.shapes.depth, light })
    }

    /// The lights must have been given their shadow maps. `is_mapped` says whether the mesh has lightmap coordinates.
    pub fn of(&self, permutation: &Permutation, is_mapped: bool, has_panes: bool) -> MaterialLight {
        let Self { lights, lightmap, reflections, .. } = self;
        let baked_lamps = self.has_baked_lamps(permutation, is_mapped);
        let drawn_lamps = self.has_drawn_lamps(permutation, is_mapped);
        let has_mask = lightmap.is_some_and(|lightmap| !lightmap.shadow_mask.is_empty());
        let conditions = [
            (shared::LIGHTMAP, lightmap.is_some() && is_mapped),
            (shared::LIGHT_PROBES, self.light_probes.is_some() && !is_mapped),
            (shared::BAKED_LAMPS, baked_lamps),
            (shared::DRAWN_LAMPS, drawn_lamps),
            (shared::LAMP_LAYER, self.has_lamp_layer()),
            (shared::MERGED_LAMPS, self.has_merged_lamps()),
            (shared::UNBAKED_LAMPS, self.has_unbaked_lamps()),
            (shared::SHADOW_MASK, has_mask),
            (shared::MASKS_ALONE, has_mask && self.as_shipped && !self.has_motion && self.is_all_mapped()),
            (shared::FIXTURES, self.has_fixtures()),
            (shared::AS_SHIPPED, self.as_shipped),
            (shared::SOFT_SHADOWS, drawn_lamps && lights.iter().any(|light| light.radius > 0.0)),
            (shared::PANE_SHADOWS, drawn_lamps && has_panes && !permutation.is_see_through()),
            (shared::CLUSTERS, drawn_lamps && lights.len() > shared::FEW_LIGHTS as usize),
            (shared::ENVIRONMENT, lightmap.is_none() && reflections.is_some()),
            (shared::LIVE, self.is_live),
            (shared::SKY_SHADOWS, self.sky_shadows.is_some()),
            (shared::LANDFORM, permutation.landform_level.is_some() && permutation.technique.reads_heights()),
        ];
        let known = |light: &shared::Light| {
            light.kind
                | light.shadow_kind << 2
                | if light.radius > 0.0 { shared::LIGHT_IS_SOFT } else { 0 }
                | shared::LIGHT_IS_PRESENT
        };
        let few = lights.iter().filter(|_| drawn_lamps && lights.len() <= shared::FEW_LIGHTS as usize);
        let probed = reflections.as_ref().filter(|_| lightmap.is_some() && permutation.is_glossy);
        MaterialLight {
            features: shared::bits_that_hold(conditions),
            lights: few.rfold(0, |later, light| later << 8 | known(light)),
            probe_layers: probed.map_or(0, |reflections| 1 + reflections.probes.len() as u32),
            groups: self.group_factors.count(),
            tracing: self.tracing().filter(|_| permutation.is_traced()),
        }
    }

    /// `bounds` hold all that is drawn.
    pub fn set(
        &self,
        commands: &mut Commands,
        assets: &mut Assets,
        layouts: &Layouts,
        shadows: &ShadowAtlas,
        bounds: Bounds,
        exposure: f32,
    ) -> Result<LightingSet> {
        let textures = &mut assets.textures;
        let blank_flat = textures.blank(commands, ViewType::TYPE_2D)?.0;
        let blank_layers = textures.blank(commands, ViewType::TYPE_2D_ARRAY)?.0;
        let blank_volume = textures.blank(commands, ViewType::TYPE_3D)?.0;
        let LightmapImage { image: lightmap, scale: lightmap_scale, mask_layer } =
            self.lightmap_image(commands, &blank_layers)?;
        let comparing = textures.sampler(commands.device(), SamplerSpec { compares: true, ..SamplerSpec::BILINEAR })?;
        let nearest = textures.sampler(commands.device(), SamplerSpec::NEAREST)?;
        let bilinear = textures.sampler(commands.device(), SamplerSpec::BILINEAR)?;

        let shadow_texel = shadows.depths.size().as_vec2().recip();
        let mut uniforms =
            shared::Lighting { exposure, lightmap_scale, mask_layer, shadow_texel, ..self.uniforms(bounds) };
        let (mut buffer, harmonics) = self.light_buffer(&mut uniforms, bounds);
        let traced_copies = self.add_traced_scene(commands, &mut buffer, &mut uniforms)?;
        let structure = structure_set(traced_copies.as_ref(), layouts)?;

        let first_traced_material = self.traced.as_ref().map(|_| uniforms.traced.first_material);
        let uniforms = commands.upload_buffer("lighting", &[uniforms], Usage::UNIFORM_BUFFER)?;
        let lights =
            commands.upload_table("lights", &bytemuck::pod_collect_to_vec(&buffer.words), Usage::STORAGE_BUFFER)?;
        let bindings = [
            Binding::Uniforms(&uniforms),
            Binding::Uniforms(&shadows.cascades),
            Binding::Storage(lights.buffer()),
            Binding::Sampler(&comparing),
            Binding::Sampler(&nearest),
            Binding::Sampler(&bilinear),
            Binding::Image(&shadows.depths),
            Binding::Image(shadows.panes.as_ref().unwrap_or(&blank_flat)),
            Binding::Image(&lightmap),
            Binding::Image(self.reflections.as_ref().map_or(&blank_layers, |own| &own.layers.image)),
            Binding::Image((*self.sky_shadows).as_ref().map_or(&blank_volume, |own| &own.image)),
            Binding::Storage(self.traced.as_ref().map_or(lights.buffer(), |traced| &traced.shapes.buffer)),
            Binding::Image(self.backdrop.as_ref().map_or(&blank_flat, |own| &own.image)),
        ];
        let set = layouts.lighting.set("lighting", &bindings)?;
        Ok(LightingSet { set, uniforms, lights, lightmap, harmonics, first_traced_material, traced_copies, structure })
    }

    /// The `blank` image stands in where there is no lightmap.
    fn lightmap_image(&self, commands: &mut Commands, blank: &Arc<Image>) -> Result<LightmapImage> {
        match self.lightmap {
            Some(lightmap) => {
                LightmapImage::new(commands, lightmap, self.keeps_groups_apart(), self.has_merged_lamps())
            }
            None => Ok(LightmapImage { image: blank.clone(), scale: 1.0, mask_layer: 0 }),
        }
    }

    /// If any material casts rays, adds their tables to the light `buffer`, and notes in the `uniforms` where they start.
    fn add_traced_scene(
        &self,
        commands: &mut Commands,
        buffer: &mut TableBuffer,
        uniforms: &mut shared::Lighting,
    ) -> Result<Option<Copies>> {
        let Some(traced) = &self.traced else { return Ok(None) };
        let (own_uniforms, copies) = traced.add_to(commands, buffer, self.scene)?;
        uniforms.traced = own_uniforms;
        Ok(Some(copies))
    }

    /// The lights, their clusters and the light probes. It notes in the `uniforms` where each starts, and also returns the
    /// `harmonics` of a [`LightingSet`].
    fn light_buffer(&self, uniforms: &mut shared::Lighting, bounds: Bounds) -> (TableBuffer, Vec<u32>) {
        let mut buffer = TableBuffer::default();
        buffer.add_vectors(&self.lights);
        buffer.add_items(&self.profiles);
        if self.lights.len() > shared::FEW_LIGHTS as usize {
            uniforms.first_cluster_word = buffer.add_lists(&clusters::lists(&self.mixed_lights(), bounds));
        }
        let mut harmonics = Vec::new();
        if let Some(grid) = &self.light_probes {
            (uniforms.first_probe_word, harmonics) = grid.add_to(&mut buffer);
        }
        (buffer, harmonics)
    }

    /// The lights with their groups' factors applied.
    fn mixed_lights(&self) -> Vec<shared::Light> {
        let mixed = |light: &shared::Light| shared::Light {
            intensity: light.intensity * self.group_factors.factor(light.group),
            ..*light
        };
        self.lights.iter().map(mixed).collect()
    }

    pub fn backdrop_set(
        &self,
        commands: &Commands,
        assets: &mut Assets,
        layouts: &Layouts,
    ) -> Result<Option<DescriptorSet>> {
        let Some(backdrop) = &self.backdrop else { return Ok(None) };
        let wrap = [vk::SamplerAddressMode::REPEAT, vk::SamplerAddressMode::CLAMP_TO_EDGE];
        let all_around = assets.textures.sampler(commands.device(), SamplerSpec { wrap, ..SamplerSpec::BILINEAR })?;
        layouts.backdrop.set("backdrop", &[Binding::Texture(&backdrop.image, &all_around)]).map(Some)
    }

    fn uniforms(&self, bounds: Bounds) -> shared::Lighting {
        let few = &self.lights[..self.lights.len().min(shared::FEW_LIGHTS as usize)];
        let mut uniforms = shared::Lighting {
            group_factors: self.group_factors.factors,
            sky: self.scene.sky,
            sky_group: self.group_factors.index(SKY_GROUP),
            sky_change: glam::Vec3::ONE,
            cluster_corner: bounds.min,
            clusters_per_unit: clusters::per_unit(bounds),
            least_sky_visibility: if self.is_default { LEAST_DEFAULT_VISIBILITY } else { 0.0 },
            ..Zeroable::zeroed()
        };
        uniforms.lights[..few.len()].copy_from_slice(few);
        if let Some(Reflections { layers, side, probes }) = self.reflections.as_deref() {
            uniforms.reflection_texel = layers.image.size().as_vec2().recip();
            uniforms.reflection_scale = layers.scale;
            uniforms.reflection_side = *side as f32;
            uniforms.probes[..probes.len()].copy_from_slice(probes);
        }
        if let Some((grid, probes)) = self.light_probes.as_ref().zip(self.lightmap.and_then(|own| own.probes.as_ref()))
        {
            uniforms.probe_corner = grid.bounds.min;
            uniforms.probe_extent = grid.bounds.size();
            uniforms.probe_margin = grid.margin;
            uniforms.least_probe_reach = probes.least_reach();
        }
        if let Some(SkyShadows { image, bounds }) = &*self.sky_shadows {
            uniforms.volume_corner = bounds.min;
            uniforms.volumes_per_unit = bounds.size().recip();
            uniforms.volume_cell = bounds.size().x / image.size().x as f32;
        }
        if let Some((backdrop, environment)) = self.backdrop.as_ref().zip(self.scene.environment.as_ref()) {
            uniforms.backdrop_scale = backdrop.scale * environment.intensity;
            uniforms.backdrop_turn = environment.turns();
        }
        uniforms
    }
}

/// Those that have no lightmap coordinates.
fn unmapped_meshes(scene: &Scene) -> impl Iterator<Item = &Mesh> {
    scene.meshes.iter().filter(|mesh| mesh.lightmap_uvs.is_empty() && !mesh.triangles.is_empty())
}

/// `None` if nothing in the scene hides the sky.
fn find_sky_shadows(commands: &mut Commands, scene: &Scene, landform: &FrameLandform) -> Result<Option<SkyShadows>> {
    let still = scene.still_proxy();
    let lifted = landform.lift(&still);
    let casters = lifted.scene.without_backdrops();
    if casters.triangle_count() == 0 { Ok(None) } else { SkyShadows::new(commands, &World::new(&casters)) }
}

/// Covers all that hides the sky: the geometry, and what of each material lets rays through.
fn sky_shadows_key(scene: &Scene, geometry: &Key) -> Key {
    let mut digest = Digest::new("sky shadows");
    digest.add(geometry);
    for material in
        scene.materials.iter().filter(|material| material.alpha.cutoff().is_some() || material.transmitted() > 0.0)
    {
        digest
            .add(&[material.base_color])
            .add(&[material.face_tint()])
            .add(&[material.transmitted()])
            .add(material.alpha.cutoff().as_slice());
        let maps = [&material.base_color_map, &material.transmission_map].into_iter().flatten();
        maps.for_each(|map| _ = digest.add(map.image.digest()).add(&map.transform.to_cols_array()));
    }
    digest.key()
}

/// The set that holds the copies' acceleration structure, on a device with ray queries.
fn structure_set(copies: Option<&Copies>, layouts: &Layouts) -> Result<Option<DescriptorSet>> {
    let structure = copies.and_then(|copies| copies.structure.as_ref());
    let Some((structure, layout)) = structure.zip(layouts.structure.as_ref()) else { return Ok(None) };
    layout.set("traced scene", &[Binding::Structure(structure)]).map(Some)
}
