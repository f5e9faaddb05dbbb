//! Shaders and pipelines.

use std::sync::Arc;

use ash::vk;

use super::owned::Owned;
use super::specialize::specialize;
use super::{Device, SetLayout};
use crate::Result;

/// SPIR-V from shaderc, and the path that names it and its stage.
#[derive(Clone, Copy)]
pub struct Shader<'a> {
    pub path: &'static str,
    pub spirv: &'a [u8],
}

/// The [`Shader`] compiled from this path under `shaders/`.
macro_rules! shader {
    ($path:literal) => {
        $crate::gpu::Shader { path: $path, spirv: include_bytes!(concat!(env!("OUT_DIR"), "/shaders/", $path, ".spv")) }
    };
    // A stage that draws materials has a second form, for layered ones.
    ($path:literal, $is_layered:expr) => {{
        let layered = include_bytes!(concat!(env!("OUT_DIR"), "/shaders/", $path, ".layered.spv"));
        if $is_layered { $crate::gpu::Shader { path: $path, spirv: layered } } else { $crate::gpu::shader!($path) }
    }};
}
pub(crate) use shader;

impl Shader<'_> {
    fn stage(&self) -> vk::ShaderStageFlags {
        match self.path.rsplit('.').next() {
            Some("vert") => vk::ShaderStageFlags::VERTEX,
            Some("tesc") => vk::ShaderStageFlags::TESSELLATION_CONTROL,
            Some("tese") => vk::ShaderStageFlags::TESSELLATION_EVALUATION,
            Some("frag") => vk::ShaderStageFlags::FRAGMENT,
            _ => vk::ShaderStageFlags::COMPUTE,
        }
    }

    fn module(&self, device: &Arc<Device>, constants: &[u32]) -> Result<Owned<vk::ShaderModule>> {
        // `include_bytes!` promises no alignment.
        let mut words: Vec<u32> = bytemuck::pod_collect_to_vec(self.spirv);
        if device.quirks().needs_plain_constants {
            words = specialize(&words, constants);
        }
        let info = vk::ShaderModuleCreateInfo::default().code(&words);
        // SAFETY: the code is shaderc's output, with other constants at most.
        Owned::new(device, self.path, unsafe { device.raw.create_shader_module(&info, None) })
    }
}

pub struct PipelineLayout {
    pub(super) raw: Arc<Owned<vk::PipelineLayout>>,
    pub(super) stages: vk::ShaderStageFlags,
    pub(super) push_bytes: usize,
}

impl PipelineLayout {
    /// `Push` is the block of push constants that `stages` read.
    pub fn new<Push>(
        device: &Arc<Device>,
        name: &str,
        stages: vk::ShaderStageFlags,
        sets: &[&SetLayout],
    ) -> Result<Self> {
        const { assert!(size_of::<Push>() <= 128, "Vulkan guarantees 128 bytes of push constants") };
        let sets: Vec<_> = sets.iter().map(|set| *set.raw).collect();
        let ranges = [vk::PushConstantRange { stage_flags: stages, offset: 0, size: size_of::<Push>() as u32 }];
        let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&sets).push_constant_ranges(&ranges);
        // SAFETY: the set layouts are live.
        let raw = Owned::new(device, name, unsafe { device.raw.create_pipeline_layout(&info, None) })?;
        Ok(Self { raw: Arc::new(raw), stages, push_bytes: size_of::<Push>() })
    }

    pub(super) fn bind_point(&self) -> vk::PipelineBindPoint {
        match self.stages {
            vk::ShaderStageFlags::COMPUTE => vk::PipelineBindPoint::COMPUTE,
            _ => vk::PipelineBindPoint::GRAPHICS,
        }
    }
}

/// Depth is reversed, so the test passes what is at least as great.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Depth {
    #[default]
    NoAttachment,
    Test,
    TestAndWrite,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Blend {
    #[default]
    Replace,
    /// Over what is there, with premultiplied alpha.
    Over,
    /// The colour that is there is multiplied, and its alpha stays.
    Multiply,
}

