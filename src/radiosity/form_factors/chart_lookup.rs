//! Finds the chart at a point of a triangle that was cut.
//!
//! Hemicubes draw the scene's own triangles, which can be several times fewer than their pieces. Each pixel then
//! walks a small binary space partition of its triangle, once, to the chart that it sees.

use glam::{UVec4, Vec3, Vec4};
use rayon::prelude::*;

use crate::Result;
use crate::geometry::clip_polygon;
use crate::gpu::{Compute, Table};
use crate::radiosity::atlas::{Atlas, NO_CHART, side_of};
use crate::radiosity::visibility::Occluders;
use crate::world::World;

/// The tables that take a point of a triangle to a sender.
pub struct ChartLookup {
    /// For each side of each triangle on the device, a *link*: a chart, -1 for none, or -2 minus the place of a split.
    pub links: Table<[i32; 2]>,
    /// Each chart's two rows; then for each split, its plane and the links behind and before it.
    pub planes: Table<[UVec4; 2]>,
    pub texel_leaves: Table<u32>,
    pub leaf_senders: Table<u32>,
}

impl ChartLookup {
    pub fn new(compute: &mut Compute, world: &World, atlas: &Atlas, occluders: &Occluders) -> Result<Self> {
        let mut planes: Vec<[UVec4; 2]> = atlas.charts.iter().map(|chart| bytemuck::cast(chart.rows)).collect();
        let partition = |triangle: u32| {
            let mut partition = Partition::default();
            ([false, true].map(|back| partition.add(atlas, atlas.surfaces.pieces(triangle), back)), partition.splits)
        };
        let partitions: Vec<_> = (0..world.triangles.len() as u32).into_par_iter().map(partition).collect();
        let mut links = Vec::with_capacity(partitions.len());
        for (roots, splits) in partitions {
            let first = planes.len() as i32;
            let moved = |links: [i32; 2]| links.map(|link| if link < -1 { link - first } else { link });
            planes.extend(
                splits
                    .into_iter()
                    .map(|(plane, links)| [bytemuck::cast(plane), bytemuck::cast([moved(links), [0; 2]])]),
            );
            links.push(moved(roots));
        }
        let mut texel_leaves = vec![u32::MAX; atlas.size.element_product() as usize];
        for (leaf, patch) in (0..).zip(atlas.patches.leaves()) {
            atlas.texels[patch.texels()].iter().for_each(|texel| texel_leaves[atlas.index(texel)] = leaf);
        }
        let links: Vec<_> = occluders.sources.iter().map(|&triangle| links[triangle as usize]).collect();
        Ok(Self {
            links: compute.upload("chart links", &links)?,
            planes: compute.upload("chart planes", &planes)?,
            texel_leaves: compute.upload("texel leaves", &texel_leaves)?,
            leaf_senders: compute.upload("leaf senders", atlas.patches.senders_by_level().as_flattened())?,
        })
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

#[derive(Default)]
struct Partition {
    /// A plane, and the links behind it and before it.
    splits: Vec<(Vec4, [i32; 2])>,
}

impl Partition {
    /// The link for one side of the triangle whose pieces are `faces`.
    fn add(&mut self, atlas: &Atlas, faces: std::ops::Range<u32>, back: bool) -> i32 {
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
        self.splits.push((plane, [0; 2]));
        for (which, plane) in [-plane, plane].into_iter().enumerate() {
            self.splits[index].1[which] =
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
        self.reaches(plane).then(|| Self { side: self.side, corners: clip_polygon(&self.corners, plane) })
    }
}
