//! The lightmap's layout: faces cut where surfaces meet, grouped into charts, packed, and sampled by texels.

mod chart;
mod charts;
mod cut;
mod edges;
mod links;
mod pack;
pub mod patches;
mod seams;
mod surfaces;
mod texels;
mod zones;

use glam::{Mat2, UVec2, Vec2, Vec3};
use rayon::prelude::*;

pub use chart::{Chart, NO_CHART};
use seams::{Seam, Seams};
pub use surfaces::{SamplePoint, Surfaces, side_of};
pub use texels::{Sampler, Texel};
pub use zones::{Density, Zones};

use super::store::stored;
use super::world::World;
use crate::geometry::raster;
use crate::{Error, Result, limits};
use patches::{Patch, Patches};

stored! {
    pub struct Atlas {
        pub size: UVec2,
        pub surfaces: Surfaces,
        pub charts: Vec<Chart>,
        pub chart_of_side: Vec<u32>,
        pub seams: Seams,
        /// Only those that filtering can read, in an order that keeps each patch's together.
        pub texels: Vec<Texel>,
        pub patches: Patches,
    }
}

/// The square of a texel's size around its sample point.
pub struct Footprint {
    weights: Vec2,
    weights_per_texel: Mat2,
    edges: [Vec3; 2],
}

impl Footprint {
    /// The change of weights to a point of the unit square. None that leaves the face is made: a wall may be there.
    fn shift(&self, point: Vec2) -> Vec2 {
        let shift = self.weights_per_texel * (point - 0.5);
        let moved = self.weights + shift;
        if moved.x > 1e-4 && moved.y > 1e-4 && moved.x + moved.y < 0.9999 { shift } else { Vec2::ZERO }
    }

    pub fn offset(&self, point: Vec2) -> Vec3 {
        let shift = self.shift(point);
        self.edges[0] * shift.x + self.edges[1] * shift.y
    }
}

impl Atlas {
    pub fn new(world: &World, density: Density) -> Result<Self> {
        let surfaces = Surfaces::new(world, density);
        let too_large = || {
            let (side, size) = (limits::LIGHTMAP_SIDE, surfaces.finest_texel() * world.diagonal);
            Error::Invalid(format!(
                "with texels of {size}, the lightmap would exceed {side}x{side}; give a larger --texel-size"
            ))
        };
        if surfaces.texel_count(world).sqrt() > limits::LIGHTMAP_SIDE as f32 {
            return Err(too_large());
        }

        if world.ray_offset > surfaces.finest_texel() {
            log::warn!(
                "the scene's coordinates resolve only about {:.2} units, so its light will be wrong in places; \
                 move it nearer the origin, and delete anything that lies far from the rest",
                world.ray_offset * world.diagonal
            );
        }

        let links = links::find(world, &surfaces);
        let groups = charts::group(world, &surfaces, &links);
        let mut charts: Vec<_> = groups.par_iter().map(|group| charts::flatten(group, &surfaces)).collect();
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
                let are_sound = [side, other].iter().all(|&side| !surfaces.is_sliver(side, world.ray_offset));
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
        Ok(Self { size, surfaces, charts, chart_of_side, seams, texels, patches })
    }

    pub fn index(&self, texel: &Texel) -> usize {
        texel.index(self.size)
    }

    /// For each place in the atlas, its index among `texels`, or `u32::MAX`.
    pub fn texel_numbers(&self) -> Vec<u32> {
        let mut numbers = vec![u32::MAX; self.size.element_product() as usize];
        (0..).zip(&self.texels).for_each(|(number, texel)| numbers[self.index(texel)] = number);
        numbers
    }

    pub fn footprint(&self, texel: &Texel) -> Footprint {
        let (corners, chart) = (
            self.surfaces.corners(texel.sample.side),
            &self.charts[self.chart_of_side[texel.sample.side as usize] as usize],
        );
        let flat = corners.map(|corner| chart.place(corner) - chart.place(corners[0]));
        let weights_per_texel = Mat2::from_cols(raster::weights_at(flat, Vec2::X), raster::weights_at(flat, Vec2::Y));
        Footprint {
            weights: texel.sample.weights,
            weights_per_texel,
            edges: [corners[1] - corners[0], corners[2] - corners[0]],
        }
    }

    /// The mean over a texel's square of a function of a source triangle's weights, from `side` squared points.
    pub fn mean_over(&self, texel: &Texel, side: u32, value: impl Fn(u32, Vec2) -> f32) -> f32 {
        let footprint = self.footprint(texel);
        let at = |index: u32| {
            let weights = texel.sample.weights
                + footprint.shift((UVec2::new(index % side, index / side).as_vec2() + 0.5) / side as f32);
            let (source, weights) = self.surfaces.in_source(texel.sample.side, weights);
            value(source, weights)
        };
        (0..side * side).map(at).sum::<f32>() / (side * side) as f32
    }

    /// In the world's space.
    pub fn width_of(&self, patch: &Patch) -> f32 {
        patch.width as f32 * self.surfaces.texel(patch.sample.side)
    }

    pub fn chart(&self, side: u32) -> Option<&Chart> {
        self.charts.get(self.chart_of_side[side as usize] as usize)
    }
}