/// A vertex buffer's layout.
pub struct Stream {
    pub stride: usize,
    /// Whether it steps once for each instance or for each vertex.
    pub rate: vk::VertexInputRate,
    pub attributes: Vec<Attribute>,
}

#[derive(Clone, Copy)]
pub struct Attribute {
    pub location: u32,
    pub format: vk::Format,
    pub offset: usize,
}

#[derive(Default)]
pub struct GraphicsSpec<'a> {
    pub shaders: &'a [Shader<'a>],
    /// The value of each specialization constant, by `constant_id`.
    pub constants: &'a [u32],
    /// One for each vertex buffer.
    pub streams: &'a [Stream],
    pub color: Option<vk::Format>,
    pub blend: Blend,
    pub depth: Depth,
    pub samples: u32,
    /// Whether each sample is shaded on its own, where the device can.
    pub shades_samples: bool,
    pub culled: vk::CullModeFlags,
    /// Whether fronts are clockwise, as they are on a mirrored mesh.
    pub is_mirrored: bool,
    pub lines: bool,
}

pub struct Pipeline {
    pub(super) raw: Arc<Owned<vk::Pipeline>>,
    pub(super) bind_point: vk::PipelineBindPoint,
}

impl GraphicsSpec<'_> {
    fn vertex_input(&self) -> (Vec<vk::VertexInputBindingDescription>, Vec<vk::VertexInputAttributeDescription>) {
        let mut bindings = Vec::new();
        let mut attributes = Vec::new();
        for (binding, stream) in (0..).zip(self.streams) {
            let stride = stream.stride as u32;
            bindings.push(vk::VertexInputBindingDescription { binding, stride, input_rate: stream.rate });
            for &Attribute { location, format, offset } in &stream.attributes {
                let offset = offset as u32;
                attributes.push(vk::VertexInputAttributeDescription { location, binding, format, offset });
            }
        }
        (bindings, attributes)
    }

    fn rasterization(&self) -> vk::PipelineRasterizationStateCreateInfo<'static> {
        vk::PipelineRasterizationStateCreateInfo::default()
            .polygon_mode(if self.lines { vk::PolygonMode::LINE } else { vk::PolygonMode::FILL })
            .cull_mode(self.culled)
            .front_face(if self.is_mirrored { vk::FrontFace::CLOCKWISE } else { vk::FrontFace::COUNTER_CLOCKWISE })
            // Lines are pulled forward, in front of the faces that they outline.
            .depth_bias_enable(self.lines)
            .depth_bias_constant_factor(64.0)
            .depth_bias_slope_factor(1.0)
            .line_width(1.0)
    }
}

impl Pipeline {
    pub fn compute(layout: &PipelineLayout, shader: Shader, constants: &[u32]) -> Result<Self> {
        Self::build(layout, shader.path, &[shader], constants, |device, stages| {
            let info = vk::ComputePipelineCreateInfo::default()
                .flags(device.pipeline_flags())
                .stage(stages[0])
                .layout(**layout.raw);
            // SAFETY: the module and the layout are live.
            unsafe { device.raw.create_compute_pipelines(device.pipeline_cache, &[info], None) }
        })
    }

