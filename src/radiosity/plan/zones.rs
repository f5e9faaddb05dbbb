//! Where texels are finer. With one size of texel, a village on a wide ground would get almost none.
//!
//! Light changes no faster than the inverse of the distance to the nearest other surface. So away from the scene's
//! detail, texels may grow with the distance, and the error in each stays the same.

use glam::{IVec3, IVec4, Vec3};
use rustc_hash::FxHashSet;

use super::survey::Survey;
use crate::cache::{Reader, Writer};
use crate::geometry::{Bounds, triangle_area};
use crate::radiosity::store::Stored;

/// Texels then differ by a factor of 4,096, as a house's do from those of a ground of some kilometres.
const MOST_ZONES: usize = 12;
/// Moves the cells' faces off the round coordinates where walls stand.
const GRID_SHIFT: Vec3 = Vec3::new(0.531_7, 0.519_3, 0.543_1);

/// Zones within zones. Each is a set of cubic cells twice as wide as the last one's, and has texels twice as wide.
#[derive(Clone, Default)]
pub struct Zones {
    finest_cell: f32,
    zones: Vec<FxHashSet<IVec3>>,
}

impl Zones {
    /// Each zone holds the cells with detail of its scale or finer, and the cells that touch those.
    pub fn around_detail(survey: &Survey, finest_cell: f32) -> Self {
        let mut graded = Self { finest_cell: finest_cell.max(0.5f32.powi(MOST_ZONES as i32)), zones: Vec::new() };
        // A cell a third as wide as the scene, with its neighbours, is about all of it.
        while graded.cell_width(graded.zones.len()) < 1.0 / 3.0 && !survey.detail.is_empty() {
            graded.zones.push(FxHashSet::default());
        }
        graded.take_in(survey);
        graded
    }

    /// Adds cells around the detail that lies outside its zone. No cell is taken away, so after an edit the zones change
    /// only where that brought new detail.
    pub fn take_in(&mut self, survey: &Survey) {
        for zone in 0..self.zones.len() {
            let within = survey.detail.iter().filter(|detail| detail.size <= self.cell_width(zone));
            let cells = within.map(|detail| self.cell(zone, detail.position));
            let new: FxHashSet<_> = cells.filter(|cell| !self.zones[zone].contains(cell)).collect();
            let around = |cell: IVec3| (0..27).map(move |step| cell + IVec3::new(step % 3, step / 3 % 3, step / 9) - 1);
            self.zones[zone].extend(new.into_iter().flat_map(around));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.zones.is_empty()
    }

    pub fn cell_width(&self, zone: usize) -> f32 {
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

    /// Visits the parts of a triangle that lie in different zones, each with its area and its coarsening.
    pub fn for_each_part(&self, [a, b, c]: [Vec3; 3], visit: &mut impl FnMut(f32, f32)) {
        let coarsening = self.coarsening((a + b + c) / 3.0);
        let longest = a.distance(b).max(b.distance(c)).max(c.distance(a));
        let area = triangle_area([a, b, c]);
        let cell = self.finest_cell * coarsening;
        // A sliver would come apart into very many parts, none of which counts for much.
        if self.zones.is_empty() || longest <= cell || area <= cell * cell / 16.0 {
            return visit(area, coarsening);
        }
        let [ab, bc, ca] = [a.midpoint(b), b.midpoint(c), c.midpoint(a)];
        for quarter in [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]] {
            self.for_each_part(quarter, visit);
        }
    }

    /// The cells of every zone that overlap a box, each with its zone's number in `w`.
    pub fn cells_within(&self, bounds: Bounds) -> Vec<IVec4> {
        let of_zone = |zone: usize| self.cells_of(zone, bounds).into_iter().map(move |cell| cell.extend(zone as i32));
        (0..self.zones.len()).flat_map(of_zone).collect()
    }

    /// Those of one zone, in an order that does not depend on how it was made.
    fn cells_of(&self, zone: usize, bounds: Bounds) -> Vec<IVec3> {
        let cells = &self.zones[zone];
        let (low, high) = (self.cell(zone, bounds.min), self.cell(zone, bounds.max));
        let span = (high - low + 1).as_i64vec3();
        // It goes through whichever are fewer: the cells in the box, or those in the zone.
        let mut found: Vec<_> = if span.element_product() < cells.len() as i64 {
            let cell = |index: i64| {
                low + glam::I64Vec3::new(index % span.x, index / span.x % span.y, index / span.x / span.y).as_ivec3()
            };
            (0..span.element_product()).map(cell).filter(|cell| cells.contains(cell)).collect()
        } else {
            cells.iter().copied().filter(|cell| cell.clamp(low, high) == *cell).collect()
        };
        found.sort_unstable_by_key(IVec3::to_array);
        found
    }

    /// The borders that a triangle should be cut along, as triangles. One that is small beside a cell stays whole.
    pub fn borders_near(&self, bounds: Bounds) -> Vec<[Vec3; 3]> {
        let mut borders = Vec::new();
        for (zone, cells) in (0..).zip(&self.zones).take_while(|(zone, _)| bounds.diagonal() > self.cell_width(*zone)) {
            let (low, high, width) = (self.cell(zone, bounds.min), self.cell(zone, bounds.max), self.cell_width(zone));
            let near = self.cells_of(zone, bounds);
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

impl Stored for Zones {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) {
        writer.add_copy(&[self.finest_cell]);
        writer.add_copy(&[self.zones.len() as u32]);
        self.zones.iter().for_each(|cells| writer.add_copy(&Vec::from_iter(cells.iter().copied())));
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        let finest_cell = reader.value()?;
        let zones = (0..reader.value::<u32>()?).map(|_| reader.array().map(FxHashSet::from_iter));
        Some(Self { finest_cell, zones: zones.collect::<Option<_>>()? })
    }
}
