//! A scene made ready to draw: every resource in place, and every pass a sorted list of draws.

use std::collections::BTreeMap;
use std::sync::Arc;

use ash::vk;
use glam::{UVec2, Vec3, Vec4};

use super::assets::Assets;
use super::culling::{Batches, Culler, DrawList};
use super::draws::{Draws, Stage};
use super::geometry::{Geometry, Recipe, drawn_meshes};
use super::groups::GroupFactors;
use super::landform::FrameLandform;
use super::lighting::{Lighting, LightingSet};
use super::lights::MovingLights;
use super::live::{LiveLight, Moment, PlanLight};
use super::material::{MaterialSet, SetMaker};
use super::passes::Passes;
use super::pending_edits::Edits;
use super::permutation::Permutation;
use super::pipelines::{PRECISE, Pipelines};
use super::poser::Poser;
use super::shadows::{self, Casters, ShadowAtlas, ShadowLayout, Shadows};
use super::shared::{self, View};
use super::traced;
use super::updates::Updates;
use super::{Aov, RenderOptions};
use crate::cache::{Digest, Key};
use crate::gpu::{Commands, DescriptorSet, Device, Pipeline, ShaderStatistics, Table};
use crate::scene::{Bounds, Camera, Pose, SKY_GROUP, Scene};
use crate::{Error, Result};

pub struct Plan {
    pub(super) draws: Draws,
    pub(super) culler: Culler,
    poser: Poser,
    pub(super) lighting: LightingSet,
    pub(super) lights: MovingLights,
    pub(super) live: Option<LiveLight>,
    pub(super) edits: Edits,
    shadows: Shadows,
    pub updates: Updates,
    backdrop: Option<(Arc<Pipeline>, DescriptorSet)>,
    bounds: Bounds,
    pub(super) options: RenderOptions,
    format: vk::Format,
    pub(super) group_factors: GroupFactors,
    /// Whether the device lacks the light groups' newest factors.
    is_remixed: bool,
    /// The radiance where nothing is drawn, before the exposure and the sky's factor.
    pub(super) sky: Vec3,
    exposure: f32,
    pub(super) display: shared::Display,
}

impl Plan {
    pub(super) fn new(
        commands: &mut Commands,
        assets: &mut Assets,
        pipelines: &mut Pipelines,
        scene: &Scene,
        options: &RenderOptions,
        format: vk::Format,
    ) -> Result<Self> {
        let options = &options.for_scene(scene);
        let layouts = pipelines.layouts.clone();
        check_wireframe(options, commands.device())?;
        Culler::compile_ahead(commands, &mut pipelines.kernels);
        let group_factors = GroupFactors::new(scene, &options.groups)?;
        let mut permutations = permutations(assets, scene, options, commands.device());
        let landform = FrameLandform::choose(scene, &mut permutations, options);
        let meshes = drawn_meshes(scene, &permutations);
        let recipe = Recipe { scene, meshes: &meshes, permutations: &permutations, options };

        let placed = Placed::new(commands, assets, pipelines, recipe, landform)?;
        let maker = SetMaker { layouts: &layouts, geometry: &placed.geometry, options };
        let materials = material_sets(commands, assets, &maker, recipe, &group_factors)?;
        let lit = Lit::new(commands, assets, pipelines, recipe, &placed, &group_factors, format)?;
        let Placed { geometry, batches, pose_table, culler, bounds, casters, .. } = placed;
        let passes = lit.passes(commands.device(), recipe, format);
        let lists = passes.list_draws(pipelines, recipe, &geometry, &batches.groups)?;
        let backdrop = lit.backdrop(commands, assets, pipelines, format, options.samples)?;
        Ok(Self {
            culler,
            shadows: Shadows::new(lit.atlas, lit.layout, options, batches.most_triangles),
            poser: Poser::new(commands, &mut pipelines.kernels, scene, &geometry, batches.movers, pose_table)?,
            draws: Draws { lists, geometry, materials, layouts },
            lighting: lit.set,
            edits: Edits::new(scene, lit.lighting.backdrop, lit.live.as_ref()),
            lights: MovingLights::new(lit.lighting.lights, casters),
            live: lit.live,
            exposure: lit.exposure,
            updates: Updates::new(commands.device()),
            display: display(options.aov, bounds, backdrop.is_some()),
            backdrop,
            bounds,
            options: options.clone(),
            format,
            group_factors,
            is_remixed: false,
            sky: scene.sky,
        })
    }

