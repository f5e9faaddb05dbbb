//! A scene made ready to draw: every resource in place, and every pass a sorted list of draws.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use ash::vk;
use glam::{UVec2, Vec3, Vec4};

use super::assets::Assets;
use super::draws::{Draw, Passes, STAGES, Stage, light_features};
use super::geometry::Geometry;
use super::lights::{Lights, ShadowAtlas, Tile};
use super::material::{self, MaterialSet};
use super::pipelines::{Layouts, PRECISE, Pipelines};
use super::shared::{self, View};
use super::treatment::Treatment;
use super::{Aov, RenderOptions};
use crate::cache::{Digest, Key};
use crate::gpu::{Attachment, Binding, Commands, DescriptorSet, SamplerSpec, Use};
use crate::scene::{Bounds, Camera, Lightmap, Scene};
use crate::{Error, Result};

pub struct Plan {
    draws: [Vec<Draw>; STAGES.len()],
    geometry: Arc<Geometry>,
    materials: Vec<MaterialSet>,
    lighting: LightingSet,
    tiles: Vec<Tile>,
    layouts: Arc<Layouts>,
    bounds: Bounds,
    options: RenderOptions,
    format: vk::Format,
    /// The radiance where nothing is drawn.
    pub(super) background: Vec3,
    pub(super) display: shared::Display,
}

/// Set 0, and the shadow maps that it reads.
struct LightingSet {
    set: DescriptorSet,
    shadows: Arc<ShadowAtlas>,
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
        let (device, layouts) = (commands.device().clone(), pipelines.layouts.clone());
        if options.wireframe && !device.info().wireframe {
            return Err(Error::Unsupported(format!("{} cannot draw a wireframe", device.info().name)));
        }
        let reliefs = scene.materials.iter().zip(assets.reliefs.resolve(scene));
        let treatments = reliefs
            .map(|(material, relief)| Treatment::new(material, relief, options, device.info()))
            .collect::<Result<Vec<_>>>()?;
        let geometry_key = Geometry::key(scene, &treatments, options.tangents);
        let geometry =
            assets.geometry.get(geometry_key, || Geometry::new(commands, scene, &treatments, options.tangents))?;
        let materials = (scene.materials.iter().zip(&treatments))
            .map(|(material, treatment)| {
                MaterialSet::new(commands, &mut assets.textures, &layouts, material, treatment, options)
            })
            .collect::<Result<Vec<_>>>()?;

        let shows_light = options.aov.shows_light();
        let lightmap = scene.lightmap.as_ref().filter(|_| shows_light);
        let mut lights = Lights::of(scene, lightmap);
        let mut passes = Passes { options, format, light_features: Vec::new(), can_blend: true, prepass: false };
        passes.can_blend = device.supports(format, vk::FormatFeatureFlags::COLOR_ATTACHMENT_BLEND);
        let light_features = |treatment| if shows_light { light_features(treatment, &lights, lightmap) } else { 0 };
        passes.light_features = treatments.iter().map(light_features).collect();
        if passes.light_features.iter().all(|features| features & shared::LIVE_LAMPS == 0) {
            lights.lights.clear();
        }
        // A few flat faces cannot hide each other, and cheap pixels cost less than drawing everything twice.
        let costly = treatments.iter().any(|treatment| treatment.technique.marches()) || !lights.lights.is_empty();
        passes.prepass = options.depth_prepass.unwrap_or(costly && (13..500_000).contains(&scene.triangle_count()));
        let draws = passes.list_draws(pipelines, &geometry, &treatments, !lights.lights.is_empty())?;

        let bounds = draws.iter().flatten().fold(scene.bounds(), |all, draw| all.union(draw.bounds));
        let (atlas_size, tiles) = lights.lay_out_shadows(bounds, options);
        let key = shadow_key(&geometry_key, &tiles, scene, &treatments, options);
        let shadows = assets.shadows.get(key, || ShadowAtlas::new(&device, atlas_size))?;
        let exposure = if format == PRECISE { 1.0 } else { (scene.exposure + options.exposure).exp2() };
        let lighting = LightingSet::new(commands, assets, &layouts, &lights, exposure, lightmap, shadows)?;

