//! The lightmap's layout: faces cut where surfaces meet, grouped into charts, packed, and sampled by texels.

mod chart;
mod charts;
mod clearance;
mod cut;
mod edges;
mod links;
pub mod pack;
pub mod patches;
mod seams;
mod surfaces;
mod survey;
pub mod tables;
mod texels;
pub mod unwrap;
mod zones;

use glam::UVec2;
use rayon::prelude::*;

pub use chart::{Chart, NO_CHART};
use charts::Group;
use seams::{Seam, Seams};
pub use surfaces::{SamplePoint, Surfaces, side_of};
use survey::Survey;
pub use texels::{Sampler, Texel};

use super::settings::Density;
use super::store::stored;
use crate::geometry::point_in_triangle;
use crate::geometry::sampling::r2;
use crate::world::World;
use crate::{Error, Result, limits};
use patches::{Patch, Patches};

/// A hidden chart's texels are this many times as wide. It still gets light, in case a viewer does get there.
const HIDDEN_COARSENING: f32 = 4.0;
/// A chart is searched for open space from this many points, and from one more for each square of 4x4 texels.
const LEAST_SEARCHES: usize = 6;

stored! {
    pub struct Atlas {
        pub size: UVec2,
        /// As in the survey.
        pub long_path: f32,
        pub complexity: f32,
        pub surfaces: Surfaces,
        pub charts: Vec<Chart>,
        pub chart_of_side: Vec<u32>,
        pub seams: Seams,
        /// Only those that filtering can read, in an order that keeps each patch's together.
        pub texels: Vec<Texel>,
        pub patches: Patches,
    }
}

impl Atlas {
    pub fn new(world: &World, density: Density) -> Result<Self> {
        world.prepare_rays();
        let survey = Survey::new(world);
        let mut surfaces = Surfaces::new(world, &survey, density);
        let finest = surfaces.finest_texel();
        let too_large = || {
            let (side, size) = (limits::LIGHTMAP_SIDE, finest * world.diagonal);
            Error::Invalid(format!(
                "with texels of {size}, the lightmap would exceed {side}x{side}; give a larger --texel-size"
            ))
        };
        if surfaces.texel_count(world).sqrt() > limits::LIGHTMAP_SIDE as f32 {
            return Err(too_large());
        }

        if world.ray_offset > finest {
            log::warn!(
                "the scene's coordinates resolve only about {:.2} units, so its light will be wrong in places; \
                 move it nearer the origin, and delete anything that lies far from the rest",
                world.ray_offset * world.diagonal
            );
        }

        let links = links::find(world, &surfaces);
        let mut groups = charts::group(world, &surfaces, &links);
        let are_hidden: Vec<_> = groups.par_iter().map(|group| is_hidden(world, &survey, &surfaces, group)).collect();
        for (group, _) in groups.iter_mut().zip(are_hidden).filter(|(_, is_hidden)| *is_hidden) {
            group.texel *= if let Density::Texels(_) = density { HIDDEN_COARSENING } else { 1.0 };
            surfaces.hide(&group.sides, group.texel);
        }
        let mut charts: Vec<_> = groups
            .par_iter()
            .map(|group| charts::flatten(group, &|side| surfaces.corners(side), surfaces.is_hidden(group.sides[0])))
            .collect();
        let size = pack::pack(&mut charts);
        if size.max_element() > limits::LIGHTMAP_SIDE {
            return Err(too_large());
        }
        let mut chart_of_side = vec![NO_CHART; links.len()];
        for (chart, group) in (0..).zip(&groups) {
            group.sides.iter().for_each(|&side| chart_of_side[side as usize] = chart);
        }

        let mut seams = Vec::new();
        for (side, links) in (0..).zip(&links) {
            for (edge, other) in (0..3).filter_map(|edge| Some((edge, links[edge].smooth?))) {
                let (charts, corners) =
                    ([side, other].map(|side| chart_of_side[side as usize]), surfaces.corners(side));
                let are_sound = [side, other]
                    .iter()
                    .all(|&side| !surfaces.is_sliver(side, world.ray_offset) && !surfaces.is_hidden(side));
                seams.extend(
                    (charts[0] < charts[1] && are_sound)
                        .then(|| Seam { charts, ends: [corners[edge], corners[(edge + 1) % 3]] }),
                );
            }
        }
        let samplers: Vec<_> = charts
            .iter()
            .zip(&groups)
            .map(|(chart, group)| Sampler { world, surfaces: &surfaces, chart, texel: group.texel })
            .collect();
        let (patches, texels) = Patches::new(
            samplers.par_iter().zip(&groups).map(|(sampler, group)| (sampler, sampler.texels(&group.sides))).collect(),
        )?;
        let seams = Seams::new(size, &charts, &texels, &seams);
        let Survey { long_path, complexity, .. } = survey;
        Ok(Self { size, long_path, complexity, surfaces, charts, chart_of_side, seams, texels, patches })
    }

    pub fn index(&self, texel: &Texel) -> usize {
        texel.index(self.size)
    }

    /// In the world's space.
    pub fn width_of(&self, patch: &Patch) -> f32 {
        patch.width as f32 * self.surfaces.texel(patch.sample.side)
    }

    pub fn chart(&self, side: u32) -> Option<&Chart> {
        self.charts.get(self.chart_of_side[side as usize] as usize)
    }
}

fn is_hidden(world: &World, survey: &Survey, surfaces: &Surfaces, group: &Group) -> bool {
    // It has no area to be seen by, and may lie in the very plane of a wall.
    if group.sides.iter().all(|&side| surfaces.is_sliver(side, world.ray_offset)) {
        return true;
    }
    let area: f32 = group.sides.iter().map(|&side| surfaces.area(side)).sum();
    let count = LEAST_SEARCHES + (area / (4.0 * group.texel).powi(2)) as usize;
    // The points are spread evenly by area.
    let (mut searched, mut passed) = (0, 0.0);
    for &side in &group.sides {
        passed += surfaces.area(side);
        while (searched as f32 + 0.5) * area <= passed * count as f32 && searched < count {
            let seed = side.wrapping_mul(31).wrapping_add(searched as u32);
            let origin = surfaces.origin(&surfaces.sample(world, side, point_in_triangle(r2(seed.wrapping_mul(3)))));
            if survey.finds_open_space(world, origin, surfaces.normal(side), side % 2 == 1, seed) {
                return false;
            }
            searched += 1;
        }
    }
    true
}
