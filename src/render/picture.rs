//! Finished pictures of a plan, without a window.

use std::sync::Arc;

use ash::vk;
use image::{Rgba32FImage, RgbaImage};

use super::pipelines::{PRECISE, format_for_display};
use super::{Canvas, Plan, RenderOptions, Target};
use crate::Result;
use crate::gpu::Device;
use crate::scene::Camera;

pub struct Offscreen {
    pub target: Target,
    canvas: Canvas,
}

impl Offscreen {
    pub fn for_display(device: &Arc<Device>, options: &RenderOptions) -> Result<Self> {
        let format = Target::DISPLAY_FORMAT;
        Self::new(device, Canvas::new(device, options, format)?, format)
    }

    pub fn linear(device: &Arc<Device>, options: &RenderOptions) -> Result<Self> {
        Self::new(device, Canvas::new(device, options, PRECISE)?, PRECISE)
    }

    /// It takes the plans that are made for display, and gives their values before the tone curve.
    pub fn for_metering(device: &Arc<Device>, options: &RenderOptions) -> Result<Self> {
        Self::new(device, Canvas::drawn_in(device, options, format_for_display(options.aov), PRECISE)?, PRECISE)
    }

    fn new(device: &Arc<Device>, canvas: Canvas, format: vk::Format) -> Result<Self> {
        Ok(Self { target: Target::in_format(device, canvas.size(), format)?, canvas })
    }

    /// Waits for the last frame, and submits another.
    pub fn draw(&mut self, plan: &mut Plan, camera: &Camera) -> Result<()> {
        self.target.draw(|frame| frame.draw(&self.canvas, plan, &(*camera).into()))
    }

    pub fn display_picture(&mut self) -> Result<RgbaImage> {
        Ok(self.target.picture()?.into_rgba8())
    }

    pub fn linear_picture(&mut self) -> Result<Rgba32FImage> {
        Ok(self.target.picture()?.into_rgba32f())
    }
}
