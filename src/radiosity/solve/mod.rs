//! The stages that colours affect: sources, the solve, and the lit scene.

pub mod coarse;
pub mod iteration;
pub mod sweep;

use std::f32::consts::PI;

use glam::{Vec3, Vec4};
use rayon::prelude::*;

use super::atlas::Atlas;
use super::atlas::patches::Patch;
use super::colors::Colors;
use super::direct::DirectLight;
use super::form_factors::FormFactors;
use super::form_factors::hemicube::hemicube;
use super::form_factors::stencil::Element;
use super::incident::Incident;
use super::lightmap::{self, Finish};
use super::lightmap::{meshes, own_uvs};
use super::progress::{Monitor, Step};
use super::settings::SolveMethod;
use super::world::World;
use crate::gpu::Commands;
use crate::scene::{Lightmap, Scene};
use crate::{Error, Result};
use coarse::Relays;
use iteration::{Balance, Guess, Mixer};
use sweep::{Carry, Leaf, Solver};

/// Reflectance is at most 0.99, so shooting, the slower method, is done well before this.
const MOST_SWEEPS: u32 = 10_000;

pub struct Solution {
    /// Each element's mean radiance.
    pub gathered: Vec<Vec4>,
    pub sweeps: u32,
    pub residual: f32,
}

/// All that the earlier stages made.
pub struct Problem<'a> {
    pub world: &'a World<'a>,
    pub atlas: &'a Atlas,
    pub finish: &'a Finish,
    pub form_factors: &'a FormFactors,
    pub direct: DirectLight,
    pub lightmap_uv_set: Option<usize>,
}

impl Problem<'_> {
    /// `is_broad` says, for each material, whether its emission is still to be sent.
    pub fn leaves(&self, colors: &Colors, is_broad: &[bool], relays: &Relays) -> Vec<Leaf> {
        let Self { world, atlas, direct, .. } = self;
        let leaf = |(index, patch): (usize, &Patch)| {
            let (triangle, weights) = atlas.surfaces.in_source(patch.site.side, patch.site.weights);
            let reflectance = colors.reflectance(world, triangle, weights, atlas.width_of(patch));
            let (mut light, mut area) = (Vec3::ZERO, 0.0);
            for number in patch.texels() {
                let share = atlas.texels[number].area / atlas.surfaces.texel(patch.site.side).powi(2) + 1e-6;
                light += share
                    * (direct.from_emitters[number].irradiance()
                        + direct.from_punctual.get(number).map_or(Vec3::ZERO, Incident::irradiance));
                area += share;
            }
            let emitted = if is_broad[world.source(triangle).0.material] {
                world.material(triangle).emission.max(Vec3::ZERO)
            } else {
                Vec3::ZERO
            };
            let relay = relays.of_leaf[index] as f32;
            Leaf { source: emitted + reflectance * light / (area * PI), area: patch.area, reflectance, relay }
        };
        atlas.patches.leaves().par_iter().enumerate().map(leaf).collect()
    }

    /// Sweeps from darkness, so that the result never depends on an earlier solve, until the residual is within
    /// `tolerance`.
    pub fn converge(
        &self,
        commands: &mut Commands,
        solver: &Solver,
        balance: &Balance,
        (method, tolerance): (SolveMethod, f32),
        monitor: &mut Monitor,
    ) -> Result<Solution> {
        let darkness = vec![Vec4::ZERO; solver.relays.elements.len()];
        let mut sweep = |received: &[Vec4], carry| Result::Ok(solver.sweep(commands, received, carry)?.to_vec());
        let mut mixer = Mixer::default();
        let mut guess = Guess { gathered: sweep(&darkness, Carry::Everything)?, received: darkness };
        for sweeps in 1..MOST_SWEEPS {
            let residual = balance.residual(&guess.received, &guess.gathered);
            if !residual.is_finite() {
                return Err(Error::Invalid(
                    "the scene's light overflows; its emission or intensities are too great".into(),
                ));
            }
            monitor.report(Step::Solve, residual.ln() / tolerance.ln())?;
            if let Some(show) = monitor.on_preview.as_mut().filter(|_| sweeps.is_power_of_two() && residual > 0.02) {
                show(self.lit_scene(&sweep(&guess.received, Carry::Last)?, solver.moments())?);
            }

            if method == SolveMethod::Shoot && residual > tolerance {
                let shot = balance.shot(&guess.received, &guess.gathered);
                let add =
                    |sums: &mut [Vec4], more: &[Vec4]| sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
                add(&mut guess.gathered, &sweep(&shot, Carry::Reflections)?);
                add(&mut guess.received, &shot);
                continue;
            }
            let best = mixer.mix(balance, guess);
            let is_last = balance.residual(&best.received, &best.gathered) <= tolerance;
            let gathered = sweep(&best.gathered, if is_last { Carry::Last } else { Carry::Everything })?;
            let received = best.gathered;
            guess = if is_last {
                let at_relays = solver.relays.pick(&gathered);
                let residual = balance.residual(&received, &at_relays);
                if residual <= tolerance {
                    return Ok(Solution { gathered, sweeps: sweeps + 1, residual });
                }
                Guess { received, gathered: at_relays }
            } else {
                Guess { received, gathered }
            };
        }
        Err(Error::Invalid(format!(
            "the residual did not fall to {tolerance} in {MOST_SWEEPS} sweeps; give a larger --residual"
        )))
    }

    /// From each element's mean radiance, and its moments in its hemicube's axes.
    pub fn lit_scene(&self, gathered: &[Vec4], moments: &[Vec4]) -> Result<Scene> {
        let Self { world, atlas, finish, form_factors, direct, .. } = self;
        let in_world = |(index, element): (usize, &Element)| {
            let hemicube = hemicube(world, atlas, &atlas.patches.all[element.patch as usize].site, index as u32);
            let moments = hemicube.to_world(moments[index].truncate()).extend(moments[index].w);
            Incident::new(gathered[index].truncate(), moments) * PI
        };
        let elements: Vec<_> = form_factors.elements.par_iter().enumerate().map(in_world).collect();
        let mut surroundings = direct.from_emitters.clone();
        lightmap::add_gathered(atlas, &form_factors.stencils, &elements, &mut surroundings);
        let lamps = (!direct.from_punctual.is_empty()).then(|| lightmap::layer(atlas, finish, &direct.from_punctual));
        let lightmap =
            Lightmap { size: atlas.size, surroundings: lightmap::layer(atlas, finish, &surroundings), lamps };
        let (meshes, lightmap) = match self.lightmap_uv_set {
            Some(set) => own_uvs::onto_own_uvs(world, atlas, form_factors, &lightmap, set)?,
            None => (meshes::with_lightmap_uvs(world, atlas), lightmap),
        };
        Ok(world.scene.relit(meshes, lightmap))
    }
}
