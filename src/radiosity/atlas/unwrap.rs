//! Charts for triangles that may not be cut. They grow as the atlas's do, but know nothing of walls.

use std::collections::VecDeque;

use glam::{Vec2, Vec3};

use super::charts::{Group, MOST_SLANT, flatten, without_overlaps};
use super::edges::Edges;
use super::links::MOST_CREASE;
use crate::geometry::{triangle_area, weld};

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

pub fn unwrap(triangles: &[Triangle]) -> Vec<Island> {
    let corners = |triangle: u32| triangles[triangle as usize].corners;
    let welded = weld(&Vec::from_iter(triangles.iter().flat_map(|triangle| triangle.corners)));
    let (points, edges) = (welded.as_chunks::<3>().0, Edges::new(welded.as_chunks().0));
    let normal = |triangle: u32| {
        let [a, b, c] = corners(triangle).map(Vec3::as_dvec3);
        (b - a).cross(c - a).try_normalize().map(|normal| normal.as_vec3())
    };
    // A chart blurs light across a crease, which only shows if the faces are larger than its texels.
    let continues = |pair: [u32; 2], ends: [u32; 2]| {
        let normal_at = |triangle: u32, point: u32| {
            triangles[triangle as usize].normals
                [points[triangle as usize].iter().position(|&own| own == point).unwrap_or(0)]
        };
        let is_tiny = |triangle: u32| {
            let Triangle { corners: [a, b, c], texel, .. } = triangles[triangle as usize];
            2.0 * triangle_area([a, b, c]) < texel * a.distance(b).max(b.distance(c)).max(c.distance(a))
        };
        ends.iter().all(|&point| normal_at(pair[0], point).dot(normal_at(pair[1], point)) > MOST_CREASE)
            || pair.into_iter().all(is_tiny)
    };

    let mut seeds: Vec<_> = (0..triangles.len() as u32).collect();
    seeds.sort_by_cached_key(|&triangle| std::cmp::Reverse(triangle_area(corners(triangle)).to_bits()));
    let (mut is_taken, mut groups) = (vec![false; triangles.len()], Vec::new());
    for seed in seeds {
        let (axis, mut sides, mut queue) = (normal(seed).unwrap_or(Vec3::Y), Vec::new(), VecDeque::from([seed]));
        while let Some(triangle) = queue.pop_front() {
            if is_taken[triangle as usize] || normal(triangle).is_some_and(|normal| normal.dot(axis) <= MOST_SLANT) {
                continue;
            }
            is_taken[triangle as usize] = true;
            sides.push(triangle);
            let own = points[triangle as usize];
            for ends in [0, 1, 2].map(|edge| [own[edge], own[(edge + 1) % 3]]) {
                queue.extend(edges.across(ends[0], ends[1]).filter(|&other| continues([triangle, other], ends)));
            }
        }
        if !sides.is_empty() {
            groups.extend(without_overlaps(Group { axis, texel: triangles[seed as usize].texel, sides }, &corners));
        }
    }
    let island = |group: Group| {
        let chart = flatten(&group, &corners, false);
        let place =
            |corner: Vec3| ((chart.place(corner) - 0.5) / (chart.size - 1).as_vec2()).clamp(Vec2::ZERO, Vec2::ONE);
        Island { places: group.sides.iter().map(|&side| corners(side).map(place)).collect(), triangles: group.sides }
    };
    groups.into_iter().map(island).collect()
}
