//! The stages that colours affect: sources, the solve, and the lit scene.

use std::f32::consts::PI;

use glam::Vec3;
use rayon::prelude::*;

use super::atlas::Atlas;
use super::colors::Colors;
use super::direct::DirectLight;
use super::elements::FormFactors;
use super::hemicube::hemicube;
use super::light::Incident;
use super::lightmap::{self, Finish};
use super::patches::Patch;
use super::progress::{Monitor, Step};
use super::solver::{Gathered, Leaf, Solver};
use super::world::World;
use super::{meshes, transfer};
use crate::gpu::Commands;
use crate::scene::{Lightmap, Scene};
use crate::{Error, Result};

/// Reflectance is at most 0.99, so shooting, the slower method, is done well before this.
const MOST_SWEEPS: u32 = 10_000;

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
    pub fn leaves(&self, colors: &Colors, is_broad: &[bool]) -> Vec<Leaf> {
        let Self { world, atlas, direct, .. } = self;
        let leaf = |(index, patch): (usize, &Patch)| {
            let (triangle, weights) = atlas.surfaces.in_source(patch.site.side, patch.site.weights);
            let width = patch.width as f32 * atlas.texel;
            let reflectance = colors.reflectance(world, triangle, weights, width);
            let (mut light, mut area) = (Vec3::ZERO, 0.0);
            for number in patch.texels() {
                let share = atlas.texels[number].area / atlas.texel.powi(2) + 1e-6;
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
            let element = self.form_factors.stencils.nearest_element(index) as f32;
            Leaf { source: emitted + reflectance * light / (area * PI), area: patch.area, reflectance, element }
        };
        atlas.patches.leaves().par_iter().enumerate().map(leaf).collect()
    }

    /// Sweeps until the residual is within `tolerance`. Returns the sweeps and the residual.
    pub fn converge(
        &self,
        commands: &mut Commands,
        solver: &mut Solver,
        tolerance: f32,
        monitor: &mut Monitor,
    ) -> Result<(u32, f32)> {
        for sweeps in 1..MOST_SWEEPS {
            let residual = solver.sweep(commands, self.form_factors)?;
            if residual <= tolerance {
                solver.finish(commands, self.form_factors)?;
                return Ok((sweeps + 1, residual));
            }
            if !residual.is_finite() {
                return Err(Error::Invalid(
                    "the scene's light overflows; its emission or intensities are too great".into(),
                ));
            }
            monitor.report(Step::Solve, residual.ln() / tolerance.ln())?;
            if let Some(show) = monitor.on_preview.as_mut().filter(|_| sweeps.is_power_of_two() && residual > 0.02) {
                show(self.lit_scene(&solver.read(commands, self.form_factors.elements.len())?)?);
            }
        }
        Err(Error::Invalid(format!(
            "the residual did not fall to {tolerance} in {MOST_SWEEPS} sweeps; give a larger --residual"
        )))
    }

    pub fn lit_scene(&self, gathered: &[Gathered]) -> Result<Scene> {
        let Self { world, atlas, finish, form_factors, direct, .. } = self;
        let in_world = |(index, (element, gathered)): (usize, (&super::stencil::Element, &Gathered))| {
            let hemicube = hemicube(world, atlas, &atlas.patches.all[element.patch as usize].site, index as u32);
            Incident::new(
                gathered.irradiance,
                hemicube.to_world(gathered.moments.truncate()).extend(gathered.moments.w),
            )
        };
        let elements: Vec<_> = form_factors.elements.par_iter().zip(gathered).enumerate().map(in_world).collect();
        let mut surroundings = direct.from_emitters.clone();
        lightmap::add_gathered(atlas, &form_factors.stencils, &elements, &mut surroundings);
        let lamps = (!direct.from_punctual.is_empty()).then(|| lightmap::layer(atlas, finish, &direct.from_punctual));
        let lightmap =
            Lightmap { size: atlas.size, surroundings: lightmap::layer(atlas, finish, &surroundings), lamps };
        let (meshes, lightmap) = match self.lightmap_uv_set {
            Some(set) => transfer::onto_own_uvs(world, atlas, form_factors, &lightmap, set)?,
            None => (meshes::with_lightmap_uvs(world, atlas), lightmap),
        };
        Ok(world.scene.relit(meshes, lightmap))
    }
}
