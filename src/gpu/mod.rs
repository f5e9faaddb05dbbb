//! Vulkan behind safe types. Nothing here knows a scene, and no other module uses `unsafe`.
//!
//! Two rules make the types safe to use; docs/architecture.md gives the whole synchronization policy.
//! - Each Vulkan object has one owner, which keeps the device alive and destroys the object in `Drop`.
//! - `Drop` first waits for all work submitted so far, so an object need only outlive the *submission* of the
//!   commands that name it.
#![allow(unsafe_code)]

mod adapter;
mod barrier;
mod buffer;
mod capture;
mod commands;
mod descriptor;
mod device;
#[cfg(test)]
pub(crate) mod heap;
mod image;
mod instance;
mod kernel;
mod memory;
mod owned;
mod pipeline;
mod query;
mod quirks;
#[cfg(feature = "viewer")]
mod swapchain;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use ash::vk;

pub use adapter::DeviceInfo;
pub(crate) use barrier::Use;
pub(crate) use buffer::{Buffer, TexelBuffer};
pub(crate) use capture::Capture;
pub(crate) use commands::{Attachment, Commands};
pub(crate) use descriptor::{Binding, DescriptorSet, SetLayout};
pub(crate) use device::Device;
pub(crate) use image::{Image, ImageSpec, Sampler, SamplerSpec};
pub(crate) use kernel::Kernel;
pub(crate) use memory::Place;
pub(crate) use pipeline::{Blend, Depth, GraphicsSpec, Pipeline, PipelineLayout, Shader, shader};
#[cfg(feature = "viewer")]
pub(crate) use swapchain::{Surface, Swapchain};

use crate::{Error, Result};
use instance::Instance;

/// Which device to open, and how.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct GpuOptions {
    /// An index from [`Gpu::devices`], or part of a device's name. `None` takes the fastest kind that fits.
    pub device: Option<String>,
    /// Whether to run under the validation layer, with its synchronization checks.
    pub validate: bool,
}

/// An open Vulkan device, which renderers and bakers share.
pub struct Gpu {
    pub(crate) device: Arc<Device>,
}

impl Gpu {
    /// Opens a device.
    pub fn new(options: &GpuOptions) -> Result<Self> {
        let instance = Instance::new(options.validate, &[])?;
        let adapter = adapter::choose(&instance, options.device.as_deref(), None)?;
        Ok(Self { device: Device::new(instance, adapter, false)? })
    }

    /// Every Vulkan device on the machine, whether it fits or not.
    pub fn devices() -> Result<Vec<DeviceInfo>> {
        let instance = Instance::new(false, &[])?;
        Ok(adapter::list(&instance, None)?.into_iter().map(|adapter| adapter.info).collect())
    }

    /// The open device.
    pub fn info(&self) -> &DeviceInfo {
        self.device.info()
    }

    /// Closes the device, and fails if validation reported anything or something still holds the device.
    /// Drop renderers and bakers first.
    pub fn close(self) -> Result<()> {
        let messages = self.device.instance.messages.clone();
        match Arc::try_unwrap(self.device) {
            Ok(device) => drop(device),
            Err(device) => {
                messages.push(format!("objects outlive the device; its allocations: {:?}", device.allocation_names()));
            }
        }
        Some(messages.take()).filter(|all| !all.is_empty()).map_or(Ok(()), |all| Err(Error::Validation(all)))
    }

    /// Runs a test under validation, and fails it on any message or leak.
    #[cfg(test)]
    pub(crate) fn test<T>(body: impl FnOnce(&Self) -> T) -> T {
        let gpu = Self::new(&GpuOptions { device: None, validate: true }).unwrap_or_else(|error| panic!("{error}"));
        let result = body(&gpu);
        gpu.close().unwrap_or_else(|error| panic!("{error}"));
        result
    }
}

/// Turns a Vulkan result code into an [`Error`] that says what was being attempted.
trait During<T> {
    fn during(self, what: &str) -> Result<T>;
}

impl<T> During<T> for std::result::Result<T, vk::Result> {
    fn during(self, what: &str) -> Result<T> {
        self.map_err(|code| match code {
            vk::Result::ERROR_OUT_OF_DEVICE_MEMORY | vk::Result::ERROR_OUT_OF_HOST_MEMORY => {
                Error::OutOfMemory(what.to_owned())
            }
            vk::Result::ERROR_DEVICE_LOST => Error::DeviceLost,
            _ => Error::Vulkan(format!("{what}: {code} ({code:?})")),
        })
    }
}

/// No mutex here guards state that a panic could leave half changed, so poisoning is ignored.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
