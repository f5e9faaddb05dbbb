//! Solves a *block* of tiles together, while all other tiles go on sending what they did.
//!
//! shaders/radiosity/solve/sweep.glsl states the system. All of a sweep runs on the device; the host reads only its
//! residual, to know when to stop.

use glam::Vec4;

use super::Problem;
use super::light::{TileLight, darkness};
use super::mixing::Mixer;
use super::transport::Transport;
use crate::gpu::{Compute, Table};
use crate::radiosity::options::SolveMethod;
use crate::radiosity::shared::{LeafLight, Sweep};
use crate::{Error, Result};

/// Reflectance is at most 0.99, so shooting, the slower method, is done well before this.
const MOST_SWEEPS: u32 = 10_000;
/// Only the last sweep needs moments, and they make it half as dear again. A sweep takes the residual down to about a
/// fifth, so they are summed once it is within this many times the tolerance.
const NEARLY_DONE: f32 = 10.0;

pub struct Block<'a> {
    pub transport: &'a Transport,
    /// The radiance of all the scene's senders.
    pub sent: &'a Table<Vec4>,
    leaves: Table<LeafLight>,
    pub mixer: Mixer,
    /// Whether its tiles were all solved before, so that it may be in balance from the start.
    is_warm: bool,
}

impl<'a> Block<'a> {
    /// Each tile starts from its last solve, or else from darkness.
    pub fn new(
        compute: &mut Compute,
        problem: &Problem,
        transport: &'a Transport,
        sent: &'a Table<Vec4>,
    ) -> Result<Self> {
        let Problem { tiles, form_factors, .. } = *problem;
        let leaf_count = transport.tiles.iter().map(|&index| tiles.all[index].atlas.leaves as usize).sum();
        let leaves = compute.table("leaves' light", leaf_count)?;
        let mut first_leaf = 0;
        let mut received = Vec::new();
        let mut element_sums = Vec::new();
        let mut is_warm = true;
        for &index in &transport.tiles {
            let (atlas, elements) = (tiles.atlas(index)?, form_factors.elements(tiles, index)?);
            let first_element = received.len() as u32;
            let earlier = tiles.store.find::<TileLight>(&problem.light_key(index))?;
            is_warm &= earlier.is_some();
            received.extend(earlier.iter().flat_map(|light| &light.received));
            received.resize(first_element as usize + elements.all.len(), Vec4::ZERO);
            element_sums.resize(received.len(), [Vec4::ZERO; 2]);

            let mut lights = Vec::with_capacity(elements.of_leaves.len());
            for (leaf, colors) in problem.lit_colors(index, &atlas)?.into_iter().enumerate() {
                let element = first_element + elements.of_leaves[leaf];
                let sender = tiles.all[index].first_sender + leaf as u32;
                lights.push(LeafLight { source: colors.source, sender, reflectance: colors.reflectance, element });
                // In the finest texels, which keeps the sums' squares within a float's range.
                let area = atlas.patches.all[leaf].area / tiles.plan.scale.texel.powi(2);
                let [weighted, total] = &mut element_sums[element as usize];
                *weighted += colors.reflectance.extend(colors.source.element_sum()) * area;
                total.x += area;
                total.y += area * darkness(elements.is_shut_in[elements.of_leaves[leaf] as usize]);
            }
            compute.write(&leaves, first_leaf, &lights)?;
            first_leaf += lights.len();
        }
        Ok(Self { transport, sent, leaves, mixer: Mixer::new(compute, &received, &element_sums)?, is_warm })
    }

    /// Sweeps until the block is in balance, and returns the number of sweeps and the residual.
    ///
    /// `after_sweep` gets the same two for each sweep before the last. `is_watched` makes those fit to be shown.
    pub fn sweep(
        &self,
        compute: &mut Compute,
        problem: &Problem,
        is_watched: bool,
        mut after_sweep: impl FnMut(&mut Compute, u32, f32) -> Result<()>,
    ) -> Result<(u32, f32)> {
        let Self { transport, sent, leaves, mixer, .. } = self;
        let settings = problem.tiles.settings;
        let tolerance = settings.residual;
        let shoots = (settings.method == SolveMethod::Shoot).into();
        let mut residual = if self.is_warm { 0.0 } else { 1.0 };
        for number in 0..MOST_SWEEPS {
            let sweep = Sweep { number, elements: mixer.received.len() as u32, first: 0, shoots };
            let with_moments = residual <= NEARLY_DONE * tolerance || is_watched;
            transport.send(compute, leaves, &mixer.received, sent, &sweep)?;
            transport.gather(compute, sent, &sweep, with_moments)?;
            transport.collect(compute, &mixer.received, &mixer.history, &sweep)?;
            residual = mixer.measure(compute, &sweep, settings.local_slack)?;
            if !residual.is_finite() {
                let cause = "the scene's light overflows; its emission or intensities are too great";
                return Err(Error::Invalid(cause.into()));
            }
            if with_moments && residual <= tolerance {
                return Ok((number + 1, residual));
            }
            after_sweep(compute, number + 1, residual)?;
            mixer.mix(compute, &sweep)?;
        }
        Err(Error::Invalid(format!(
            "the residual did not fall to {tolerance} in {MOST_SWEEPS} sweeps; give a larger --residual"
        )))
    }
}
