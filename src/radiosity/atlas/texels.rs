//! The point of the surface that each texel stands for.

use bytemuck::{Pod, Zeroable};
use glam::{IVec2, UVec2, Vec2, Vec3};
use rayon::prelude::*;

use super::clearance::{Clearance, clearance, film_transmittance};
use super::{Chart, SamplePoint, Surfaces};
use crate::geometry::{blend, raster};
use crate::world::World;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Texel {
    pub sample: SamplePoint,
    /// Its column and row in the atlas.
    pub at: [u16; 2],
    /// The surface within its square.
    pub area: f32,
    /// What the see-through surfaces just above it let through, in 8 bits a colour.
    film: [u8; 3],
    /// 1 if something lies so close above that it cannot be seen.
    pub covered: u8,
}

impl Texel {
    pub fn film_transmittance(&self) -> Vec3 {
        Vec3::from(self.film.map(f32::from)) / 255.0
    }

    /// Its place in an image of `size`, row by row.
    pub fn index(&self, size: UVec2) -> usize {
        usize::from(self.at[1]) * size.x as usize + usize::from(self.at[0])
    }
}

/// The point of a chart's faces that is nearest to a texel's centre.
#[derive(Clone, Copy)]
struct Nearest {
    /// In texels.
    squared_distance: f32,
    side: u32,
    weights: Vec2,
    /// Of all faces together, within the texel's square.
    area: f32,
}

impl Nearest {
    const NONE: Self = Self { squared_distance: f32::INFINITY, side: 0, weights: Vec2::ZERO, area: 0.0 };
}

pub struct Sampler<'a> {
    pub world: &'a World<'a>,
    pub surfaces: &'a Surfaces,
    pub chart: &'a Chart,
    /// A texel's width.
    pub texel: f32,
}

