//! The sparse form-factor matrix on the device: one row an element, in pages.
//!
//! A row is stored as one or more *segments*, one for each run of its hemicube's pixels, so that many invocations can
//! work on it. shaders/radiosity/form_factors/pack.comp describes their order.

use bytemuck::Pod;
use glam::{Vec2, Vec3};

use crate::Result;
use crate::gpu::{Compute, Table};
use crate::radiosity::shared::{SENDER_BITS, SENDER_MASK, SLICE};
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

    /// A unit vector in its hemicube's axes.
    pub fn direction(self) -> Vec3 {
        let [a, b] = self.0.map(|word| (word >> SENDER_BITS) as f32 / 127.0 - 1.0);
        let diamond = Vec2::new(a + b, a - b) / 2.0;
        diamond.extend((1.0 - diamond.abs().element_sum()).max(0.0)).normalize()
    }
}

stored! {
    /// The rows of one batch of hemicubes.
    pub struct Page {
        pub rows: u32,
        /// In each row.
        pub segments: u32,
        /// Without the padding.
        pub entries: u32,
        /// Each slice's first pair, and one more for the end.
        pub slice_starts: Table<u32>,
        pub pairs: Table<[Entry; 2]>,
        /// The colour that glass gives each entry. Empty if the scene has no glass.
        pub tints: Table<[[u8; 4]; 2]>,
    }
}

impl Page {
    /// The number of rows, rounded up to whole slices.
    pub fn stride(&self) -> u32 {
        self.rows.next_multiple_of(SLICE)
    }

    /// Each row's entries, on the host.
    pub fn read(&self, compute: &mut Compute) -> Result<Vec<Vec<Entry>>> {
        self.rows_of(compute, &self.pairs)
    }

    /// The colour that glass gives each of those. No rows if the scene has no glass.
    pub fn read_tints(&self, compute: &mut Compute) -> Result<Vec<Vec<Vec3>>> {
        let rows = if self.tints.len() > 0 { self.rows_of(compute, &self.tints)? } else { Vec::new() };
        let color = |[red, green, blue, _]: [u8; 4]| Vec3::from([red, green, blue].map(f32::from)) / 255.0;
        Ok(rows.into_iter().map(|row| row.into_iter().map(color).collect()).collect())
    }

    fn rows_of<T: Pod>(&self, compute: &mut Compute, table: &Table<[T; 2]>) -> Result<Vec<Vec<T>>> {
        let (starts, pairs) = (compute.read(&self.slice_starts)?, compute.read(table)?);
        let segment = |number: u32| {
            let slice = (number / SLICE) as usize;
            (starts[slice] + number % SLICE..starts[slice + 1])
                .step_by(SLICE as usize)
                .flat_map(|pair| pairs[pair as usize])
        };
        let row = |row: u32| (0..self.segments).flat_map(|part| segment(part * self.stride() + row)).collect();
        Ok((0..self.rows).map(row).collect())
    }
}