    /// Gives the light groups new factors from the next frame on, if the plan was made with any. Reflection probes keep
    /// the light that they saw. Returns whether anything changed.
    pub fn mix(&mut self, factors: &BTreeMap<String, Vec3>) -> bool {
        let has_changed = self.group_factors.set(factors);
        self.is_remixed |= has_changed;
        has_changed
    }

    /// Gives the scene's rig another pose from the next frame on.
    pub fn set_pose(&mut self, pose: &Pose) {
        self.poser.wanted.copy_from(pose);
    }

    /// Brings the device up to date for a frame of this size from this camera: the pose, the lights, the shadow maps and the live light.
    /// It submits what that takes without waiting for it, so it must come before the frame is submitted.
    pub fn update(&mut self, camera: &Camera, size: UVec2) -> Result<()> {
        let view = &self.view(camera, size);
        let Self { draws, culler, poser, lighting, lights, shadows, updates, group_factors, .. } = self;
        updates.start_frame();
        let mut has_new_light = std::mem::take(&mut self.is_remixed);
        if has_new_light {
            updates.commands()?.write_inline(&lighting.uniforms, 0, &group_factors.factors);
        }
        self.edits.upload(updates, lighting, &draws.materials)?;
        let has_new_pose = poser.update(updates, &draws.geometry)?;
        if let Some(copies) = lighting.traced_copies.as_mut().filter(|copies| has_new_pose && copies.do_any_move()) {
            copies.follow(updates.commands()?, lighting.lights.buffer(), &poser.wanted);
        }
        if has_new_pose || lights.is_edited {
            let moving_casters = shadows::moving_casters(&poser.movers);
            if lights.follow(&poser.wanted, &poser.rest, moving_casters, &mut shadows.layout) {
                lights.upload(updates.commands()?, &lighting.uniforms, lighting.lights.buffer());
                has_new_light = true;
            }
        }
        shadows.update(updates, Casters { draws, culler, movers: has_new_pose.then_some(&poser.movers) }, camera)?;
        if let Some(live) = &mut self.live {
            let Poser { wanted: pose, movers, .. } = &*poser;
            let lights = lights.posed();
            live.update(updates, Moment { view, lights, group_factors, pose, movers, has_new_light, has_new_pose })?;
        }
        draws.sort_blended(&poser.movers, camera.eye);
        updates.submit()
    }

    /// Whether another frame in this `pose` would look as the last one did.
    pub fn is_settled(&self, pose: &Pose) -> bool {
        let has_news = self.is_remixed || self.lights.is_edited || !self.poser.has_drawn(pose);
        !has_news && self.live.as_ref().is_none_or(LiveLight::is_settled)
    }

    /// If it draws in false colours, the value at which their first band starts.
    pub fn first_band(&self) -> Option<f32> {
        match self.options.aov {
            Aov::FalseColor => Some(self.display.first_band / self.exposure),
            Aov::TexelDensity => Some(self.display.first_band),
            _ => None,
        }
    }

    /// The texels of shadow maps that the last update drew.
    pub fn shadow_texels_drawn(&self) -> u64 {
        self.shadows.texels_drawn()
    }

    #[cfg(test)]
    pub fn casts_rays(&self) -> bool {
        self.lighting.traced_copies.is_some()
    }

    pub(super) fn background(&self) -> Vec3 {
        let sky = if self.options.aov == Aov::Color { self.sky * self.exposure } else { Vec3::ZERO };
        sky * self.group_factors.factor(self.group_factors.index(SKY_GROUP))
    }