    pub fn graphics(layout: &PipelineLayout, name: &str, spec: &GraphicsSpec) -> Result<Self> {
        let (bindings, attributes) = spec.vertex_input();
        let vertices = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(&bindings)
            .vertex_attribute_descriptions(&attributes);
        let tessellates =
            spec.shaders.iter().any(|shader| shader.stage() == vk::ShaderStageFlags::TESSELLATION_CONTROL);
        let topology =
            if tessellates { vk::PrimitiveTopology::PATCH_LIST } else { vk::PrimitiveTopology::TRIANGLE_LIST };
        let assembly = vk::PipelineInputAssemblyStateCreateInfo::default().topology(topology);
        let tessellation = vk::PipelineTessellationStateCreateInfo::default().patch_control_points(3);
        let viewports = vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
        let raster = spec.rasterization();
        let multisample = vk::PipelineMultisampleStateCreateInfo::default()
            .rasterization_samples(vk::SampleCountFlags::from_raw(spec.samples.max(1)))
            .sample_shading_enable(spec.shades_samples && layout.raw.device.shades_samples())
            .min_sample_shading(1.0);
        let depth = vk::PipelineDepthStencilStateCreateInfo::default()
            .depth_test_enable(spec.depth != Depth::NoAttachment)
            .depth_write_enable(spec.depth == Depth::TestAndWrite)
            .depth_compare_op(vk::CompareOp::GREATER_OR_EQUAL);
        let blend = spec.color.map(|_| spec.blend.state());
        let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(blend.as_slice());
        let dynamic = [vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR];
        let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&dynamic);
        let mut formats = vk::PipelineRenderingCreateInfo::default().color_attachment_formats(spec.color.as_slice());
        if spec.depth != Depth::NoAttachment {
            formats.depth_attachment_format = vk::Format::D32_SFLOAT;
        }

        Self::build(layout, name, spec.shaders, spec.constants, |device, stages| {
            let info = vk::GraphicsPipelineCreateInfo::default()
                .flags(device.pipeline_flags())
                .stages(stages)
                .vertex_input_state(&vertices)
                .input_assembly_state(&assembly)
                .tessellation_state(&tessellation)
                .viewport_state(&viewports)
                .rasterization_state(&raster)
                .multisample_state(&multisample)
                .depth_stencil_state(&depth)
                .color_blend_state(&blend)
                .dynamic_state(&dynamic)
                .layout(**layout.raw)
                .push_next(&mut formats);
            // SAFETY: every state, module and the layout are live.
            unsafe { device.raw.create_graphics_pipelines(device.pipeline_cache, &[info], None) }
        })
    }

    fn build(
        layout: &PipelineLayout,
        name: &str,
        shaders: &[Shader],
        constants: &[u32],
        create: impl FnOnce(&Device, &[vk::PipelineShaderStageCreateInfo]) -> Created,
    ) -> Result<Self> {
        let device = &layout.raw.device;
        let modules = shaders.iter().map(|shader| shader.module(device, constants)).collect::<Result<Vec<_>>>()?;
        let entry = |constant_id| vk::SpecializationMapEntry { constant_id, offset: 4 * constant_id, size: 4 };
        let entries: Vec<_> = (0..constants.len() as u32).map(entry).collect();
        let constants = vk::SpecializationInfo::default().map_entries(&entries).data(bytemuck::cast_slice(constants));
        let stage = vk::PipelineShaderStageCreateInfo::default().name(c"main").specialization_info(&constants);
        let stages: Vec<_> =
            shaders.iter().zip(&modules).map(|(shader, module)| stage.stage(shader.stage()).module(**module)).collect();
        let created = create(device, &stages).map(|pipelines| pipelines[0]).map_err(|(_, code)| code);
        Ok(Self { raw: Arc::new(Owned::new(device, name, created)?), bind_point: layout.bind_point() })
    }
}

type Created = std::result::Result<Vec<vk::Pipeline>, (Vec<vk::Pipeline>, vk::Result)>;

impl Blend {
    fn state(self) -> vk::PipelineColorBlendAttachmentState {
        use vk::BlendFactor as Factor;
        let (source, color, alpha) = match self {
            Self::Multiply => (Factor::ZERO, Factor::SRC_COLOR, Factor::ONE),
            _ => (Factor::ONE, Factor::ONE_MINUS_SRC_ALPHA, Factor::ONE_MINUS_SRC_ALPHA),
        };
        vk::PipelineColorBlendAttachmentState::default()
            .color_write_mask(vk::ColorComponentFlags::RGBA)
            .blend_enable(self != Self::Replace)
            .src_color_blend_factor(source)
            .dst_color_blend_factor(color)
            .src_alpha_blend_factor(source)
            .dst_alpha_blend_factor(alpha)
    }
}
