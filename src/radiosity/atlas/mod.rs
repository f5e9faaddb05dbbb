//! A tile's layout: faces cut where surfaces meet, grouped into charts, packed, and sampled by texels.

mod chart;
mod charts;
mod clearance;
mod cut;
mod edges;
mod hidden;
mod links;
pub mod lookup;
mod outline;
pub mod pack;
pub mod patches;
mod pieces;
pub mod seams;
mod stage;
mod summary;
mod surfaces;
pub mod tables;
mod texels;
mod thicket;
pub mod unwrap;

use glam::UVec2;
use rayon::prelude::*;

pub use chart::{Chart, NO_CHART};
use charts::Group;
pub use clearance::clearance;
use links::Link;
use lookup::ChartLookup;
use patches::{Patch, Patches};
pub use pieces::PieceFinder;
use seams::{Border, Seam, Seams};
pub use summary::{AtlasSummary, VIEWPOINTS};
pub use surfaces::{SamplePoint, Surfaces, side_of};
pub use texels::{Sampler, Texel};

use super::plan::{Plan, too_large};
use super::settings::Density;
use super::store::{Record, stored};
use super::tiles::Tile;
use crate::cache::{Digest, Key};
use crate::world::World;
use crate::{Result, limits};

/// A hidden chart's texels are this many times as wide. It still gets light, in case a viewer does get there.
const HIDDEN_COARSENING: f32 = 4.0;

stored! {
    pub struct Atlas {
        pub size: UVec2,
        pub surfaces: Surfaces,
        pub charts: Vec<Chart>,
        pub chart_of_side: Vec<u32>,
        pub seams: Seams,
        pub borders: Vec<Border>,
        /// Only those that filtering can read, in an order that keeps each patch's together.
        pub texels: Vec<Texel>,
        pub patches: Patches,
        pub lookup: ChartLookup,
        /// Covers its charts, texels and patches. Later stages name it by this, so they outlast a change nearby that
        /// leaves it as it was.
        pub fingerprint: Key,
        /// That of its tile, when the faces got their sources' numbers.
        pub numbering: Key,
    }
}

impl Record for Atlas {
    const KIND: &str = "atlas";
}

impl Atlas {
    /// The world's rays must be prepared.
    pub fn new(world: &World, plan: &Plan, density: Density, tile: &Tile) -> Result<Self> {
        let mut surfaces = Surfaces::new(world, plan, tile);
        let links = links::find(world, &surfaces);
        surfaces.drop_fringe();
        let mut groups = charts::group(world, &surfaces, &links);
        hide(world, plan, density, &mut surfaces, &mut groups);

        let flatten =
            |group| charts::flatten(group, &|side| surfaces.corners(side), surfaces.is_hidden(group.sides[0]));
        let mut charts: Vec<_> = groups.par_iter().map(flatten).collect();
        let size = pack::pack(&mut charts);
        if size.max_element() > limits::LIGHTMAP_SIDE {
            return Err(too_large(surfaces.finest_texel() * world.diagonal));
        }
        let mut chart_of_side = vec![NO_CHART; links.len()];
        for (chart, group) in (0..).zip(&groups) {
            group.sides.iter().for_each(|&side| chart_of_side[side as usize] = chart);
        }

        let sampler = |(chart, group): (_, &Group)| Sampler { world, surfaces: &surfaces, chart, texel: group.texel };
        let samplers: Vec<_> = charts.iter().zip(&groups).map(sampler).collect();
        let sampled = samplers.par_iter().zip(&groups).map(|(sampler, group)| (sampler, sampler.texels(&group.sides)));
        let (patches, texels) = Patches::new(sampled.collect());
        let (seams, borders) = seams_and_borders(world, &surfaces, &links, &chart_of_side);
        Ok(Self {
            seams: Seams::new(size, &charts, &texels, &seams),
            lookup: ChartLookup::new(&surfaces, &chart_of_side, tile),
            fingerprint: Digest::new("atlas").add(&charts).add(&chart_of_side).add(&texels).add(&patches.all).key(),
            numbering: tile.numbering,
            size,
            surfaces,
            charts,
            chart_of_side,
            borders,
            texels,
            patches,
        })
    }

    pub fn renumbered(&self, tile: &Tile) -> Self {
        let mut atlas = Self { numbering: tile.numbering, ..self.clone() };
        atlas.surfaces.renumber(tile);
        atlas
    }

    pub fn index(&self, texel: &Texel) -> usize {
        texel.index(self.size)
    }

    /// In the world's space.
    pub fn width_of(&self, patch: &Patch) -> f32 {
        patch.width as f32 * self.surfaces.texel(patch.sample.side)
    }

    /// Whether nobody can see any of a patch.
    pub fn is_unseen(&self, patch: &Patch) -> bool {
        patch.covered == 1 || self.surfaces.is_hidden(patch.sample.side)
    }

    pub fn chart(&self, side: u32) -> Option<&Chart> {
        self.charts.get(self.chart_of_side[side as usize] as usize)
    }

    /// For each pixel of its image, the leaf that has it; `u32::MAX` if none does.
    pub fn leaves_by_pixel(&self) -> Vec<u32> {
        let mut leaves = vec![u32::MAX; self.size.element_product() as usize];
        for (leaf, patch) in (0..).zip(self.patches.leaves()) {
            self.texels[patch.texels()].iter().for_each(|texel| leaves[self.index(texel)] = leaf);
        }
        leaves
    }
}

/// Marks the hidden charts, and gives them coarser texels unless the user chose their size.
fn hide(world: &World, plan: &Plan, density: Density, surfaces: &mut Surfaces, groups: &mut [Group]) {
    let is_hidden = |group| hidden::is_hidden(world, plan.scale.long_path, surfaces, group);
    let are_hidden: Vec<_> = groups.par_iter().map(is_hidden).collect();
    for (group, _) in groups.iter_mut().zip(are_hidden).filter(|(_, is_hidden)| *is_hidden) {
        group.texel *= if let Density::Texels(_) = density { HIDDEN_COARSENING } else { 1.0 };
        surfaces.hide(&group.sides, group.texel);
    }
}

fn seams_and_borders(
    world: &World,
    surfaces: &Surfaces,
    links: &[[Link; 3]],
    chart_of_side: &[u32],
) -> (Vec<Seam>, Vec<Border>) {
    let is_sound = |side: u32| !surfaces.is_sliver(side, world.ray_offset) && !surfaces.is_hidden(side);
    let mut seams = Vec::new();
    let mut borders = Vec::new();
    for (side, links) in (0..).zip(links) {
        let (chart, corners) = (chart_of_side[side as usize], surfaces.corners(side));
        for (edge, link) in links.iter().enumerate() {
            let ends = [corners[edge], corners[(edge + 1) % 3]];
            let later = link.smooth.filter(|&other| chart < chart_of_side[other as usize]);
            if let Some(other) = later.filter(|&other| is_sound(side) && is_sound(other)) {
                seams.push(Seam { charts: [chart, chart_of_side[other as usize]], ends });
            } else if link.leaves_tile && is_sound(side) {
                borders.push(Border { side, chart, ends });
            }
        }
    }
    (seams, borders)
}