    /// The device memory of the geometry and of the maps that shape the surface.
    pub fn surface_bytes(&self) -> u64 {
        let shaping = self.draws.materials.iter().flat_map(|material| &material.maps[shared::MAP_NORMAL as usize..]);
        let mut images: Vec<_> = shaping.map(|(image, _)| (Arc::as_ptr(image), image.bytes())).collect();
        images.sort();
        images.dedup();
        self.draws.geometry.bytes() + images.iter().map(|(_, bytes)| bytes).sum::<u64>()
    }

    /// The compiler's figures for the longest fragment shader that draws its picture, where the device gives them.
    pub fn shader_statistics(&self) -> Result<Option<ShaderStatistics>> {
        let mut pipelines = Vec::from_iter(
            [Stage::Opaque, Stage::Blended].iter().flat_map(|&stage| self.draws.of(stage)).map(|draw| &draw.pipeline),
        );
        pipelines.dedup_by_key(|pipeline| Arc::as_ptr(pipeline));
        let shaders = pipelines.iter().map(|pipeline| pipeline.statistics()).collect::<Result<Vec<_>>>()?;
        let fragments = shaders.into_iter().flatten().filter(|shader| shader.stages == "fragment");
        Ok(fragments.max_by_key(|shader| shader.instructions.unwrap_or(0.0) as u64))
    }

    pub(super) fn view(&self, camera: &Camera, size: UVec2) -> View {
        View {
            edge_pixels: self.options.edge_pixels,
            error_pixels: self.options.error_pixels,
            ..View::of_camera(camera, size, self.bounds)
        }
    }

    /// The colour format and the samples that its pipelines draw to, and what they draw.
    pub fn output(&self) -> (vk::Format, u32, Aov) {
        (self.format, self.options.samples, self.options.aov)
    }

    pub(super) fn draw(&self, commands: &mut Commands, stage: Stage, lists: &[DrawList], view: &View) {
        // A set is bound only for a draw. Lavapipe 22 crashes if a query begins when a set is bound and no pipeline is.
        if self.draws.shows_any(stage, view) {
            commands.bind_set(&self.draws.layouts.pipeline, 0, &self.lighting.set);
            self.lighting.structure.iter().for_each(|set| commands.bind_set(&self.draws.layouts.pipeline, 2, set));
            self.draws.record(commands, stage, lists, view);
        }
    }

    /// Fills what the opaque surfaces left, before anything is blended over it.
    pub(super) fn draw_backdrop(&self, commands: &mut Commands, view: &View) {
        let Some((pipeline, set)) = &self.backdrop else { return };
        let layout = &self.draws.layouts.backdrop_pipeline;
        commands.bind_pipeline(pipeline);
        commands.push(layout, view);
        commands.bind_set(layout, 0, &self.lighting.set);
        commands.bind_set(layout, 1, set);
        commands.draw(0..3);
    }
}

/// The meshes on the device, and the places where they are shown.
struct Placed {
    geometry: Arc<Geometry>,
    batches: Batches,
    pose_table: Table<Vec4>,
    culler: Culler,
    landform: FrameLandform,
    /// The cache key of the meshes and their places.
    key: Key,
    /// Around all that is drawn in the first pose, and around that of it which casts shadows.
    bounds: Bounds,
    casters: Bounds,
}

impl Placed {
    fn new(
        commands: &mut Commands,
        assets: &mut Assets,
        pipelines: &mut Pipelines,
        recipe: Recipe,
        landform: FrameLandform,
    ) -> Result<Self> {
        let scene = recipe.scene;
        let geometry_key = recipe.key();
        let geometry = assets.geometry.get(geometry_key, || Geometry::new(commands, recipe))?;
        let mut batches = Batches::new(recipe, &geometry, commands.device().quirks().tessellated_vertices);
        let pose_table = Poser::upload_first_pose(commands, &mut batches.movers, scene)?;
        let culler = Culler::new(commands, &mut pipelines.kernels, &batches, &pose_table, scene.triangle_count())?;
        let key = placed_key(&geometry_key, recipe, &batches, &landform);
        let (bounds, casters) = bounds_and_casters(recipe, &batches);
        Ok(Self { geometry, batches, pose_table, culler, landform, key, bounds, casters })
    }
}

