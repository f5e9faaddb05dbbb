//! The forward renderer.
//!
//! [`Renderer::prepare`] does all that allocates or compiles, and gives a [`Plan`]. For each frame, [`Plan::update`] brings
//! the device to the frame's pose and draws the shadows that are stale, and [`Canvas::draw`] records the camera's passes.

mod ambient;
mod assets;
mod blending;
mod cache;
mod canvas;
mod culling;
#[cfg(feature = "custom-techniques")]
mod custom;
mod draws;
mod edits;
mod frame;
mod geometry;
mod groups;
mod landform;
mod lighting;
mod lightmap;
mod lights;
mod live;
mod material;
mod meter;
mod mips;
mod movers;
mod options;
mod passes;
mod permutation;
mod picture;
mod pipelines;
mod plan;
mod poser;
mod shadows;
mod shared;
mod statistics;
mod target;
#[cfg(test)]
mod tests;
mod textures;
mod traced;
mod updates;
mod view;

use std::sync::Arc;

use image::{Rgba32FImage, RgbaImage};

pub(crate) use canvas::Canvas;
pub use canvas::Shot;
pub use frame::Frame;
pub use options::{Aov, LightingSpace, ReflectionMethod, RenderOptions, TextureStorage};
pub(crate) use picture::Offscreen;
pub(crate) use pipelines::{PRECISE, format_for_display};
pub(crate) use plan::Plan;
#[cfg(feature = "viewer")]
pub(crate) use shared::COLOR_BANDS;
pub(crate) use statistics::forward_statistics;
pub use target::Target;

use crate::gpu::{Commands, Device};
use crate::scene::{Camera, Scene};
use crate::{Error, Gpu, Result};
use assets::Assets;
use pipelines::Pipelines;

/// Frames that the host may record while the device is still drawing earlier ones.
pub(crate) const FRAMES_IN_FLIGHT: usize = 2;

/// Draws scenes. It keeps pipelines, textures, geometry and shadow maps from one call to the next.
pub struct Renderer {
    uploads: Commands,
    assets: Assets,
    pipelines: Pipelines,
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

    /// A plan for a [`Canvas`] that is shown to the eye.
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
