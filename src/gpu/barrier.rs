//! The ways in which a resource is used, and the stage, access and layout that each means.

use ash::vk::{self, AccessFlags2 as Access, ImageLayout as Layout, PipelineStageFlags2 as Stage};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    /// Source or destination of a buffer copy or fill.
    Copy,
    CopySource,
    CopyTarget,
    /// A buffer that any draw or dispatch reads, as commands, vertices, indices, uniforms or texels.
    Read,
    /// An image that any shader reads.
    Sampled,
    /// Read and written by compute shaders.
    Compute,
    /// Whatever comes next in a stream of compute work.
    ComputeOrCopy,
    /// An acceleration structure, or what it is built from: read and written by builds, and read by ray queries.
    Structure,
    ColorTarget,
    DepthTarget,
    HostRead,
    #[cfg(feature = "viewer")]
    Present,
}

impl Use {
    pub(super) fn scope(self) -> (Stage, Access, Layout) {
        // PRE_RASTERIZATION_SHADERS takes in the tessellation stages where the device has them.
        let shaders = Stage::PRE_RASTERIZATION_SHADERS | Stage::FRAGMENT_SHADER | Stage::COMPUTE_SHADER;
        match self {
            Self::Copy => (Stage::TRANSFER, Access::TRANSFER_READ | Access::TRANSFER_WRITE, Layout::GENERAL),
            Self::CopySource => (Stage::TRANSFER, Access::TRANSFER_READ, Layout::TRANSFER_SRC_OPTIMAL),
            Self::CopyTarget => (Stage::TRANSFER, Access::TRANSFER_WRITE, Layout::TRANSFER_DST_OPTIMAL),
            Self::Read => (
                Stage::DRAW_INDIRECT | Stage::VERTEX_INPUT | shaders,
                Access::INDIRECT_COMMAND_READ
                    | Access::VERTEX_ATTRIBUTE_READ
                    | Access::INDEX_READ
                    | Access::UNIFORM_READ
                    | Access::SHADER_READ,
                Layout::GENERAL,
            ),
            Self::Sampled => (shaders, Access::SHADER_READ, Layout::SHADER_READ_ONLY_OPTIMAL),
            Self::Compute => (Stage::COMPUTE_SHADER, Access::SHADER_READ | Access::SHADER_WRITE, Layout::GENERAL),
            Self::ComputeOrCopy => (
                Stage::COMPUTE_SHADER | Stage::TRANSFER,
                Self::Compute.scope().1 | Self::Copy.scope().1,
                Layout::GENERAL,
            ),
            Self::Structure => (
                Stage::ACCELERATION_STRUCTURE_BUILD_KHR | Stage::FRAGMENT_SHADER,
                Access::ACCELERATION_STRUCTURE_READ_KHR
                    | Access::ACCELERATION_STRUCTURE_WRITE_KHR
                    | Access::SHADER_READ,
                Layout::GENERAL,
            ),
            Self::ColorTarget => (
                Stage::COLOR_ATTACHMENT_OUTPUT,
                Access::COLOR_ATTACHMENT_READ | Access::COLOR_ATTACHMENT_WRITE,
                Layout::COLOR_ATTACHMENT_OPTIMAL,
            ),
            Self::DepthTarget => (
                Stage::EARLY_FRAGMENT_TESTS | Stage::LATE_FRAGMENT_TESTS,
                Access::DEPTH_STENCIL_ATTACHMENT_READ | Access::DEPTH_STENCIL_ATTACHMENT_WRITE,
                Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
            ),
            Self::HostRead => (Stage::HOST, Access::HOST_READ, Layout::GENERAL),
            // The stage at which the submission waits for the acquired image, so that the two form a chain.
            #[cfg(feature = "viewer")]
            Self::Present => (Stage::COLOR_ATTACHMENT_OUTPUT, Access::NONE, Layout::PRESENT_SRC_KHR),
        }
    }
}

pub(super) fn memory(from: Use, to: Use) -> vk::MemoryBarrier2<'static> {
    let ((src_stage_mask, src_access_mask, _), (dst_stage_mask, dst_access_mask, _)) = (from.scope(), to.scope());
    vk::MemoryBarrier2 { src_stage_mask, src_access_mask, dst_stage_mask, dst_access_mask, ..Default::default() }
}

pub(super) fn image(
    image: vk::Image,
    range: vk::ImageSubresourceRange,
    from: Use,
    to: Use,
) -> vk::ImageMemoryBarrier2<'static> {
    let scopes = memory(from, to);
    vk::ImageMemoryBarrier2::default()
        .src_stage_mask(scopes.src_stage_mask)
        .src_access_mask(scopes.src_access_mask)
        .dst_stage_mask(scopes.dst_stage_mask)
        .dst_access_mask(scopes.dst_access_mask)
        .old_layout(from.scope().2)
        .new_layout(to.scope().2)
        .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
        .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
        .image(image)
        .subresource_range(range)
}