impl Sampler<'_> {
    /// Within the chart's own rectangle.
    fn corners(&self, side: u32) -> [Vec2; 3] {
        self.surfaces.corners(side).map(|corner| self.chart.place(corner) - self.chart.corner.as_vec2())
    }

    /// In texels. A sample point on the very edge of a room would lie in the plane of the next wall.
    fn inset(&self) -> f32 {
        (3.0 * self.world.ray_offset / self.texel).max(0.02)
    }

    pub fn texels(&self, sides: &[u32]) -> Vec<Texel> {
        let nearest = self.nearest_points(sides).into_par_iter().enumerate().with_min_len(4096);
        let mut grid: Vec<_> = nearest.map(|(index, nearest)| self.texel_at(index as u32, &nearest)).collect();
        self.uncover_rims(&mut grid);
        grid.into_iter().flatten().collect()
    }

    /// One for each texel of the chart's rectangle, row by row.
    fn nearest_points(&self, sides: &[u32]) -> Vec<Nearest> {
        let size = self.chart.size;
        let mut all = vec![Nearest::NONE; size.element_product() as usize];
        for &side in sides {
            let corners = self.corners(side);
            let flat_area = (corners[1] - corners[0]).perp_dot(corners[2] - corners[0]).abs() / 2.0;
            let area_per_texel = if flat_area > 1e-12 { self.surfaces.area(side) / flat_area } else { 0.0 };
            // A sliver's normal is mostly rounding error, so any other face nearby is the better sample point.
            let handicap = if self.surfaces.is_sliver(side, self.world.ray_offset) { 4.0 } else { 0.0 };
            raster::texels_read(corners, size, |at| {
                let nearest = &mut all[(at.y * size.x as i32 + at.x) as usize];
                nearest.area += raster::coverage(corners, at) * area_per_texel;
                let is_on_the_centre = nearest.squared_distance <= 1e-8;
                if is_on_the_centre {
                    return;
                }
                let centre = at.as_vec2() + 0.5;
                let weights = raster::nearest_weights(corners, centre, self.inset());
                let squared_distance = blend(corners, weights).distance_squared(centre) + handicap;
                if squared_distance < nearest.squared_distance {
                    *nearest = Nearest { squared_distance, side, weights, ..*nearest };
                }
            });
        }
        all
    }

    /// `None` if filtering reads it from no face.
    fn texel_at(&self, index: u32, nearest: &Nearest) -> Option<Texel> {
        if !nearest.squared_distance.is_finite() {
            return None;
        }
        let (sample, clearance) = self.settled(nearest.side, nearest.weights);
        let film =
            if clearance.is_under_film { film_transmittance(self.world, self.surfaces, &sample) } else { Vec3::ONE };
        let at = self.chart.corner + UVec2::new(index % self.chart.size.x, index / self.chart.size.x);
        Some(Texel {
            sample,
            at: at.as_u16vec2().into(),
            area: nearest.area,
            film: (255.0 * film).round().as_u8vec3().into(),
            covered: clearance.is_covered.into(),
        })
    }

    /// The sample point at a place in a face, with its rays' height set.
    fn settled(&self, side: u32, weights: Vec2) -> (SamplePoint, Clearance) {
        let sample = self.surfaces.sample(self.world, side, weights);
        let clearance = clearance(self.world, self.surfaces, &sample, self.surfaces.texel(side));
        (SamplePoint { height: clearance.height, ..sample }, clearance)
    }

    /// The dark texels under a hovering box would show round it as a rim, so those near its edge borrow the
    /// sample points of texels outside. Two rings cover both the filter's reach and the rest of a leaf patch.
    fn uncover_rims(&self, grid: &mut [Option<Texel>]) {
        let size = self.chart.size.as_ivec2();
        for _ in 0..2 {
            let open_neighbour = |index: usize| {
                let at = IVec2::new(index as i32 % size.x, index as i32 / size.x);
                let steps = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)];
                let around = steps
                    .into_iter()
                    .map(|step| at + IVec2::from(step))
                    .filter(|at| at.min_element() >= 0 && at.cmplt(size).all());
                around
                    .filter_map(|at| grid[(at.y * size.x + at.x) as usize])
                    .find(|texel| texel.covered == 0)
                    .map(|open| (index, open.sample))
            };
            let moves: Vec<_> = (0..grid.len())
                .filter(|&index| grid[index].is_some_and(|texel| texel.covered == 1))
                .filter_map(open_neighbour)
                .collect();
            for (index, sample) in moves {
                grid[index] = grid[index].map(|texel| Texel { sample, covered: 0, ..texel });
            }
        }
    }

    /// The sample point nearest to the middle of the surface that some texels hold.
    pub fn middle_of(&self, texels: &[Texel]) -> SamplePoint {
        let mean = texels.iter().map(|texel| texel.sample.position - texels[0].sample.position).sum::<Vec3>()
            / texels.len() as f32
            + texels[0].sample.position;
        let by_distance = |a: &SamplePoint, b: &SamplePoint| {
            a.position.distance_squared(mean).total_cmp(&b.position.distance_squared(mean))
        };
        let nearest = texels.iter().map(|texel| texel.sample).min_by(by_distance).unwrap_or(texels[0].sample);
        let flat_mean = self.chart.place(mean) - self.chart.corner.as_vec2();
        let on_side = |side: u32| {
            self.surfaces.sample(
                self.world,
                side,
                raster::nearest_weights(self.corners(side), flat_mean, self.inset().max(0.1)),
            )
        };
        let mut best = on_side(nearest.side);
        // A leaf is so small that its middle may well lie in the face of another of its texels.
        let is_leaf = texels.len() <= 4;
        if is_leaf {
            best = texels
                .iter()
                .filter(|texel| texel.sample.side != nearest.side)
                .map(|texel| on_side(texel.sample.side))
                .fold(best, |a, b| std::cmp::min_by(a, b, by_distance));
        }
        let (best, clearance) = self.settled(best.side, best.weights);
        if clearance.is_covered { nearest } else { best }
    }
}
