//! Frames without a window.

use std::sync::Arc;

use ash::vk;
use bytemuck::Pod;
use image::{ImageBuffer, Pixel, Rgba32FImage, RgbaImage};

use super::pipelines::{PRECISE, format_for_display};
use super::{Canvas, Layout, Plan, RenderOptions};
use crate::gpu::{Buffer, Commands, Device, Image, ImageSpec, Use};
use crate::scene::Camera;
use crate::{Error, Result};

pub struct Offscreen {
    pub commands: Commands,
    canvas: Canvas,
    output: Image,
}

impl Offscreen {
    pub fn for_display(device: &Arc<Device>, options: &RenderOptions) -> Result<Self> {
        let format = vk::Format::R8G8B8A8_UNORM;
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
        let output = Image::new(
            device,
            "picture",
            ImageSpec::target(format, canvas.size(), 1, vk::ImageUsageFlags::TRANSFER_SRC),
        )?;
        Ok(Self { commands: Commands::new(device, "frame")?, canvas, output })
    }

    /// Waits for the last frame, and submits another.
    pub fn draw(&mut self, plan: &mut Plan, camera: &Camera) -> Result<()> {
        self.record(std::slice::from_mut(plan), Layout::WHOLE, camera)?;
        self.commands.submit()
    }

    /// As [`Canvas::draw`]; the caller submits.
    pub fn record(&mut self, plans: &mut [Plan], layout: Layout, camera: &Camera) -> Result<()> {
        camera.check()?;
        plans.iter().try_for_each(|plan| plan.draw_shadows(camera).map(drop))?;
        self.commands.begin()?;
        self.commands.recycle(&self.output, Use::CopySource, Use::ColorTarget);
        self.canvas.draw(&mut self.commands, plans, layout, camera, &self.output);
        self.commands.transition(&self.output, Use::ColorTarget, Use::CopySource);
        Ok(())
    }

    pub fn display_picture(&mut self) -> Result<RgbaImage> {
        self.picture()
    }

    pub fn linear_picture(&mut self) -> Result<Rgba32FImage> {
        self.picture()
    }

    fn picture<P: Pixel<Subpixel: Pod>>(&mut self) -> Result<ImageBuffer<P, Vec<P::Subpixel>>> {
        let size = self.output.size();
        let values = 4 * size.x as usize * size.y as usize;
        let mut pixels = Buffer::readback(self.commands.device(), "picture", values * size_of::<P::Subpixel>())?;
        self.commands.run(|commands| {
            commands.read_image(&self.output, &pixels);
            Ok(())
        })?;
        ImageBuffer::from_raw(size.x, size.y, pixels.read(values).to_vec())
            .ok_or_else(|| Error::OutOfMemory("the picture".into()))
    }
}
