//! Copies, and uploads through staging buffers.

use ash::vk;
use bytemuck::Pod;

use super::Commands;
use crate::Result;
use crate::gpu::{Buffer, Image, Place, Use};

/// Staging memory that may pile up before the uploads so far are carried out.
const STAGING_BUDGET: u64 = 128 << 20;

impl Commands {
    /// Copies `data` to the start of `target`, ready for any shader to read.
    pub fn write_buffer<T: Pod>(&mut self, target: &Buffer, data: &[T]) -> Result<()> {
        if !data.is_empty() {
            let staging = self.stage(bytemuck::cast_slice(data))?;
            self.copy(&staging, target, size_of_val(data));
            self.barrier(Use::Copy, Use::Read);
            self.staging.push(staging);
        }
        Ok(())
    }

    /// Replaces all the levels of `image`, and leaves it ready to sample.
    pub fn write_image(&mut self, image: &Image, levels: &[&[u8]]) -> Result<()> {
        assert_eq!(levels.len() as u32, image.spec.levels);
        self.recycle(image, Use::Sampled, Use::CopyTarget);
        for (level, bytes) in (0..).zip(levels) {
            let staging = self.stage(bytes)?;
            let region = [whole_level(image, level, &staging)];
            let layout = Use::CopyTarget.scope().2;
            // SAFETY: the buffer is recording, and the staging buffer holds the whole level.
            unsafe { self.vk().cmd_copy_buffer_to_image(self.raw, *staging.raw, image.raw, layout, &region) };
            self.staging.push(staging);
        }
        self.transition(image, Use::CopyTarget, Use::Sampled);
        Ok(())
    }

    /// Copies an image in [`Use::CopySource`] to `target`, for the host to read once the submission is over.
    pub fn read_image(&mut self, image: &Image, target: &Buffer) {
        let (region, layout) = ([whole_level(image, 0, target)], Use::CopySource.scope().2);
        // SAFETY: the buffer is recording, and `target` has room for the level.
        unsafe { self.vk().cmd_copy_image_to_buffer(self.raw, image.raw, layout, *target.raw, &region) };
        self.barrier(Use::Copy, Use::HostRead);
    }

    /// Waits for the first `count` values of a device buffer that shaders or copies have written.
    pub fn download<T: Pod>(&mut self, source: &Buffer, count: usize) -> Result<Vec<T>> {
        let target = Buffer::readback(self.device(), "download", count * size_of::<T>())?;
        self.run(|commands| {
            commands.barrier(Use::Compute, Use::Copy);
            commands.barrier(Use::Copy, Use::Copy);
            commands.copy(source, &target, count * size_of::<T>());
            commands.barrier(Use::Copy, Use::HostRead);
            Ok(())
        })?;
        Ok(target.read(count).to_vec())
    }

    pub fn copy(&mut self, source: &Buffer, target: &Buffer, bytes: usize) {
        self.copy_regions(source, target, &[vk::BufferCopy::default().size(bytes as u64)]);
    }

    pub fn copy_regions(&mut self, source: &Buffer, target: &Buffer, regions: &[vk::BufferCopy]) {
        assert!(
            regions.iter().all(|r| r.src_offset + r.size <= source.size() && r.dst_offset + r.size <= target.size())
        );
        if regions.iter().any(|region| region.size > 0) {
            // SAFETY: the buffer is recording, and the regions lie within both buffers.
            unsafe { self.vk().cmd_copy_buffer(self.raw, *source.raw, *target.raw, regions) };
        }
    }

    pub fn zero(&mut self, target: &Buffer) {
        // SAFETY: the buffer is recording.
        unsafe { self.vk().cmd_fill_buffer(self.raw, *target.raw, 0, vk::WHOLE_SIZE, 0) };
    }

    /// Carries out the uploads so far if they hold much staging memory. Not for use inside a pass.
    pub fn limit_staging(&mut self) -> Result<()> {
        if self.staging.iter().map(Buffer::size).sum::<u64>() > STAGING_BUDGET {
            self.submit()?;
            self.begin()?;
        }
        Ok(())
    }

    fn stage(&self, bytes: &[u8]) -> Result<Buffer> {
        let mut staging =
            Buffer::new(self.device(), "staging", bytes.len(), vk::BufferUsageFlags::empty(), Place::Upload)?;
        staging.write(bytes);
        Ok(staging)
    }
}

fn whole_level(image: &Image, level: u32, buffer: &Buffer) -> vk::BufferImageCopy {
    let (size, layers) = (image.spec.extent(level), image.spec.level(level));
    let texels = [size.width, size.height, size.depth, layers.layer_count].map(u64::from).iter().product::<u64>();
    assert!(texels * crate::gpu::image::texel_bytes(image.spec.format) as u64 <= buffer.size());
    vk::BufferImageCopy::default().image_subresource(layers).image_extent(size)
}
