//! Between two sweeps: measures how far light is from balance, and chooses where the next sweep starts.
//!
//! Plain Jacobi iteration would start from what the last sweep gathered. Anderson mixing starts from the best blend of
//! the last few, which shaders/radiosity/solve/weigh.comp finds.

use glam::{UVec4, Vec4};

use crate::Result;
use crate::gpu::{Compute, Dispatch, Kernel, Table, kernel};
use crate::radiosity::shared::{HISTORY, REGION, REGION_SUMS, STATE_LENGTH, Sweep};

pub const WEIGH: Kernel = kernel!(c"weigh sweeps", "radiosity/solve/weigh.comp");

/// For each element, in the largest table of a block.
pub const HISTORY_BYTES: u64 = HISTORY as u64 * size_of::<[Vec4; 2]>() as u64;
/// Regions, or runs of them, that one invocation adds up.
const RUN: usize = 128;

pub struct Mixer {
    /// The radiance that each element is taken to have received.
    pub received: Table<Vec4>,
    /// For each element, the sums by area over its leaves that the residual is weighted by.
    element_sums: Table<[Vec4; 2]>,
    pub history: Table<[Vec4; 2]>,
    /// The regions' sums, those of runs of them, and so on down to the totals.
    sums: Vec<Table<[Vec4; REGION_SUMS as usize]>>,
    state: Table<Vec4>,
}

impl Mixer {
    /// The first sweep starts from `received`.
    pub fn new(compute: &mut Compute, received: &[Vec4], element_sums: &[[Vec4; 2]]) -> Result<Self> {
        let elements = received.len();
        let mut sums = vec![compute.table("regions' sums", elements.div_ceil(REGION as usize))?];
        while sums.len() == 1 || sums[sums.len() - 1].len() > 1 {
            sums.push(compute.table("runs' sums", sums[sums.len() - 1].len().div_ceil(RUN))?);
        }
        Ok(Self {
            received: compute.upload("received radiance", received)?,
            element_sums: compute.upload("elements' sums", element_sums)?,
            history: compute.zeros("history of sweeps", HISTORY as usize * elements)?,
            sums,
            state: compute.zeros("solver state", STATE_LENGTH as usize)?,
        })
    }

    /// Waits for the residual of the newest sweep: that of the whole block, or the worst region's over `local_slack` if
    /// that is more. Else a bright landscape would hide a dim room that is far from done.
    pub fn measure(&self, compute: &mut Compute, sweep: &Sweep, local_slack: f32) -> Result<f32> {
        let kernel = kernel!(c"measure regions", "radiosity/solve/measure.comp");
        let measure = Dispatch {
            kernel,
            constants: &[],
            inputs: &[&self.history, &self.element_sums],
            outputs: &[&self.sums[0]],
        };
        compute.run(measure, sweep, self.sums[0].len())?;
        for (level, pair) in (0..).zip(self.sums.windows(2)) {
            let kernel = kernel!(c"total regions", "radiosity/solve/total.comp");
            let total = Dispatch { kernel, constants: &[], inputs: &[&pair[0], &self.state], outputs: &[&pair[1]] };
            compute.run(
                total,
                &UVec4::new(pair[0].len() as u32, RUN as u32, level, 0),
                pair[1].len() * REGION_SUMS as usize,
            )?;
        }
        let totals = &self.sums[self.sums.len() - 1];
        compute.run(
            Dispatch { kernel: WEIGH, constants: &[], inputs: &[totals], outputs: &[&self.state] },
            sweep,
            1,
        )?;
        let [overall, .., of_worst_region] = compute.read(&self.state)?[0].to_array();
        // Not `max`, which would hide a NaN.
        Ok(if of_worst_region > local_slack * overall { of_worst_region / local_slack } else { overall })
    }

    pub fn mix(&self, compute: &mut Compute, sweep: &Sweep) -> Result<()> {
        let mix = Dispatch {
            kernel: kernel!(c"mix sweeps", "radiosity/solve/mix.comp"),
            constants: &[],
            inputs: &[&self.history, &self.element_sums, &self.state],
            outputs: &[&self.received],
        };
        compute.run(mix, sweep, self.received.len())
    }
}
