//! Groups faces into charts, each of which is flattened by projecting it along one axis.

use std::collections::VecDeque;

use glam::{UVec2, Vec2, Vec3, Vec4};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::links::Link;
use super::{Chart, Surfaces};
use crate::geometry::raster::weights_at;
use crate::geometry::{Bvh, Leaves, blend};
use crate::scene::Bounds;
use crate::world::World;

/// The cosine of the greatest slant of a face to its chart's axis, which stretches its texels by 1.41.
pub const MOST_SLANT: f32 = 0.707;
const UNASSIGNED: u32 = u32::MAX;

/// The corners of each side.
pub type Corners<'a> = &'a (dyn Fn(u32) -> [Vec3; 3] + Sync);

pub struct Group {
    pub axis: Vec3,
    /// A texel's width.
    pub texel: f32,
    pub sides: Vec<u32>,
}

/// Grows charts breadth first, from the largest faces.
pub fn group(world: &World, surfaces: &Surfaces, links: &[[Link; 3]]) -> Vec<Group> {
    let mut seeds: Vec<_> = (0..links.len() as u32)
        .filter(|&side| surfaces.is_lit(world, side))
        .map(|side| (surfaces.area(side), side))
        .collect();
    seeds.par_sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    let mut grower = Grower::new(world, surfaces, links);
    let groups: Vec<_> = (0..).zip(seeds).filter_map(|(chart, (_, seed))| grower.grow(seed, chart)).collect();
    groups.into_par_iter().flat_map_iter(|group| without_overlaps(group, &|side| surfaces.corners(side))).collect()
}

struct Grower<'a> {
    world: &'a World<'a>,
    surfaces: &'a Surfaces,
    links: &'a [[Link; 3]],
    chart_of: Vec<u32>,
    rivals: FxHashMap<u32, Vec<u32>>,
    /// For each point at the foot of a wall, the last chart to reach it.
    wall_points: FxHashMap<u32, u32>,
}

impl<'a> Grower<'a> {
    fn new(world: &'a World, surfaces: &'a Surfaces, links: &'a [[Link; 3]]) -> Self {
        let (mut rivals, mut wall_points) = (FxHashMap::<_, Vec<_>>::default(), FxHashMap::default());
        for (side, links) in (0..).zip(links) {
            for (edge, link) in links.iter().enumerate().filter(|(_, link)| link.walled) {
                wall_points.extend(surfaces.ends(side, edge).map(|point| (point, UNASSIGNED)));
                for rival in link.rivals.into_iter().flatten() {
                    rivals.entry(side).or_default().push(rival);
                    rivals.entry(rival).or_default().push(side);
                }
            }
        }
        Self { world, surfaces, links, chart_of: vec![UNASSIGNED; links.len()], rivals, wall_points }
    }

    fn grow(&mut self, seed: u32, chart: u32) -> Option<Group> {
        let (axis, texel, mesh) = (self.surfaces.normal(seed), self.surfaces.texel(seed), self.mesh_of(seed));
        let (mut sides, mut queue) = (Vec::new(), VecDeque::from([seed]));
        while let Some(side) = queue.pop_front() {
            let faces_axis = self.surfaces.normal(side).dot(axis) > MOST_SLANT
                || self.surfaces.is_sliver(side, self.world.ray_offset);
            if self.chart_of[side as usize] != UNASSIGNED
                || !faces_axis
                || self.surfaces.texel(side) != texel
                || self.mesh_of(side) != mesh
                || self.would_pass_a_wall(side, chart)
            {
                continue;
            }
            self.chart_of[side as usize] = chart;
            for point in self.surfaces.faces[side as usize / 2].points {
                self.wall_points.entry(point).and_modify(|last| *last = chart);
            }
            sides.push(side);
            queue.extend(self.links[side as usize].iter().filter_map(|link| link.smooth));
        }
        (!sides.is_empty()).then_some(Group { axis, texel, sides })
    }

    fn mesh_of(&self, side: u32) -> usize {
        self.world.mesh_index(self.surfaces.faces[side as usize / 2].source)
    }

    /// A chart can flow round the end of a wall, and must stop before it meets itself on the other side.
    fn would_pass_a_wall(&self, side: u32, chart: u32) -> bool {
        let in_chart = |other: u32| self.chart_of[other as usize] == chart;
        let joins_at = |corner: usize| {
            [corner, (corner + 2) % 3].iter().any(|&edge| self.links[side as usize][edge].smooth.is_some_and(in_chart))
        };
        let points = self.surfaces.faces[side as usize / 2].points;
        self.rivals.get(&side).is_some_and(|rivals| rivals.iter().copied().any(in_chart))
            || (0..3).any(|corner| self.wall_points.get(&points[corner]) == Some(&chart) && !joins_at(corner))
    }
}

