//! Charts for triangles that may not be cut. They grow as the atlas's do, but know nothing of walls.

use std::collections::VecDeque;

use glam::{Vec2, Vec3};
use rustc_hash::FxHashSet;

use super::charts::{Group, MOST_SLANT, flatten, without_overlaps};
use super::edges::Edges;
use super::links::MOST_CREASE;
use crate::geometry::{triangle_area, weld};

/// A chart is sparse if its texels fill less than this fraction of its rectangle, as a moulding around a room does.
const LEAST_FILL: f32 = 0.25;
/// In texels. A smaller rectangle wastes too little to be worth more seams.
const LEAST_SPARSE_SIDE: f32 = 12.0;
/// A strip is a triangle that is over so many times as long as it is wide, and as a texel is.
const STRIP_LENGTH: f32 = 4.0;
/// The cosine of the angle beyond which two strips do not run the same way.
const LEAST_PARALLEL: f32 = 0.94;

/// A chart that has no size yet.
pub struct Island {
    pub triangles: Vec<u32>,
    /// For each of them, where its corners lie in the chart's rectangle, from 0 to 1.
    pub places: Vec<[Vec2; 3]>,
}

pub struct Triangle {
    pub corners: [Vec3; 3],
    /// Its shading normals.
    pub normals: [Vec3; 3],
    /// About how wide its texels will be.
    pub texel: f32,
}

/// Triangles, and which of them meet.
struct Connected<'a> {
    triangles: &'a [Triangle],
    /// For each triangle, a number for each corner that all corners at that place share.
    points: Vec<[u32; 3]>,
    edges: Edges,
}

impl<'a> Connected<'a> {
    fn new(triangles: &'a [Triangle]) -> Self {
        let welded = weld(&Vec::from_iter(triangles.iter().flat_map(|triangle| triangle.corners)));
        let points = welded.as_chunks().0.to_vec();
        Self { triangles, edges: Edges::new(&points), points }
    }

    fn corners(&self, triangle: u32) -> [Vec3; 3] {
        self.triangles[triangle as usize].corners
    }

    fn normal(&self, triangle: u32) -> Option<Vec3> {
        let [a, b, c] = self.corners(triangle).map(Vec3::as_dvec3);
        (b - a).cross(c - a).try_normalize().map(|normal| normal.as_vec3())
    }

    /// Whether a chart may go on across the edge between these `ends`, which a `pair` of triangles share. It blurs light
    /// across a crease, but that only shows if the faces are larger than its texels.
    fn continues(&self, pair: [u32; 2], ends: [u32; 2]) -> bool {
        let normal_at = |triangle: u32, point: u32| {
            let corner = self.points[triangle as usize].iter().position(|&own| own == point).unwrap_or(0);
            self.triangles[triangle as usize].normals[corner]
        };
        let is_tiny = |triangle: u32| {
            let Triangle { corners: [a, b, c], texel, .. } = self.triangles[triangle as usize];
            2.0 * triangle_area([a, b, c]) < texel * a.distance(b).max(b.distance(c)).max(c.distance(a))
        };
        ends.iter().all(|&point| normal_at(pair[0], point).dot(normal_at(pair[1], point)) > MOST_CREASE)
            || pair.into_iter().all(is_tiny)
    }

    /// Grows charts over some triangles, from the largest. `may_join` is asked with a chart's seed and another triangle.
    fn grow(&self, mut seeds: Vec<u32>, may_join: impl Fn(u32, u32) -> bool) -> Vec<Group> {
        seeds.sort_by_cached_key(|&triangle| std::cmp::Reverse(triangle_area(self.corners(triangle)).to_bits()));
        let mut free: FxHashSet<_> = seeds.iter().copied().collect();
        let mut groups = Vec::new();
        for seed in seeds {
            let axis = self.normal(seed).unwrap_or(Vec3::Y);
            let mut sides = Vec::new();
            let mut queue = VecDeque::from([seed]);
            while let Some(triangle) = queue.pop_front() {
                let is_slanted = || self.normal(triangle).is_some_and(|normal| normal.dot(axis) <= MOST_SLANT);
                if !free.contains(&triangle) || is_slanted() || !may_join(seed, triangle) {
                    continue;
                }
                free.remove(&triangle);
                sides.push(triangle);
                let own = self.points[triangle as usize];
                for ends in [0, 1, 2].map(|edge| [own[edge], own[(edge + 1) % 3]]) {
                    let neighbours = self.edges.across(ends[0], ends[1]);
                    queue.extend(neighbours.filter(|&other| self.continues([triangle, other], ends)));
                }
            }
            if !sides.is_empty() {
                let group = Group { axis, texel: self.triangles[seed as usize].texel, sides };
                groups.extend(without_overlaps(group, &|triangle| self.corners(triangle)));
            }
        }
        groups
    }
}

pub fn unwrap(triangles: &[Triangle]) -> Vec<Island> {
    let connected = Connected::new(triangles);
    let corners = |triangle: u32| connected.corners(triangle);
    // A sparse chart is parted where its strips change direction, which leaves straight runs that pack well.
    let runs_along = |seed: u32, other: u32| {
        let directions = triangles[seed as usize].strip_direction().zip(triangles[other as usize].strip_direction());
        directions.is_none_or(|(one, other)| one.dot(other).abs() > LEAST_PARALLEL)
    };
    let compact =
        |group: Group| if is_sparse(&group, triangles) { connected.grow(group.sides, runs_along) } else { vec![group] };
    let groups = connected.grow((0..triangles.len() as u32).collect(), |_, _| true).into_iter().flat_map(compact);

    let island = |group: Group| {
        let chart = flatten(&group, &corners, false);
        let place =
            |corner: Vec3| ((chart.place(corner) - 0.5) / (chart.size - 1).as_vec2()).clamp(Vec2::ZERO, Vec2::ONE);
        Island { places: group.sides.iter().map(|&side| corners(side).map(place)).collect(), triangles: group.sides }
    };
    groups.map(island).collect()
}

impl Triangle {
    fn longest_edge(&self) -> Vec3 {
        let [a, b, c] = self.corners;
        let longer = |one: Vec3, other: Vec3| if one.length_squared() > other.length_squared() { one } else { other };
        longer(longer(b - a, c - b), a - c)
    }

    /// `None` unless it is a strip.
    fn strip_direction(&self) -> Option<Vec3> {
        let (direction, length) = self.longest_edge().normalize_and_length();
        let width = 2.0 * triangle_area(self.corners) / length;
        (length > STRIP_LENGTH * width.max(self.texel)).then_some(direction)
    }
}

fn is_sparse(group: &Group, triangles: &[Triangle]) -> bool {
    let rectangle = flatten(group, &|side| triangles[side as usize].corners, false).size.as_vec2();
    // However thin a triangle is, it takes a row of texels.
    let texels_of = |&side: &u32| {
        let triangle = &triangles[side as usize];
        triangle_area(triangle.corners) / group.texel.powi(2) + triangle.longest_edge().length() / (2.0 * group.texel)
    };
    rectangle.min_element() >= LEAST_SPARSE_SIDE
        && group.sides.iter().map(texels_of).sum::<f32>() < LEAST_FILL * rectangle.element_product()
}
