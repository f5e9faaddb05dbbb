//! What each leaf emits and reflects: all of the system that colours affect.

use glam::{Vec3, Vec4};
use rayon::prelude::*;

use crate::Result;
use crate::gpu::{Compute, Dispatch, Table, kernel};
use crate::radiosity::atlas::Atlas;
use crate::radiosity::atlas::patches::Patch;
use crate::radiosity::atlas::tables::AtlasTables;
use crate::radiosity::direct::{DirectLight, is_in};
use crate::radiosity::form_factors::FormFactors;
use crate::radiosity::shared::Sweep;
use crate::world::World;
use crate::world::colors::Colors;

pub struct Sources {
    /// From [`leaf_colors`].
    pub leaf_colors: Table<[Vec4; 2]>,
    pub leaf_elements: Table<u32>,
    /// The radiance of each sender that is no patch.
    pub sky: Table<Vec4>,
    /// For each leaf: the radiance that it emits, or reflects straight from lamps.
    pub radiance: Table<Vec4>,
    /// For each element, the sums by area over its leaves that the residual is weighted by.
    pub element_sums: Table<[Vec4; 2]>,
}

/// Each leaf's reflectance and area, then its emission if no lamp stands for it.
pub fn leaf_colors(world: &World, atlas: &Atlas, colors: &Colors, direct: &DirectLight) -> Vec<[Vec4; 2]> {
    let describe = |leaf: &Patch| {
        let (triangle, weights) = atlas.surfaces.in_source(leaf.sample.side, leaf.sample.weights);
        let film = atlas.texels[leaf.first_texel as usize].film_transmittance();
        let reflectance = colors.reflectance(world, triangle, weights, atlas.width_of(leaf)) * film;
        let (index, material) = (world.source(triangle).0.material, world.material(triangle));
        let glows = direct.is_broad[index] && is_in(direct.group, &material.group);
        let emission = if glows { material.emission } else { Vec3::ZERO };
        [reflectance.extend(leaf.area), emission.max(Vec3::ZERO).extend(0.0)]
    };
    atlas.patches.leaves().par_iter().map(describe).collect()
}

impl Sources {
    pub fn new(
        compute: &mut Compute,
        tables: &AtlasTables,
        form_factors: &FormFactors,
        direct: &DirectLight,
        leaf_colors: &[[Vec4; 2]],
        sky: &[Vec4],
        sweep: &Sweep,
    ) -> Result<Self> {
        let (elements, leaf_elements) = (form_factors.elements.len(), &form_factors.leaf_elements);
        // A counting sort of the leaves by their elements.
        let (mut starts, mut leaves) = (vec![0u32; elements + 1], vec![0u32; leaf_elements.len()]);
        leaf_elements.iter().for_each(|&element| starts[element as usize] += 1);
        (0..elements).for_each(|element| starts[element + 1] += starts[element]);
        for (leaf, &element) in leaf_elements.iter().enumerate().rev() {
            starts[element as usize] -= 1;
            leaves[starts[element as usize] as usize] = leaf as u32;
        }
        let (starts, leaves) =
            (compute.upload("starts of elements' leaves", &starts)?, compute.upload("elements' leaves", &leaves)?);
        let sources = Self {
            leaf_colors: compute.upload("leaf colours", leaf_colors)?,
            leaf_elements: leaf_elements.table.clone(),
            sky: compute.upload("sky", sky)?,
            radiance: compute.table("sources", leaves.len())?,
            element_sums: compute.table("elements' sums", elements)?,
        };
        let find = Dispatch {
            kernel: kernel!(c"find sources", "radiosity/solve/sources.comp"),
            constants: &[],
            inputs: &[
                &starts,
                &leaves,
                &tables.leaves,
                &sources.leaf_colors,
                &tables.texel_areas,
                &direct.from_emitters,
                &direct.from_punctual,
            ],
            outputs: &[&sources.radiance, &sources.element_sums],
        };
        compute.run(find, sweep, elements)?;
        Ok(sources)
    }
}
