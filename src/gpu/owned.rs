//! The single owner of a Vulkan object.

use std::ops::Deref;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;

use super::{Device, During};
use crate::Result;

/// Keeps an object alive, whatever its type.
pub type Hold = Arc<dyn Send + Sync>;

pub struct Owned<H: Destroy> {
    handle: H,
    pub device: Arc<Device>,
}

impl<H: Destroy> Owned<H> {
    /// Takes over, and names, what a `vkCreate` call on `device` returned.
    pub fn new(device: &Arc<Device>, name: &str, created: VkResult<H>) -> Result<Self> {
        let handle = created.during(name)?;
        device.name(handle, name);
        Ok(Self { handle, device: device.clone() })
    }
}

impl<H: Destroy> Deref for Owned<H> {
    type Target = H;

    fn deref(&self) -> &H {
        &self.handle
    }
}

impl<H: Destroy> Drop for Owned<H> {
    fn drop(&mut self) {
        // SAFETY: this is the only owner, and a command buffer that names the object holds it until it has run.
        unsafe { self.handle.destroy(&self.device.raw) }
    }
}

pub trait Destroy: vk::Handle + Copy {
    /// # Safety
    /// The object must belong to `device` and be out of use.
    unsafe fn destroy(self, device: &ash::Device);
}

macro_rules! destroyed_by {
    ($($handle:ident => $function:ident),+) => {$(
        impl Destroy for vk::$handle {
                    unsafe fn destroy(self, device: &ash::Device) {
                // SAFETY: passed on to the caller.
                unsafe { device.$function(self, None) }
            }
        }
    )+};
}

destroyed_by!(
    Buffer => destroy_buffer,
    BufferView => destroy_buffer_view,
    CommandPool => destroy_command_pool,
    DescriptorPool => destroy_descriptor_pool,
    DescriptorSetLayout => destroy_descriptor_set_layout,
    Image => destroy_image,
    ImageView => destroy_image_view,
    Pipeline => destroy_pipeline,
    PipelineLayout => destroy_pipeline_layout,
    QueryPool => destroy_query_pool,
    Sampler => destroy_sampler,
    Semaphore => destroy_semaphore,
    ShaderModule => destroy_shader_module
);