/// The light on the placed meshes: its descriptor set, its shadow maps and the kernels that keep it live.
struct Lit<'a> {
    lighting: Lighting<'a>,
    set: LightingSet,
    atlas: Arc<ShadowAtlas>,
    layout: ShadowLayout,
    live: Option<LiveLight>,
    exposure: f32,
}

impl<'a> Lit<'a> {
    fn new(
        commands: &mut Commands,
        assets: &mut Assets,
        pipelines: &mut Pipelines,
        recipe: Recipe<'a>,
        placed: &Placed,
        group_factors: &'a GroupFactors,
        format: vk::Format,
    ) -> Result<Self> {
        let Recipe { scene, options, .. } = recipe;
        let mut lighting = Lighting::new(commands, assets, recipe, &placed.key, &placed.landform, group_factors)?;
        let (atlas, layout) = lay_out_shadows(commands, assets, recipe, placed, &mut lighting)?;
        let exposure = if format == PRECISE { 1.0 } else { (scene.exposure + options.exposure).exp2() };
        let set = lighting.set(commands, assets, &pipelines.layouts, &atlas, placed.bounds, exposure)?;
        let plan_light = PlanLight {
            set: &set,
            group_factors,
            light_count: lighting.lights.len(),
            has_pane_shadows: atlas.panes.is_some(),
            has_fixtures: lighting.has_fixtures(),
        };
        let system = scene.live_system().filter(|_| lighting.is_live);
        let live = system
            .map(|system| LiveLight::new(commands, assets, pipelines, (scene, system), plan_light, options))
            .transpose()?;
        Ok(Self { lighting, set, atlas, layout, live, exposure })
    }

