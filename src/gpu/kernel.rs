//! A compute pipeline together with its resources.

use std::sync::Arc;

use ash::vk;
use bytemuck::Pod;

use super::{Binding, Commands, DescriptorSet, Device, Pipeline, PipelineLayout, SetLayout, Shader};
use crate::Result;

/// Invocations in a workgroup: a whole number of subgroups on every device.
const GROUP_SIZE: u32 = 64;

pub struct Kernel {
    pipeline: Pipeline,
    pub layout: PipelineLayout,
    set: DescriptorSet,
    _set_layout: SetLayout,
}

impl Kernel {
    /// `bindings` fill set 0, and must outlive the kernel. `varying` is the layout of a set 1 that the caller binds.
    pub fn new<Push>(
        device: &Arc<Device>,
        shader: Shader,
        constants: &[u32],
        bindings: &[Binding],
        varying: Option<&SetLayout>,
    ) -> Result<Self> {
        let stages = vk::ShaderStageFlags::COMPUTE;
        let set_layout =
            SetLayout::new(device, shader.path, stages, &Vec::from_iter(bindings.iter().map(Binding::kind)))?;
        let sets: Vec<_> = [&set_layout].into_iter().chain(varying).collect();
        let layout = PipelineLayout::new::<Push>(device, shader.path, stages, &sets)?;
        let (pipeline, set) = (Pipeline::compute(&layout, shader, constants)?, set_layout.set(shader.path, bindings)?);
        Ok(Self { pipeline, layout, set, _set_layout: set_layout })
    }

    pub fn run(&self, commands: &mut Commands, push: &impl Pod, invocations: u32) {
        commands.bind_pipeline(&self.pipeline);
        commands.bind_set(&self.layout, 0, &self.set);
        commands.push(&self.layout, push);
        commands.dispatch(invocations, GROUP_SIZE);
    }
}
