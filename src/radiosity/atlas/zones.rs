//! Where texels are finer. With one size of texel, a village on a wide ground would get almost none.
//!
//! Light changes no faster than the inverse of the distance to the nearest other surface. So away from the scene's
//! detail, texels may grow with the distance, and the error in each stays the same.

use glam::{IVec3, Vec3};
use rustc_hash::FxHashSet;

use super::survey::Survey;
use crate::geometry::Bounds;

/// Texels then differ by a factor of 4,096, as a house's do from those of a ground of some kilometres.
const MOST_ZONES: usize = 12;
/// A path of up to this many free paths is part of the finest detail. A room's own diagonal is about three.
const FINEST_PATH: f32 = 3.0;
/// Moves the cells' faces off the round coordinates where walls stand.
const GRID_SHIFT: Vec3 = Vec3::new(0.531_7, 0.519_3, 0.543_1);

/// Zones within zones. Each is a set of cubic cells twice as wide as the last one's, and has texels twice as wide.
#[derive(Default)]
pub struct Zones {
    finest_cell: f32,
    zones: Vec<FxHashSet<IVec3>>,
}

impl Zones {
    /// Each zone holds the cells with detail of its scale or finer, and the cells that touch those.
    pub fn around_detail(survey: &Survey) -> Self {
        let mut graded = Self { finest_cell: survey.free_path.max(0.5f32.powi(MOST_ZONES as i32)), zones: Vec::new() };
        // A cell a third as wide as the scene, with its neighbours, is about all of it.
        while graded.cell_width(graded.zones.len()) < 1.0 / 3.0 && !survey.detail.is_empty() {
            let zone = graded.zones.len();
            let within = survey.detail.iter().filter(|(_, path)| *path <= FINEST_PATH * graded.cell_width(zone));
            let cells: FxHashSet<_> = within.map(|&(point, _)| graded.cell(zone, point)).collect();
            let around = |cell: IVec3| (0..27).map(move |step| cell + IVec3::new(step % 3, step / 3 % 3, step / 9) - 1);
            graded.zones.push(cells.into_iter().flat_map(around).collect());
        }
        graded
    }

    fn cell_width(&self, zone: usize) -> f32 {
        self.finest_cell * (1 << zone) as f32
    }

    fn cell(&self, zone: usize, point: Vec3) -> IVec3 {
        ((point + GRID_SHIFT) / self.cell_width(zone)).floor().as_ivec3()
    }

    /// A texel's width at a point, over that of the finest.
    pub fn coarsening(&self, point: Vec3) -> f32 {
        (1 << (0..).zip(&self.zones).take_while(|(zone, cells)| !cells.contains(&self.cell(*zone, point))).count())
            as f32
    }

    /// The borders that a triangle should be cut along, as triangles. One that is small beside a cell stays whole.
    pub fn borders_near(&self, bounds: Bounds) -> Vec<[Vec3; 3]> {
        let mut borders = Vec::new();
        for (zone, cells) in (0..).zip(&self.zones).take_while(|(zone, _)| bounds.diagonal() > self.cell_width(*zone)) {
            let (low, high, width) = (self.cell(zone, bounds.min), self.cell(zone, bounds.max), self.cell_width(zone));
            let span = (high - low + 1).as_i64vec3();
            // Whichever are fewer: the cells in the bounds, or those in the zone.
            let near: Vec<_> = if span.element_product() < cells.len() as i64 {
                let cell = |index: i64| {
                    low + glam::I64Vec3::new(index % span.x, index / span.x % span.y, index / span.x / span.y)
                        .as_ivec3()
                };
                (0..span.element_product()).map(cell).filter(|cell| cells.contains(cell)).collect()
            } else {
                cells.iter().copied().filter(|cell| cell.clamp(low, high) == *cell).collect()
            };
            for (cell, face) in near.into_iter().flat_map(|cell| (0..6).map(move |face| (cell, face))) {
                let beyond = cell + IVec3::AXES[face % 3] * if face < 3 { 1 } else { -1 };
                if !cells.contains(&beyond) && beyond.clamp(low, high) == beyond {
                    let corner = cell.max(beyond).as_vec3() * width - GRID_SHIFT;
                    let [x, y] = [1, 2].map(|turn| Vec3::AXES[(face + turn) % 3] * width);
                    borders.extend([[corner, corner + x, corner + x + y], [corner, corner + x + y, corner + y]]);
                }
            }
        }
        borders
    }
}
