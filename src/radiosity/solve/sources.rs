//! What each leaf emits and reflects: all of the system that colours affect.

use std::f32::consts::PI;

use bytemuck::{Pod, Zeroable};
use glam::Vec3;
use rayon::prelude::*;

use super::Problem;
use crate::Result;
use crate::radiosity::atlas::Atlas;
use crate::radiosity::atlas::patches::Patch;
use crate::radiosity::direct::lamps::is_in;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct LeafColors {
    pub reflectance: Vec3,
    /// The radiance that it sends with no bounced light.
    pub source: Vec3,
}

impl Problem<'_> {
    /// For each of a tile's leaves. Its source is only the emission that no lamp stands for.
    pub(super) fn unlit_colors(&self, atlas: &Atlas) -> Vec<LeafColors> {
        let world = self.tiles.world;
        let describe = |leaf: &Patch| {
            let (triangle, weights) = atlas.surfaces.in_source(leaf.sample.side, leaf.sample.weights);
            let film = atlas.texels[leaf.first_texel as usize].film_transmittance();
            let reflectance = self.colors.reflectance(world, triangle, weights, atlas.width_of(leaf)) * film;
            let material = world.material(triangle);
            let is_broad = self.direct.lamps.is_broad[world.source(triangle).0.material];
            let glows = is_broad && is_in(self.group, &material.group);
            LeafColors { reflectance, source: if glows { material.emission.max(Vec3::ZERO) } else { Vec3::ZERO } }
        };
        atlas.patches.leaves().par_iter().map(describe).collect()
    }

    /// The same, with what each leaf reflects of the lamps' direct light added to its source.
    pub(super) fn lit_colors(&self, index: usize, atlas: &Atlas) -> Result<Vec<LeafColors>> {
        let mut direct = vec![Vec3::ZERO; atlas.texels.len()];
        self.direct
            .for_each_texel(self.tiles, index, self.group, |texel, light, _| direct[texel] += light[0].truncate())?;
        let mut colors = self.unlit_colors(atlas);
        colors.par_iter_mut().zip(atlas.patches.leaves()).for_each(|(colors, leaf)| {
            // A texel beside its chart has no area, and a leaf may have only such.
            let least_area = 1e-6 * atlas.surfaces.texel(leaf.sample.side).powi(2);
            let weight = |texel: usize| atlas.texels[texel].area + least_area;
            let total: f32 = leaf.texels().map(weight).sum();
            let irradiance: Vec3 = leaf.texels().map(|texel| direct[texel] * (weight(texel) / total)).sum();
            colors.source += colors.reflectance * irradiance / PI;
        });
        Ok(colors)
    }
}
