//! Compute shaders, and their pipelines.

use std::ffi::CStr;
use std::sync::Arc;

use ash::vk;

use super::table::TableStorage;
use super::{Binding, Device, Pipeline, PipelineLayout, SetLayout, Shader};
use crate::Result;

/// Invocations in a workgroup, as in shaders/compute/kernel.glsl.
pub const GROUP_SIZE: u32 = 64;

/// A compute shader, compiled for each way of binding tables.
#[derive(Clone, Copy)]
pub struct Kernel {
    /// The label of its pass in a capture.
    pub name: &'static CStr,
    pub with_buffers: Shader<'static>,
    pub with_texels: Shader<'static>,
}

/// The [`Kernel`] with this label, compiled from this path under `shaders/`.
macro_rules! kernel {
    ($name:literal, $path:literal) => {
        $crate::gpu::Kernel {
            name: $name,
            with_buffers: $crate::gpu::shader!($path),
            with_texels: $crate::gpu::Shader {
                path: $path,
                spirv: include_bytes!(concat!(env!("OUT_DIR"), "/shaders/", $path, ".texels.spv")),
            },
        }
    };
}
pub(crate) use kernel;

/// One run of a kernel. Its inputs take the first bindings, in order, and its outputs the rest.
#[derive(Clone, Copy)]
pub struct Dispatch<'a> {
    pub kernel: Kernel,
    /// The value of each specialization constant, by `constant_id`.
    pub constants: &'a [u32],
    pub inputs: &'a [&'a TableStorage],
    /// The kernel may read these as well.
    pub outputs: &'a [&'a TableStorage],
}

impl Dispatch<'_> {
    pub(super) fn bindings(&self) -> Vec<Binding<'_>> {
        let inputs = self.inputs.iter().map(|table| table.as_input());
        inputs.chain(self.outputs.iter().map(|table| table.as_output())).collect()
    }
}

/// The push constants: the range of invocations, then the kernel's own parameters.
pub(super) type Pushed = [u32; 32];

pub(super) struct Compiled {
    pub pipeline: Pipeline,
    pub layout: PipelineLayout,
    pub set_layout: SetLayout,
}

impl Compiled {
    pub fn new(device: &Arc<Device>, dispatch: &Dispatch) -> Result<Self> {
        let Kernel { with_buffers, with_texels, .. } = dispatch.kernel;
        let shader = if device.quirks().texel_tables { with_texels } else { with_buffers };
        let (stages, kinds) =
            (vk::ShaderStageFlags::COMPUTE, Vec::from_iter(dispatch.bindings().iter().map(Binding::kind)));
        let set_layout = SetLayout::new(device, shader.path, stages, &kinds)?;
        let layout = PipelineLayout::new::<Pushed>(device, shader.path, stages, &[&set_layout])?;
        Ok(Self { pipeline: Pipeline::compute(&layout, shader, dispatch.constants)?, layout, set_layout })
    }
}
