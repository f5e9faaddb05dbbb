//! Finds the chart at a point of a triangle that was cut.
//!
//! Hemicubes draw the scene's own triangles, which can be several times fewer than their pieces. Each pixel then
//! walks a small binary space partition of its triangle, once, to the chart that it sees.

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};
use rayon::prelude::*;

use super::{NO_CHART, Surfaces, side_of};
use crate::geometry::clip_polygon;
use crate::radiosity::store::stored;
use crate::radiosity::tiles::Tile;

/// Where a walk goes on: a chart's number, -1 for no chart, or -2 minus the number of a split.
pub type Branch = i32;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Split {
    pub plane: Vec4,
    /// Behind the plane, and before it.
    pub branches: [Branch; 2],
    pub padding: [u32; 2],
}

stored! {
    pub struct ChartLookup {
        /// For the front and the back of each of the tile's triangles.
        pub roots: Vec<[Branch; 2]>,
        pub splits: Vec<Split>,
    }
}

impl ChartLookup {
    pub fn new(surfaces: &Surfaces, chart_of_side: &[u32], tile: &Tile) -> Self {
        let partition = |triangle: u32| {
            let mut partition = Partition { surfaces, chart_of_side, splits: Vec::new() };
            ([false, true].map(|back| partition.add(surfaces.pieces(triangle), back)), partition.splits)
        };
        let partitions: Vec<_> = Vec::from_iter(tile.triangles()).into_par_iter().map(partition).collect();
        let mut lookup = Self { roots: Vec::with_capacity(partitions.len()), splits: Vec::new() };
        for (roots, splits) in partitions {
            let first = lookup.splits.len() as i32;
            let moved =
                |branches: [Branch; 2]| branches.map(|branch| if branch < -1 { branch - first } else { branch });
            lookup.splits.extend(splits.into_iter().map(|split| Split { branches: moved(split.branches), ..split }));
            lookup.roots.push(moved(roots));
        }
        lookup
    }
}

const DEEPEST: u32 = 40;
/// Edges that are tried for each split.
const CANDIDATES: usize = 9;

/// A convex part of a piece.
#[derive(Clone)]
struct Part {
    side: u32,
    corners: Vec<Vec3>,
}

struct Partition<'a> {
    surfaces: &'a Surfaces,
    chart_of_side: &'a [u32],
    splits: Vec<Split>,
}

impl Partition<'_> {
    /// The root for one side of the triangle whose pieces are `faces`.
    fn add(&mut self, faces: std::ops::Range<u32>, back: bool) -> Branch {
        let sides = faces.map(|face| side_of(face, back));
        let first_chart = sides.clone().next().map_or(NO_CHART, |side| self.chart_of_side[side as usize]);
        if sides.clone().all(|side| self.chart_of_side[side as usize] == first_chart) {
            return first_chart as i32;
        }
        self.divide(sides.map(|side| Part { side, corners: self.surfaces.corners(side).into() }).collect(), 0)
    }

    fn divide(&mut self, parts: Vec<Part>, depth: u32) -> Branch {
        let chart = |part: &Part| self.chart_of_side[part.side as usize];
        let is_mixed = parts.iter().any(|part| chart(part) != chart(&parts[0]));
        let Some(plane) = (is_mixed && depth < DEEPEST).then(|| best_plane(self.surfaces, &parts)).flatten() else {
            let area = |part: &&Part| {
                part.corners
                    .windows(2)
                    .map(|edge| (edge[0] - part.corners[0]).cross(edge[1] - part.corners[0]).length())
                    .sum::<f32>()
            };
            return parts.iter().max_by(|a, b| area(a).total_cmp(&area(b))).map_or(NO_CHART, chart) as i32;
        };
        let index = self.splits.len();
        self.splits.push(Split { plane, ..Split::zeroed() });
        for (which, plane) in [-plane, plane].into_iter().enumerate() {
            self.splits[index].branches[which] =
                self.divide(parts.iter().filter_map(|part| part.before(plane)).collect(), depth + 1);
        }
        -2 - index as i32
    }
}

/// The upright plane through some piece's edge that leaves the fewest parts on its fuller side.
fn best_plane(surfaces: &Surfaces, parts: &[Part]) -> Option<Vec4> {
    let plane = |edge: usize| {
        let (side, corner) = (parts[edge / 3].side, edge % 3);
        let corners = surfaces.corners(side);
        let across = surfaces.normal(side).cross(corners[(corner + 1) % 3] - corners[corner]).try_normalize()?;
        Some(across.extend(-across.dot(corners[corner])))
    };
    let cost = |plane: Vec4| {
        let [behind, before] = [-plane, plane].map(|plane| parts.iter().filter(|part| part.reaches(plane)).count());
        (behind > 0 && before > 0).then(|| (2 * behind.max(before) + behind.min(before), plane))
    };
    // A stride that three does not divide tries edges of every kind.
    let stride = Some(3 * parts.len() / CANDIDATES).map_or(1, |stride| stride + usize::from(stride.is_multiple_of(3)));
    let edges = (0..stride).flat_map(|start| (start..3 * parts.len()).step_by(stride));
    edges.filter_map(plane).filter_map(cost).take(CANDIDATES).min_by_key(|candidate| candidate.0).map(|best| best.1)
}

impl Part {
    /// Whether it lies before the plane by more than rounding.
    fn reaches(&self, plane: Vec4) -> bool {
        self.corners.iter().any(|corner| plane.dot(corner.extend(1.0)) > 1e-6)
    }

    fn before(&self, plane: Vec4) -> Option<Self> {
        self.reaches(plane).then(|| Self { side: self.side, corners: clip_polygon(&self.corners, plane) })
    }
}
