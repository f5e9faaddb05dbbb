//! Finds the chart at a point of a triangle that was cut.
//!
//! Hemicubes draw the scene's own triangles, which can be several times fewer than their pieces. Each pixel then
//! walks a small binary space partition of its triangle, once, to the chart that it sees.

use glam::{Vec3, Vec4};

use crate::radiosity::atlas::{Atlas, NO_CHART, side_of};

const DEEPEST: u32 = 40;
/// Edges that are tried for each split.
const CANDIDATES: usize = 9;

/// A convex part of a piece.
#[derive(Clone)]
struct Part {
    side: u32,
    corners: Vec<Vec3>,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Split {
    plane: Vec4,
    /// Behind the plane, then before it.
    links: [i32; 4],
}

/// Links are as in shaders/radiosity/project.comp: a chart, -1 for none, or -2 minus the index of a split.
#[derive(Default)]
pub struct Partitions {
    pub splits: Vec<Split>,
}

impl Partitions {
    /// The link for one side of the triangle whose pieces are `faces`.
    pub fn add(&mut self, atlas: &Atlas, faces: std::ops::Range<u32>, back: bool) -> i32 {
        let sides = faces.map(|face| side_of(face, back));
        let first_chart = sides.clone().next().map_or(NO_CHART, |side| atlas.chart_of_side[side as usize]);
        if sides.clone().all(|side| atlas.chart_of_side[side as usize] == first_chart) {
            return first_chart as i32;
        }
        self.divide(atlas, sides.map(|side| Part { side, corners: atlas.surfaces.corners(side).into() }).collect(), 0)
    }

    fn divide(&mut self, atlas: &Atlas, parts: Vec<Part>, depth: u32) -> i32 {
        let chart = |part: &Part| atlas.chart_of_side[part.side as usize];
        let is_mixed = parts.iter().any(|part| chart(part) != chart(&parts[0]));
        let Some(plane) = (is_mixed && depth < DEEPEST).then(|| best_plane(atlas, &parts)).flatten() else {
            let area = |part: &&Part| {
                part.corners
                    .windows(2)
                    .map(|edge| (edge[0] - part.corners[0]).cross(edge[1] - part.corners[0]).length())
                    .sum::<f32>()
            };
            return parts.iter().max_by(|a, b| area(a).total_cmp(&area(b))).map_or(NO_CHART, chart) as i32;
        };
        let index = self.splits.len();
        self.splits.push(Split { plane, links: [0; 4] });
        for (which, plane) in [-plane, plane].into_iter().enumerate() {
            self.splits[index].links[which] =
                self.divide(atlas, parts.iter().filter_map(|part| part.before(plane)).collect(), depth + 1);
        }
        -2 - index as i32
    }
}

/// The upright plane through some piece's edge that leaves the fewest parts on its fuller side.
fn best_plane(atlas: &Atlas, parts: &[Part]) -> Option<Vec4> {
    let plane = |edge: usize| {
        let (side, corner) = (parts[edge / 3].side, edge % 3);
        let corners = atlas.surfaces.corners(side);
        let across = atlas.surfaces.normal(side).cross(corners[(corner + 1) % 3] - corners[corner]).try_normalize()?;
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
        let edges = self.corners.iter().zip(self.corners.iter().cycle().skip(1));
        let kept = edges.flat_map(|(&from, &to)| {
            let [a, b] = [from, to].map(|corner| plane.dot(corner.extend(1.0)));
            [(a >= 0.0).then_some(from), (a * b < 0.0).then(|| from.lerp(to, a / (a - b)))]
        });
        self.reaches(plane).then(|| Self { side: self.side, corners: kept.flatten().collect() })
    }
}
