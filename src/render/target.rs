//! An image that frames are drawn into.

use std::sync::Arc;

use ash::vk;
use bytemuck::Pod;
use glam::UVec2;
use image::{DynamicImage, ImageBuffer, Pixel, Rgba};

use super::frame::Frame;
use super::pipelines::PRECISE;
use crate::gpu::{Buffer, Commands, Device, ForeignImage, Image, ImageSpec, Use};
use crate::{Error, Gpu, RenderOptions, Result};

/// An image on the device that frames are drawn into, one after another.
pub struct Target {
    /// It waits for the device when it is dropped, so it goes before the image, which may be a program's.
    pub(crate) commands: Commands,
    image: Image,
    has_frame: bool,
}

impl Target {
    pub(crate) const DISPLAY_FORMAT: vk::Format = vk::Format::R8G8B8A8_UNORM;

    /// For pictures for the eye: exposed, tone-mapped and in sRGB.
    pub fn new(gpu: &Gpu, size: UVec2) -> Result<Self> {
        Self::in_format(&gpu.device, size, Self::DISPLAY_FORMAT)
    }

    /// For the values themselves, in 32-bit floats, with coverage in alpha.
    pub fn linear(gpu: &Gpu, size: UVec2) -> Result<Self> {
        Self::in_format(&gpu.device, size, PRECISE)
    }

    /// For frames in a program's own image.
    pub fn of_image(gpu: &Gpu, ForeignImage(image): ForeignImage) -> Result<Self> {
        if !Arc::ptr_eq(image.device(), &gpu.device) {
            return Err(Error::Invalid("the image belongs to another Gpu".into()));
        }
        Ok(Self { commands: Commands::new(&gpu.device, "frame")?, image, has_frame: false })
    }

    pub(crate) fn in_format(device: &Arc<Device>, size: UVec2, format: vk::Format) -> Result<Self> {
        RenderOptions { size, ..RenderOptions::default() }.check()?;
        let spec = ImageSpec::target(format, size, 1, vk::ImageUsageFlags::TRANSFER_SRC);
        Ok(Self {
            commands: Commands::new(device, "frame")?,
            image: Image::new(device, "picture", spec)?,
            has_frame: false,
        })
    }

    /// Waits for the last frame, has `record` draw another, and submits that without waiting for it.
    pub fn draw(&mut self, record: impl FnOnce(&mut Frame) -> Result<()>) -> Result<()> {
        self.commands.begin()?;
        self.commands.recycle(&self.image, Use::CopySource, Use::ColorTarget);
        let mut frame = Frame::new(&mut self.commands, &self.image, 0);
        record(&mut frame)?;
        frame.clear_if_blank();
        self.commands.transition(&self.image, Use::ColorTarget, Use::CopySource);
        self.commands.submit()?;
        self.has_frame = true;
        Ok(())
    }

    /// Waits until the device has drawn the last frame.
    pub fn wait(&mut self) -> Result<()> {
        self.commands.wait()
    }

    /// Waits for the last frame, and copies it to the host.
    pub fn picture(&mut self) -> Result<DynamicImage> {
        match self.image.spec().format {
            _ if !self.has_frame => Err(Error::Invalid("no frame has been drawn into the target".into())),
            PRECISE => self.pixels::<Rgba<f32>>().map(DynamicImage::from),
            Self::DISPLAY_FORMAT => self.pixels::<Rgba<u8>>().map(DynamicImage::from),
            other => Err(Error::Unsupported(format!("an image of the format {other:?} cannot be read back"))),
        }
    }

    fn pixels<P: Pixel<Subpixel: Pod>>(&mut self) -> Result<ImageBuffer<P, Vec<P::Subpixel>>> {
        let size = self.image.size();
        let values = 4 * size.x as usize * size.y as usize;
        let mut pixels = Buffer::readback(self.commands.device(), "picture", values * size_of::<P::Subpixel>())?;
        self.commands.run(|commands| {
            commands.read_image(&self.image, &pixels);
            Ok(())
        })?;
        ImageBuffer::from_raw(size.x, size.y, pixels.read(values).to_vec())
            .ok_or_else(|| Error::OutOfMemory("the picture".into()))
    }
}