        let display = shared::Display {
            bounds_corner: bounds.min,
            bounds_size: bounds.size().max(Vec3::splat(1e-3 * bounds.diagonal())),
            aov: options.aov as u32,
            ..bytemuck::Zeroable::zeroed()
        };
        let background = if options.aov == Aov::Color { scene.sky * exposure } else { Vec3::ZERO };
        Ok(Self {
            draws,
            geometry,
            materials,
            lighting,
            tiles,
            layouts,
            bounds,
            options: options.clone(),
            format,
            background,
            display,
        })
    }

    /// The device memory of the geometry and of the maps that shape the surface.
    pub fn surface_bytes(&self) -> u64 {
        let shaping = self.materials.iter().flat_map(|material| &material.maps[shared::MAP_NORMAL as usize..]);
        let mut images: Vec<_> = shaping.map(|(image, _)| (Arc::as_ptr(image), image.bytes())).collect();
        images.sort();
        images.dedup();
        self.geometry.bytes() + images.iter().map(|(_, bytes)| bytes).sum::<u64>()
    }

    pub(super) fn view(&self, camera: &Camera, size: UVec2) -> View {
        View {
            edge_pixels: self.options.edge_pixels,
            error_pixels: self.options.error_pixels,
            ..View::of_camera(camera, size, self.bounds)
        }
    }

    /// The colour format and the samples that its pipelines draw to.
    pub(super) fn attachments(&self) -> (vk::Format, u32) {
        (self.format, self.options.samples)
    }

    pub(super) fn has(&self, stage: Stage) -> bool {
        !self.draws[stage as usize].is_empty()
    }

    /// Draws the shadow maps, unless this or another plan already has.
    pub(super) fn draw_shadows(&mut self, commands: &mut Commands) {
        let atlas = self.lighting.shadows.clone();
        if atlas.drawn.swap(true, Ordering::Relaxed) {
            return;
        }
        if self.tiles.is_empty() {
            return commands.recycle(&atlas.image, Use::Nothing, Use::Sampled);
        }
        commands.pass(c"shadows", |commands| {
            commands.recycle(&atlas.image, Use::Nothing, Use::DepthTarget);
            commands.render(
                None,
                Some(Attachment { image: &atlas.image, clear: Some(Vec4::ZERO), store: true }),
                |commands| {
                    for tile in &self.tiles {
                        commands.viewport(tile.corner, UVec2::splat(tile.side));
                        self.draw(commands, Stage::Shadow, &tile.view);
                    }
                },
            );
            commands.transition(&atlas.image, Use::DepthTarget, Use::Sampled);
        });
    }

    pub(super) fn sort_blended(&mut self, eye: Vec3) {
        let distance = |draw: &Draw| draw.bounds.centre().distance_squared(eye);
        self.draws[Stage::Blended as usize]
            .sort_unstable_by(|a, b| distance(b).total_cmp(&distance(a)).then(a.range.start.cmp(&b.range.start)));
    }

    /// Records what the view can see of one stage, binding only what changes and joining adjacent ranges.
    pub(super) fn draw(&self, commands: &mut Commands, stage: Stage, view: &View) {
        let (layout, frustum) = (&self.layouts.pipeline, view.frustum());
        commands.push(layout, view);
        // The shadow pass writes the atlas that set 0 refers to, and has no use for the set.
        if stage != Stage::Shadow {
            commands.bind_set(layout, 0, &self.lighting.set);
        }
        let mut visible = self.draws[stage as usize].iter().filter(|draw| frustum.may_see(draw.bounds)).peekable();
        let mut last: Option<&Draw> = None;
        while let Some(draw) = visible.next() {
            if last.is_none_or(|last| last.patches != draw.patches) {
                self.geometry.bind(commands, draw.patches);
            }
            if last.is_none_or(|last| !Arc::ptr_eq(&last.pipeline, &draw.pipeline)) {
                commands.bind_pipeline(&draw.pipeline);
            }
            if let Some(material) = draw.material.filter(|_| last.is_none_or(|last| last.material != draw.material)) {
                commands.bind_set(layout, 1, &self.materials[material].set);
            }
            let mut range = draw.range.clone();
            let is_alike = |next: &Draw| next.material == draw.material && Arc::ptr_eq(&next.pipeline, &draw.pipeline);
            while let Some(next) = visible.next_if(|next| is_alike(next) && next.range.start == range.end) {
                range.end = next.range.end;
            }
            if draw.patches {
                commands.draw_patches(range)
            } else {
                commands.draw_indexed(range)
            }
            last = Some(draw);
        }
    }
}

/// Covers all that shapes a shadow map. Colours are left out, so relighting redraws none.
fn shadow_key(geometry: &Key, tiles: &[Tile], scene: &Scene, treatments: &[Treatment], options: &RenderOptions) -> Key {
    let mut digest = Digest::new("shadows");
    digest.add(geometry).add(&[options.max_tessellation]);
    tiles.iter().for_each(|tile| _ = digest.add(&[tile.view]).add(&[tile.corner]));
    for (index, (material, treatment)) in scene.materials.iter().zip(treatments).enumerate() {
        if treatment.is_solid_relief() || material.alpha.cutoff().is_some() {
            let uniforms = material::uniforms(material, treatment, options);
            digest.add(&[shared::Material {
                base_color: uniforms.base_color * Vec4::W,
                emission: Vec3::ZERO,
                ..uniforms
            }]);
            digest.add(&[index as u32, treatment.technique as u32, treatment.features, treatment.pattern()]);
            treatment.relief.iter().for_each(|relief| _ = digest.add(&relief.map.key("")));
            material.textures().for_each(|texture| {
                _ = digest.add(texture.image.digest()).add(&texture.sampling.wrap.map(|wrap| wrap as u8))
            });
        }
    }
    digest.key()
}

impl LightingSet {
    fn new(
        commands: &mut Commands,
        assets: &mut Assets,
        layouts: &Layouts,
        lights: &Lights,
        exposure: f32,
        lightmap: Option<&Lightmap>,
        shadows: Arc<ShadowAtlas>,
    ) -> Result<Self> {
        let (lightmap, scale) = match lightmap {
            Some(lightmap) => assets.textures.lightmap(commands, lightmap)?,
            None => (assets.textures.blank(commands, vk::ImageViewType::TYPE_2D_ARRAY)?, 1.0),
        };
        let uniforms = [shared::Lighting { exposure, ..lights.uniforms(shadows.image.size(), scale) }];
        let uniforms = commands.upload_buffer("lights", &uniforms, vk::BufferUsageFlags::UNIFORM_BUFFER)?;
        let tests =
            assets.textures.sampler(commands.device(), SamplerSpec { compares: true, ..SamplerSpec::BILINEAR })?;
        let depths = assets.textures.sampler(commands.device(), SamplerSpec::NEAREST)?;
        let bindings = [
            Binding::Uniforms(&uniforms),
            Binding::Texture(&shadows.image, &tests),
            Binding::Texture(&shadows.image, &depths),
            Binding::Texture(&lightmap.0, &lightmap.1),
        ];
        let set = layouts.lighting.set("lighting", &bindings)?;
        Ok(Self { set, shadows })
    }
}
