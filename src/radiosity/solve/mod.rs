//! The fourth stage: bounces light between the patches until it is in balance.

mod coarse;
mod iteration;
mod sweep;

use std::f32::consts::PI;

use glam::{Vec3, Vec4};
use rayon::prelude::*;

use super::atlas::Atlas;
use super::atlas::patches::Patch;
use super::colors::Colors;
use super::direct::DirectLight;
use super::form_factors::FormFactors;
use super::incident::Incident;
use super::progress::{Monitor, Step};
use super::settings::{Settings, SolveMethod};
use super::world::World;
use crate::gpu::{Compute, Table};
use crate::scene::Scene;
use crate::{Error, Result};
use coarse::CoarseLevel;
use iteration::{Balance, Guess, Mixer};
use sweep::{Carry, Leaf, Solver};

/// Reflectance is at most 0.99, so shooting, the slower method, is done well before this.
const MOST_SWEEPS: u32 = 10_000;

pub struct Solution {
    /// Each element's mean radiance.
    pub gathered: Vec<Vec4>,
    /// Its moments, in its hemicube's axes.
    pub moments: Vec<Vec4>,
    /// What each sender sent in the last sweep.
    pub sent: Table<Vec4>,
    pub sweeps: u32,
    pub residual: f32,
}

/// All that the earlier stages made.
pub struct Problem<'a> {
    pub world: &'a World<'a>,
    pub atlas: &'a Atlas,
    pub form_factors: &'a FormFactors,
    pub direct: &'a DirectLight,
}

impl Problem<'_> {
    /// `preview` lights the scene from a solution so far, for a monitor that wants to see it.
    pub fn solve(
        &self,
        compute: &mut Compute,
        colors: &Colors,
        settings: &Settings,
        monitor: &mut Monitor,
        preview: impl Fn(&Solution) -> Result<Scene>,
    ) -> Result<Solution> {
        let Self { world, atlas, form_factors, direct } = *self;
        let gathers_sources = world.scene.sky != Vec3::ZERO || direct.is_broad.contains(&true);
        let coarse = CoarseLevel::new(atlas, form_factors, CoarseLevel::widest(settings, gathers_sources));
        let leaves = self.leaves(colors, &direct.is_broad, &coarse);
        let balance = Balance::new(&leaves, coarse.elements.len());
        let solver = Solver::new(compute, atlas, form_factors, coarse, &leaves, world.scene.sky)?;
        self.converge(compute, &solver, &balance, (settings.method, settings.residual), monitor, preview)
    }

    /// `is_broad` says, for each material, whether its emission is still to be sent.
    fn leaves(&self, colors: &Colors, is_broad: &[bool], coarse: &CoarseLevel) -> Vec<Leaf> {
        let Self { world, atlas, direct, .. } = self;
        let leaf = |(index, patch): (usize, &Patch)| {
            let (triangle, weights) = atlas.surfaces.in_source(patch.sample.side, patch.sample.weights);
            let reflectance = colors.reflectance(world, triangle, weights, atlas.width_of(patch));
            let (mut light, mut area) = (Vec3::ZERO, 0.0);
            for number in patch.texels() {
                let fraction = atlas.texels[number].area / atlas.surfaces.texel(patch.sample.side).powi(2) + 1e-6;
                light += fraction
                    * (direct.from_emitters[number].irradiance()
                        + direct.from_punctual.get(number).map_or(Vec3::ZERO, Incident::irradiance));
                area += fraction;
            }
            let emitted = if is_broad[world.source(triangle).0.material] {
                world.material(triangle).emission.max(Vec3::ZERO)
            } else {
                Vec3::ZERO
            };
            let coarse_element = coarse.of_leaf[index];
            Leaf { source: emitted + reflectance * light / (area * PI), area: patch.area, reflectance, coarse_element }
        };
        atlas.patches.leaves().par_iter().enumerate().map(leaf).collect()
    }

    /// Sweeps from darkness, so that the result never depends on an earlier solve, until the residual is within
    /// `tolerance`.
    fn converge(
        &self,
        compute: &mut Compute,
        solver: &Solver,
        balance: &Balance,
        (method, tolerance): (SolveMethod, f32),
        monitor: &mut Monitor,
        preview: impl Fn(&Solution) -> Result<Scene>,
    ) -> Result<Solution> {
        let darkness = vec![Vec4::ZERO; solver.coarse.elements.len()];
        let solution = |compute: &mut Compute, gathered, sweeps, residual| {
            Ok(Solution {
                gathered,
                moments: compute.read(&solver.moments)?,
                sent: solver.sent.clone(),
                sweeps,
                residual,
            })
        };
        let mut mixer = Mixer::default();
        let mut guess = Guess { gathered: solver.sweep(compute, &darkness, Carry::Everything)?, received: darkness };
        for sweeps in 1..MOST_SWEEPS {
            let residual = balance.residual(&guess.received, &guess.gathered);
            if !residual.is_finite() {
                return Err(Error::Invalid(
                    "the scene's light overflows; its emission or intensities are too great".into(),
                ));
            }
            monitor.report(Step::Solve, residual.ln() / tolerance.ln())?;
            if let Some(show) = monitor.on_preview.as_mut().filter(|_| sweeps.is_power_of_two() && residual > 0.02) {
                let gathered = solver.sweep(compute, &guess.received, Carry::Last)?;
                show(preview(&solution(compute, gathered, sweeps, residual)?)?);
            }

            if method == SolveMethod::Shoot && residual > tolerance {
                let shot = balance.shot(&guess.received, &guess.gathered);
                let add =
                    |sums: &mut [Vec4], more: &[Vec4]| sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
                add(&mut guess.gathered, &solver.sweep(compute, &shot, Carry::Reflections)?);
                add(&mut guess.received, &shot);
                continue;
            }
            let best = mixer.mix(balance, guess);
            let is_last = balance.residual(&best.received, &best.gathered) <= tolerance;
            let gathered =
                solver.sweep(compute, &best.gathered, if is_last { Carry::Last } else { Carry::Everything })?;
            let received = best.gathered;
            guess = if is_last {
                let at_coarse = solver.coarse.pick(&gathered);
                let residual = balance.residual(&received, &at_coarse);
                if residual <= tolerance {
                    return solution(compute, gathered, sweeps + 1, residual);
                }
                Guess { received, gathered: at_coarse }
            } else {
                Guess { received, gathered }
            };
        }
        Err(Error::Invalid(format!(
            "the residual did not fall to {tolerance} in {MOST_SWEEPS} sweeps; give a larger --residual"
        )))
    }
}
