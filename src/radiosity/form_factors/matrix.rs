//! The sparse form-factor matrix on the device: one row an element, in pages that each fit any device's buffer limits.

use crate::Result;
use crate::gpu::{Compute, Dispatch, Table, kernel};
use crate::radiosity::shared::{Batch, SENDER_MASK};
use crate::radiosity::store::stored;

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

stored! {
    /// Consecutive rows, each a whole number of pairs of entries.
    pub struct Page {
        /// Each row's first pair, and one more for the end.
        pub starts: Table<u32>,
        pub pairs: Table<[Entry; 2]>,
    }
}

impl Page {
    /// Packs a batch's rows, of these `lengths`, that lie apart in `scratch`.
    pub fn packed(
        compute: &mut Compute,
        scratch: &Table<Entry>,
        batch: &Batch,
        lengths: impl Iterator<Item = u32>,
    ) -> Result<Self> {
        let mut starts = vec![0];
        lengths.for_each(|length| starts.push(starts[starts.len() - 1] + length / 2));
        let page = Self {
            starts: compute.upload("row starts", &starts)?,
            pairs: compute.table("form factors", starts[starts.len() - 1] as usize)?,
        };
        let pack = Dispatch {
            kernel: kernel!(c"pack rows", "radiosity/pack.comp"),
            constants: &[],
            inputs: &[scratch, &page.starts],
            outputs: &[&page.pairs],
        };
        compute.run(pack, batch, starts.len() - 1)?;
        Ok(page)
    }

    pub fn rows(&self, compute: &mut Compute) -> Result<Vec<Vec<Entry>>> {
        let (starts, pairs) = (compute.read(&self.starts)?, compute.read(&self.pairs)?);
        Ok(starts.windows(2).map(|ends| pairs[ends[0] as usize..ends[1] as usize].concat()).collect())
    }

    pub fn row_count(&self) -> u32 {
        self.starts.len() as u32 - 1
    }

    pub fn entry_count(&self) -> usize {
        2 * self.pairs.len()
    }
}
