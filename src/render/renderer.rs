//! Makes plans from scenes, and keeps what one plan can pass on to the next.

use std::sync::Arc;

use image::{Rgba32FImage, RgbaImage};

use super::RenderOptions;
use super::assets::Assets;
use super::picture::Offscreen;
use super::pipelines::{self, Pipelines};
use super::plan::Plan;
use crate::gpu::{Commands, Device};
use crate::scene::{Camera, Scene};
use crate::{Error, Gpu, Result};

/// Draws scenes. It keeps pipelines, textures, geometry and shadow maps from one call to the next.
pub struct Renderer {
    pub(super) uploads: Commands,
    pub(super) assets: Assets,
    pub(super) pipelines: Pipelines,
}

impl Renderer {
    /// A renderer on `gpu`.
    pub fn new(gpu: &Gpu) -> Result<Self> {
        if !gpu.device.can_draw_frames() {
            let name = &gpu.info().name;
            return Err(Error::Unsupported(format!(
                "{name} lacks drawIndirectFirstInstance, so it can bake but not draw"
            )));
        }
        Ok(Self {
            uploads: Commands::new(&gpu.device, "uploads")?,
            assets: Assets::default(),
            pipelines: Pipelines::new(&gpu.device)?,
        })
    }

    /// A picture for the eye: exposed, tone-mapped and in sRGB.
    pub fn render(&mut self, scene: &Scene, camera: &Camera, options: &RenderOptions) -> Result<RgbaImage> {
        let mut offscreen = Offscreen::for_display(self.device(), options)?;
        offscreen.draw(&mut self.prepare(scene, options)?, camera)?;
        offscreen.display_picture()
    }

    /// The values themselves, in 32-bit floats, with coverage in alpha.
    pub fn render_linear(&mut self, scene: &Scene, camera: &Camera, options: &RenderOptions) -> Result<Rgba32FImage> {
        Ok(self.render_linear_views(scene, &[*camera], options)?.remove(0))
    }

    pub(crate) fn render_linear_views(
        &mut self,
        scene: &Scene,
        cameras: &[Camera],
        options: &RenderOptions,
    ) -> Result<Vec<Rgba32FImage>> {
        let mut offscreen = Offscreen::linear(self.device(), options)?;
        let mut plan = self.prepare_in(scene, options, pipelines::PRECISE)?;
        cameras
            .iter()
            .map(|camera| offscreen.draw(&mut plan, camera).and_then(|()| offscreen.linear_picture()))
            .collect()
    }

    /// A plan for a [`Canvas`](super::Canvas) that is shown to the eye.
    pub(crate) fn prepare(&mut self, scene: &Scene, options: &RenderOptions) -> Result<Plan> {
        self.prepare_in(scene, options, pipelines::format_for_display(options.aov))
    }

    /// A plan that draws in this colour format.
    pub(crate) fn prepare_in(
        &mut self,
        scene: &Scene,
        options: &RenderOptions,
        format: ash::vk::Format,
    ) -> Result<Plan> {
        scene.check_with_lightmap()?;
        options.check()?;
        let plan = self
            .uploads
            .run(|uploads| Plan::new(uploads, &mut self.assets, &mut self.pipelines, scene, options, format));
        // After a failure, the caches may hold resources whose uploads were never submitted.
        if plan.is_ok() {
            self.assets.forget_unused()
        } else {
            self.assets = Assets::default()
        }
        plan
    }

    pub(crate) fn device(&self) -> &Arc<Device> {
        self.uploads.device()
    }
}
