//! Vulkan behind safe types. Nothing here knows a scene, and no other module calls Vulkan.
//!
//! Three rules make the types sound; docs/architecture.md gives the whole synchronization policy.
//! - Each Vulkan object has one owner, which keeps the device alive and destroys the object in `Drop`.
//! - Whatever refers to an object holds it: a view its image, a descriptor set its resources, and a command buffer all
//!   that it names, until the device has run it. So things may be dropped in any order, at any time.
//! - The host reaches a buffer's memory only while nothing else holds the buffer.
//!
//! Shaders are trusted: the types do not check the indices that they compute.
#![allow(unsafe_code)]

mod acceleration;
mod adapter;
mod barrier;
mod buffer;
#[cfg_attr(target_vendor = "apple", path = "no_capture.rs")]
mod capture;
mod commands;
mod compute;
mod descriptor;
mod device;
#[cfg(test)]
mod faults;
mod foreign;
#[cfg(test)]
pub(crate) mod heap;
mod image;
mod instance;
mod kernel;
mod memory;
mod options;
mod owned;
mod pace;
mod pipeline;
mod query;
mod quirks;
mod result;
mod specialize;
mod statistics;
#[cfg(feature = "viewer")]
mod swapchain;
mod system;
mod table;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use acceleration::{SceneStructure, ShapePlacement, ShapeStructure};
pub use adapter::DeviceInfo;
pub(crate) use barrier::Use;
pub(crate) use buffer::Buffer;
pub(crate) use capture::Capture;
pub(crate) use commands::{Attachment, Commands};
pub(crate) use compute::{Compute, Pending};
pub(crate) use descriptor::{Binding, DescriptorSet, SetLayout};
pub(crate) use device::Device;
#[cfg(test)]
pub(crate) use faults::Silent;
pub use foreign::{ForeignImage, RawDevice};
pub(crate) use image::{Image, ImageSpec, Sampler, SamplerSpec};
pub(crate) use kernel::{BoundKernel, Dispatch, GROUP_SIZE, Kernel, Kernels, kernel};
pub(crate) use memory::Place;
pub use options::GpuOptions;
pub(crate) use pipeline::{Attribute, Blend, Depth, GraphicsSpec, Pipeline, PipelineLayout, Shader, Stream, shader};
pub(crate) use statistics::ShaderStatistics;
#[cfg(feature = "viewer")]
pub(crate) use swapchain::{Surface, Swapchain};
pub(crate) use system::DRIVER_ADVICE;
pub(crate) use table::{Table, TableStorage};

use crate::{Error, Result};
use instance::Instance;
use result::{During, lock};

/// An open Vulkan device, which renderers and bakers share.
pub struct Gpu {
    pub(crate) device: Arc<Device>,
}

impl Gpu {
    /// Opens a device.
    pub fn new(options: &GpuOptions) -> Result<Self> {
        let instance = Instance::new(options.validate, &[])?;
        let adapter = adapter::choose(&instance, options, None)?;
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

    /// Like [`test`](Self::test), with tables bound as on hardware, whatever the driver.
    #[cfg(test)]
    pub(crate) fn test_with_storage_buffers<T>(body: impl FnOnce(&Self) -> T) -> T {
        Self::test_with(|adapter| adapter.quirks.texel_tables = false, body)
    }

    /// Like [`test`](Self::test), on a device with no optional feature but the one that frames need, which binds storage buffers of only this size.
    #[cfg(test)]
    pub(crate) fn test_on_least_device<T>(storage_bytes: u32, body: impl FnOnce(&Self) -> T) -> T {
        let reduce = |adapter: &mut adapter::Adapter| {
            adapter.features = ash::vk::PhysicalDeviceFeatures::default().draw_indirect_first_instance(true);
            adapter.quirks.texel_tables = false;
            adapter.info.ray_queries = false;
            let (limits, info) = (&mut adapter.properties.limits, &mut adapter.info);
            (limits.max_texel_buffer_elements, limits.max_storage_buffer_range) = (1 << 16, storage_bytes);
            limits.max_image_dimension2_d = 4096;
            (info.max_tessellation_level, info.max_anisotropy) = (0, 1);
            (info.timestamps, info.pipeline_statistics, info.wireframe) = (false, false, false);
        };
        Self::test_with(reduce, body)
    }

    /// Runs a test under validation, and fails it on any message or leak.
    #[cfg(test)]
    pub(crate) fn test<T>(body: impl FnOnce(&Self) -> T) -> T {
        Self::test_with(|_| (), body)
    }

    #[cfg(test)]
    fn test_with<T>(change: impl FnOnce(&mut adapter::Adapter), body: impl FnOnce(&Self) -> T) -> T {
        let open = || {
            let instance = Instance::new(true, &[])?;
            let mut adapter = adapter::choose(&instance, &GpuOptions::default(), None)?;
            change(&mut adapter);
            Device::new(instance, adapter, false)
        };
        let gpu = Self { device: open().unwrap_or_else(|error| panic!("{error}")) };
        let result = body(&gpu);
        gpu.close().unwrap_or_else(|error| panic!("{error}"));
        result
    }
}
