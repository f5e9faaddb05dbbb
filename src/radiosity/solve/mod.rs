//! The fourth stage: bounces light between the patches until it is in balance.
//!
//! shaders/radiosity/solve/sweep.glsl states the system. All of a sweep runs on the device; the host reads only its
//! residual, to know when to stop.

pub mod mixing;
mod sky;
mod sources;
mod transport;

use glam::Vec4;

use super::atlas::Atlas;
use super::atlas::tables::AtlasTables;
use super::direct::{DirectLight, IncidentTable, is_in};
use super::form_factors::FormFactors;
use super::progress::{Monitor, Step};
use super::settings::{Settings, SolveMethod};
use super::shared::Sweep;
use crate::gpu::{Compute, Table};
use crate::scene::{SKY_GROUP, Scene};
use crate::world::World;
use crate::world::colors::Colors;
use crate::{Error, Result};
use mixing::Mixer;
use sources::Sources;
use transport::Transport;

/// Reflectance is at most 0.99, so shooting, the slower method, is done well before this.
const MOST_SWEEPS: u32 = 10_000;
/// Only the last sweep needs moments, and they make it half as dear again. A sweep takes the residual down to about a
/// fifth, so they are summed once it is within this many times the tolerance.
const NEARLY_DONE: f32 = 10.0;
/// With a smaller residual, a preview would look just like the result.
const LEAST_PREVIEWED: f32 = 0.02;

pub struct Solution {
    /// The light that each element gathers.
    pub gathered: IncidentTable,
    /// The radiance that each sender sent in the last sweep.
    pub sent: Table<Vec4>,
    pub sweeps: u32,
    pub residual: f32,
}

/// All that the earlier stages made.
pub struct Problem<'a> {
    pub world: &'a World<'a>,
    pub atlas: &'a Atlas,
    pub tables: &'a AtlasTables,
    pub form_factors: &'a FormFactors,
    pub direct: &'a DirectLight<'a>,
}

impl Problem<'_> {
    /// Sweeps from darkness, so that the result never depends on an earlier solve. `preview` lights the scene from a
    /// solution so far, for a monitor that wants to see it.
    pub fn solve(
        &self,
        compute: &mut Compute,
        colors: &Colors,
        settings: &Settings,
        monitor: &mut Monitor,
        preview: impl Fn(&mut Compute, &Solution) -> Result<Scene>,
    ) -> Result<Solution> {
        let Self { world, atlas, tables, form_factors, direct } = *self;
        let (elements, tolerance) = (form_factors.elements.len(), settings.residual);
        let common = Sweep {
            elements: elements as u32,
            leaves: tables.leaves.len() as u32,
            shoots: (settings.method == SolveMethod::Shoot).into(),
            has_lamp_layer: (direct.from_punctual.len() > 0).into(),
            mean_area: (atlas.patches.leaves().iter().map(|leaf| leaf.area).sum::<f32>() / elements as f32).max(1e-30),
            ..bytemuck::Zeroable::zeroed()
        };
        let leaf_colors = sources::leaf_colors(world, atlas, colors, direct);
        let sky = sky::radiances(is_in(direct.group, SKY_GROUP).then_some(world.scene));
        let sources = Sources::new(compute, tables, form_factors, direct, &leaf_colors, &sky, &common)?;
        let (transport, mixer) =
            (Transport::new(compute, atlas, tables, form_factors)?, Mixer::new(compute, elements)?);

        let mut residual = 1.0;
        for number in 0..MOST_SWEEPS {
            let (sweep, with_moments) =
                (Sweep { number, ..common }, residual <= NEARLY_DONE * tolerance || monitor.on_preview.is_some());
            transport.send(compute, &sources, &mixer.received, &sweep)?;
            transport.gather(compute, &mixer.received, &mixer.history, &sweep, with_moments)?;
            residual = mixer.measure(compute, &sources, &sweep)?;
            if !residual.is_finite() {
                return Err(Error::Invalid(
                    "the scene's light overflows; its emission or intensities are too great".into(),
                ));
            }
            let solution = Solution {
                gathered: transport.gathered.clone(),
                sent: transport.sent.clone(),
                sweeps: number + 1,
                residual,
            };
            if with_moments && residual <= tolerance {
                return Ok(solution);
            }
            monitor.report(Step::Solve, residual.ln() / tolerance.ln())?;
            if let Some(show) =
                monitor.on_preview.as_mut().filter(|_| solution.sweeps.is_power_of_two() && residual > LEAST_PREVIEWED)
            {
                show(preview(compute, &solution)?);
            }
            mixer.mix(compute, &sources, &sweep)?;
        }
        Err(Error::Invalid(format!(
            "the residual did not fall to {tolerance} in {MOST_SWEEPS} sweeps; give a larger --residual"
        )))
    }
}