    fn passes(&self, device: &Device, recipe: Recipe<'a>, format: vk::Format) -> Passes<'a> {
        let lighting = &self.lighting;
        let has_panes = self.atlas.panes.is_some();
        let light_of = |permutation| [false, true].map(|is_mapped| lighting.of(permutation, is_mapped, has_panes));
        Passes {
            options: recipe.options,
            format,
            lights: recipe.permutations.iter().map(light_of).collect(),
            can_blend: device.supports(format, vk::FormatFeatureFlags::COLOR_ATTACHMENT_BLEND),
            prepass: recipe.options.depth_prepass.unwrap_or_else(|| does_prepass_pay(recipe, lighting)),
            shadows: !self.layout.tiles.is_empty(),
        }
    }

    /// The pipeline and the set that draw the environment behind the scene, if it shows one.
    fn backdrop(
        &self,
        commands: &Commands,
        assets: &mut Assets,
        pipelines: &mut Pipelines,
        format: vk::Format,
        samples: u32,
    ) -> Result<Option<(Arc<Pipeline>, DescriptorSet)>> {
        let Some(set) = self.lighting.backdrop_set(commands, assets, &pipelines.layouts)? else { return Ok(None) };
        Ok(Some((pipelines.backdrop(format, samples)?, set)))
    }
}

fn check_wireframe(options: &RenderOptions, device: &Device) -> Result<()> {
    if options.wireframe && !device.info().wireframe {
        return Err(Error::Unsupported(format!("{} cannot draw a wireframe", device.info().name)));
    }
    Ok(())
}

/// Gives the lights their shadow maps. Plans in which nothing moves share theirs.
fn lay_out_shadows(
    commands: &mut Commands,
    assets: &mut Assets,
    Recipe { scene, permutations, options, .. }: Recipe,
    placed: &Placed,
    lighting: &mut Lighting,
) -> Result<(Arc<ShadowAtlas>, ShadowLayout)> {
    let layout = if !placed.casters.is_empty() && shadows::scene_can_shadow_itself(scene, permutations) {
        let longest_side = commands.device().limits().max_image_dimension2_d;
        ShadowLayout::new(&mut lighting.lights, placed.casters, options, longest_side)
    } else {
        ShadowLayout::none(&mut lighting.lights)
    };
    let has_panes = !layout.tiles.is_empty() && permutations.iter().any(Permutation::is_see_through);
    let mut new_atlas = || ShadowAtlas::new(commands, layout.size, has_panes);
    let atlas = match lighting.has_motion {
        true => Arc::new(new_atlas()?),
        false => assets.shadows.get(shadows::key(&placed.key, &layout, scene, permutations, options), new_atlas)?,
    };
    Ok((atlas, layout))
}

fn display(aov: Aov, bounds: Bounds, has_backdrop: bool) -> shared::Display {
    shared::Display {
        bounds_corner: bounds.min,
        bounds_size: bounds.size().max(Vec3::splat(1e-3 * bounds.diagonal())),
        first_band: first_band(aov, bounds),
        empty_grey: (!has_backdrop).into(),
        ..bytemuck::Zeroable::zeroed()
    }
}

fn permutations(assets: &mut Assets, scene: &Scene, options: &RenderOptions, device: &Device) -> Vec<Permutation> {
    let shapings = assets.reliefs.shapings(scene, |_| true);
    let of_material = |(material, shaping)| Permutation::new(material, shaping, options, device.info());
    let mut permutations: Vec<_> = scene.materials.iter().zip(shapings).map(of_material).collect();
    if permutations.iter().any(|permutation| permutation.has(shared::POLISHED)) && !traced::can_mirror_itself(scene) {
        permutations.iter_mut().for_each(|permutation| permutation.features &= !shared::POLISHED);
    }
    permutations
}

fn material_sets(
    commands: &mut Commands,
    assets: &mut Assets,
    maker: &SetMaker,
    recipe: Recipe,
    group_factors: &GroupFactors,
) -> Result<Vec<MaterialSet>> {
    let mut sets = Vec::new();
    for (material, permutation) in recipe.scene.materials.iter().zip(recipe.permutations) {
        sets.push(maker.make(
            commands,
            &mut assets.textures,
            material,
            permutation,
            group_factors.index(&material.group),
        )?);
    }
    Ok(sets)
}

/// Covers the geometry, and where it is shown.
fn placed_key(geometry: &Key, recipe: Recipe, batches: &Batches, landform: &FrameLandform) -> Key {
    let backdrops: Vec<u8> = recipe.meshes.iter().map(|mesh| mesh.baking.is_backdrop().into()).collect();
    let mut digest = Digest::new("placed geometry");
    landform.describe(&mut digest);
    digest.add(geometry).add(&batches.instances).add(&backdrops).key()
}

/// The boxes around all that is drawn in the first pose, and around that of it which casts shadows.
fn bounds_and_casters(recipe: Recipe, batches: &Batches) -> (Bounds, Bounds) {
    let mut all = batches.movers.all.iter().map(|mover| mover.bounds).fold(Bounds::EMPTY, Bounds::union);
    let mut casters = shadows::moving_casters(&batches.movers);
    for group in batches.groups.iter().filter(|group| !group.key.moves) {
        all = all.union(group.bounds);
        if group.key.casts_shadows {
            casters = casters.union(group.bounds);
        }
    }
    // All may have shrunk to nothing in this pose.
    (if all.diagonal() > 0.0 { all } else { recipe.scene.bounds().grown(1.0) }, casters)
}

/// The bands span what is usual: from six stops under a well exposed irradiance to four above it, and from about 16 texels
/// across the scene to 16,000.
fn first_band(aov: Aov, bounds: Bounds) -> f32 {
    if aov == Aov::TexelDensity { (16.0 / bounds.diagonal()).log2().round().exp2() } else { 1.0 / 64.0 }
}

/// A few flat faces cannot hide each other, and cheap pixels cost less than drawing everything twice.
fn does_prepass_pay(recipe: Recipe, lighting: &Lighting) -> bool {
    let has_costly_pixels =
        !lighting.lights.is_empty() || recipe.permutations.iter().any(|permutation| permutation.technique.marches());
    has_costly_pixels && (13..500_000).contains(&recipe.scene.triangle_count())
}