/// Halves a chart until it no longer lies over itself, as a spiral ramp would.
pub fn without_overlaps(group: Group, corners: Corners) -> Vec<Group> {
    if !overlaps_itself(&group, corners) {
        return vec![group];
    }
    let halves = group.sides.chunks(group.sides.len().div_ceil(2));
    halves.flat_map(|sides| without_overlaps(Group { sides: sides.to_vec(), ..group }, corners)).collect()
}

fn overlaps_itself(group: &Group, corners: Corners) -> bool {
    let (x, y) = group.axis.any_orthonormal_pair();
    let projected = |&side: &u32| corners(side).map(|p| Vec3::new(p.dot(x), p.dot(y), p.dot(group.axis)) / group.texel);
    let triangles: Vec<_> = group.sides.iter().map(projected).collect();
    // In texels. Within the chart's slant, points a texel apart differ in height by less than this.
    const STEP: f32 = 3.0;
    if Bounds::of(triangles.iter().flatten().copied()).size().z < STEP {
        return false;
    }
    let bvh =
        Bvh::new(triangles.iter().map(|corners| Bounds::of(corners.map(|corner| corner.with_z(0.0)))), Leaves::FOUR);
    let is_over_another = |point: Vec3| {
        let mut found = false;
        bvh.visit_around(point.with_z(0.0), |other| {
            let corners = triangles[other as usize];
            let weights = weights_at(corners.map(Vec3::truncate), point.truncate());
            found |= weights.min_element() >= 0.0
                && weights.element_sum() <= 1.0
                && (blend(corners, weights).z - point.z).abs() > STEP;
        });
        found
    };
    triangles.par_iter().any(|corners| {
        let middle = corners.iter().sum::<Vec3>() / 3.0;
        let a_texel_beyond = |corner: Vec3| corner + (corner - middle).with_z(0.0).normalize_or_zero();
        let is_large = corners[0].distance(middle) > 1.0;
        is_over_another(middle) || (is_large && corners.map(a_texel_beyond).into_iter().any(is_over_another))
    })
}

/// Turns the chart to fill its rectangle, and stretches it a little so that texel centres lie on all four sides.
/// Bilinear filtering then never reads beyond the rectangle, and a corner of a room is sampled where it is.
pub fn flatten(group: &Group, corners: Corners, is_hidden: bool) -> Chart {
    let texel = group.texel;
    let points: Vec<_> = group.sides.iter().flat_map(|&side| corners(side)).collect();
    let span = |along: Vec3| {
        points
            .iter()
            .map(|point| point.dot(along))
            .fold(Vec2::new(f32::MAX, f32::MIN), |span, at| Vec2::new(span.x.min(at), span.y.max(at)))
    };
    let extent = |along: Vec3| span(along).dot(Vec2::new(-1.0, 1.0));
    let edges =
        points.chunks(3).take(4).flat_map(|corners| [0, 1, 2].map(|edge| corners[(edge + 1) % 3] - corners[edge]));
    let headings = Vec3::AXES
        .into_iter()
        .chain(edges)
        .map(|edge| group.axis.cross(edge.normalize_or_zero()))
        .filter(|heading| heading.length_squared() > 0.1);
    let areas = headings.map(Vec3::normalize).map(|x| ((extent(x) + texel) * (extent(group.axis.cross(x)) + texel), x));
    let x = areas.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(Vec3::X, |best| best.1);
    let y = group.axis.cross(x);

    // Wider than high, which suits the packer's shelves.
    let axes = if extent(x) >= extent(y) { [x, y] } else { [y, -x] };
    let gaps = axes.map(|along| (extent(along) / texel - 0.01).ceil().clamp(1.0, 1e6));
    let row = |which: usize| -> Vec4 {
        let scale = gaps[which] / extent(axes[which]).max(0.01 * texel);
        (axes[which] * scale).extend(0.5 - span(axes[which]).x * scale)
    };
    // A chart of one texel's width is stretched to fill it, so a stray sample would pass any gutter too.
    let gutter = u32::from(gaps != [1.0; 2] && !is_hidden);
    Chart {
        rows: [row(0), row(1)],
        corner: UVec2::ZERO,
        size: Vec2::from(gaps).as_uvec2() + 1,
        gutter,
        padding: [0; 3],
    }
}
