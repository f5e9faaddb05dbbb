//! The sparse form-factor matrix on the device: one row an element, in pages that each fit any device's buffer limits.

use ash::vk::{self, Format};

use crate::Result;
use crate::gpu::{Buffer, Commands, TexelBuffer, Use};
use crate::radiosity::shared::SENDER_MASK;

/// As in shaders/radiosity/row.glsl.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Entry([u32; 2]);

impl Entry {
    pub fn sender(self) -> u32 {
        self.0[0] & SENDER_MASK
    }

    pub fn form_factor(self) -> f32 {
        (self.0[1] & SENDER_MASK) as f32 / SENDER_MASK as f32
    }
}

/// Consecutive rows, each a whole number of pairs of entries.
pub struct Page {
    /// Each row's first pair, and one more for the end.
    pub starts: Vec<u32>,
    pub device_starts: TexelBuffer,
    pub pairs: TexelBuffer,
}

impl Page {
    fn new(commands: &mut Commands, starts: Vec<u32>) -> Result<Self> {
        let pairs = starts.last().map_or(0, |&end| end as usize);
        let pairs =
            TexelBuffer::new::<[Entry; 2]>(commands.device(), "form factors", pairs, Format::R32G32B32A32_UINT)?;
        Ok(Self {
            device_starts: TexelBuffer::upload(commands, "row starts", &starts, Format::R32_UINT)?,
            starts,
            pairs,
        })
    }

    /// Gathers rows of these `lengths` that lie `stride` entries apart in `scratch`.
    pub fn packed(
        commands: &mut Commands,
        scratch: &Buffer,
        stride: u32,
        lengths: impl Iterator<Item = u32>,
    ) -> Result<Self> {
        let (mut starts, mut regions) = (vec![0], Vec::new());
        let bytes = |entries: u32| u64::from(entries) * size_of::<Entry>() as u64;
        for (row, length) in (0..).zip(lengths) {
            let start = starts[row as usize];
            regions.extend((length > 0).then(|| vk::BufferCopy {
                src_offset: bytes(row * stride),
                dst_offset: bytes(2 * start),
                size: bytes(length),
            }));
            starts.push(start + length / 2);
        }
        let page = Self::new(commands, starts)?;
        commands.copy_regions(scratch, &page.pairs, &regions);
        commands.barrier(Use::Copy, Use::Compute);
        Ok(page)
    }

    pub fn upload(commands: &mut Commands, starts: Vec<u32>, entries: &[Entry]) -> Result<Self> {
        commands.run(|commands| {
            let page = Self::new(commands, starts)?;
            commands.write_buffer(&page.pairs, entries)?;
            Ok(page)
        })
    }

    pub fn download(&self, commands: &mut Commands) -> Result<Vec<Entry>> {
        commands.download(&self.pairs, self.entry_count())
    }

    pub fn row_count(&self) -> u32 {
        self.starts.len() as u32 - 1
    }

    pub fn entry_count(&self) -> usize {
        self.starts.last().map_or(0, |&end| 2 * end as usize)
    }
}
