//! The attachments of a frame, and the order of its passes.

use std::sync::Arc;

use ash::vk;
use glam::{UVec2, Vec4};

use super::draws::Stage;
use super::pipelines::{PRECISE, format_for_display};
use super::plan::Plan;
use super::{Aov, RenderOptions, shared};
use crate::Result;
use crate::gpu::{
    Attachment, Binding, Commands, DescriptorSet, Device, GraphicsSpec, Image, ImageSpec, Pipeline, PipelineLayout,
    Sampler, SamplerSpec, SetLayout, Use, shader,
};
use crate::scene::Camera;

/// How a frame uses its canvas.
#[derive(Clone, Copy)]
pub struct Layout {
    /// Where a second plan takes over, as a fraction of the width.
    pub split: f32,
    /// The picture is drawn this many times smaller each way.
    pub shrink: u32,
}

impl Layout {
    pub const WHOLE: Self = Self { split: 0.5, shrink: 1 };

    fn size_in(self, canvas: &Canvas) -> UVec2 {
        (canvas.size() / self.shrink).max(UVec2::ONE)
    }
}

/// Frames in flight share one canvas: each frame's first barriers wait for the last frame's use of it.
pub struct Canvas {
    color: Image,
    depth: Image,
    aov: Aov,
    resolve: Pipeline,
    layout: PipelineLayout,
    source: DescriptorSet,
}

impl Canvas {
    /// `output` is the format of the images that it is resolved into: [`PRECISE`] for values, any other for display.
    pub fn new(device: &Arc<Device>, options: &RenderOptions, output: vk::Format) -> Result<Self> {
        Self::drawn_in(
            device,
            options,
            if output == PRECISE { PRECISE } else { format_for_display(options.aov) },
            output,
        )
    }

    pub(super) fn drawn_in(
        device: &Arc<Device>,
        options: &RenderOptions,
        format: vk::Format,
        output: vk::Format,
    ) -> Result<Self> {
        options.check()?;
        let (for_display, stages) = (output != PRECISE, vk::ShaderStageFlags::FRAGMENT);
        let target = |name, format, also| {
            Image::new(device, name, ImageSpec::target(format, options.size, options.samples, also))
        };
        let color = target("scene colour", format, vk::ImageUsageFlags::SAMPLED)?;
        let depth = target("scene depth", vk::Format::D32_SFLOAT, vk::ImageUsageFlags::empty())?;

        let sampler = Sampler::new(device, "resolve", SamplerSpec::NEAREST)?;
        let source_layout = SetLayout::new(device, "resolve", stages, &[vk::DescriptorType::COMBINED_IMAGE_SAMPLER])?;
        let source = source_layout.set("resolve", &[Binding::Texture(&color, &sampler)])?;
        let layout = PipelineLayout::new::<shared::Display>(device, "resolve", stages, &[&source_layout])?;
        let fragment =
            if options.samples == 1 { shader!("display/one_sample.frag") } else { shader!("display/multisample.frag") };
        let spec = GraphicsSpec {
            shaders: &[shader!("display/screen.vert"), fragment],
            constants: &[options.samples, for_display.into(), options.aov as u32],
            color: Some(output),
            ..GraphicsSpec::default()
        };
        let resolve = Pipeline::graphics(&layout, "resolve", &spec)?;
        Ok(Self { color, depth, aov: options.aov, resolve, layout, source })
    }

    pub fn size(&self) -> UVec2 {
        self.color.size()
    }

    /// Whether a plan's pipelines draw what this canvas holds and resolves.
    pub fn suits(&self, plan: &Plan) -> bool {
        (self.color.spec().format, self.color.spec().samples, self.aov) == plan.output()
    }

    /// Records a frame into `output`, which must be in [`Use::ColorTarget`]. Two plans share the picture.
    /// Each must have [drawn its shadows](Plan::draw_shadows) for this camera.
    pub fn draw(&self, commands: &mut Commands, plans: &mut [Plan], layout: Layout, camera: &Camera, output: &Image) {
        plans.iter_mut().for_each(|plan| plan.draws.sort_blended(camera.eye));
        let size = layout.size_in(self);
        let split = if plans.len() > 1 { (layout.split.clamp(0.0, 1.0) * size.x as f32) as u32 } else { size.x };
        let draw = |commands: &mut Commands, stages: &[Stage]| {
            commands.viewport(UVec2::ZERO, size);
            for (plan, (from, to)) in plans.iter().zip([(0, split), (split, size.x)]) {
                commands.scissor(UVec2::new(from, 0), UVec2::new(to - from, size.y));
                let view = plan.view(camera, size);
                stages.iter().for_each(|&stage| plan.draw(commands, stage, &view));
            }
        };

        commands.recycle(&self.color, Use::Sampled, Use::ColorTarget);
        commands.recycle(&self.depth, Use::DepthTarget, Use::DepthTarget);
        let mut depth = Attachment { image: &self.depth, clear: Some(Vec4::ZERO), store: true };
        if plans.iter().any(|plan| !plan.draws.of(Stage::Depth).is_empty()) {
            commands.pass(c"depth", |commands| {
                commands.render(None, Some(depth), |commands| draw(commands, &[Stage::Depth]))
            });
            commands.transition(&self.depth, Use::DepthTarget, Use::DepthTarget);
            depth.clear = None;
        }
        let color = Attachment { image: &self.color, clear: Some(plans[0].background().extend(0.0)), store: true };
        commands.pass(c"forward", |commands| {
            commands.count_triangles(|commands| {
                let stages = [Stage::Opaque, Stage::Blended, Stage::Wireframe];
                commands.render(Some(color), Some(Attachment { store: false, ..depth }), |commands| {
                    draw(commands, &stages)
                });
            });
        });
        commands.transition(&self.color, Use::ColorTarget, Use::Sampled);
        self.resolve(commands, &plans[0], layout, output);
    }

    /// Stretches the last frame that was drawn over `output`.
    pub fn resolve(&self, commands: &mut Commands, plan: &Plan, layout: Layout, output: &Image) {
        let display =
            shared::Display { source_scale: layout.size_in(self).as_vec2() / output.size().as_vec2(), ..plan.display };
        commands.pass(c"resolve", |commands| {
            commands.render(
                Some(Attachment { image: output, clear: Some(Vec4::ZERO), store: true }),
                None,
                |commands| {
                    commands.bind_pipeline(&self.resolve);
                    commands.bind_set(&self.layout, 0, &self.source);
                    commands.push(&self.layout, &display);
                    commands.draw(0..3);
                },
            );
        });
    }
}
