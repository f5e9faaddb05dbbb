//! A tile's triangles with their corners welded, and its *fringe*: the triangles of other tiles that share an edge with it.

use glam::Vec3;
use rayon::prelude::*;

use super::edges::{Edges, MOST_BEND};
use crate::geometry::{Bounds, weld_within};
use crate::radiosity::tiles::Tile;
use crate::world::World;

pub struct Outline {
    /// The world's numbers of the triangles, in rising order.
    pub sources: Vec<u32>,
    /// Each one's corners among the points.
    pub triangles: Vec<[u32; 3]>,
    /// In scene units. They are sorted by place, so two tiles agree on which end of an edge comes first.
    pub points: Vec<Vec3>,
}

impl Outline {
    pub fn with_fringe(world: &World, tile: &Tile) -> Self {
        let own = Self::of(world, tile.triangles().collect());
        if own.sources.len() == world.triangles().len() {
            return own;
        }
        let fringe = own.fringe(world, tile);
        if fringe.is_empty() {
            return own;
        }
        let mut sources = [own.sources, fringe].concat();
        sources.sort_unstable();
        sources.dedup();
        Self::of(world, sources)
    }

    fn of(world: &World, sources: Vec<u32>) -> Self {
        let corners_of = |&triangle: &u32| {
            let object = &world.objects[world.object_index(triangle)];
            world.source(triangle).1.map(|vertex| object.position(vertex))
        };
        let corners: Vec<_> = sources.iter().flat_map(corners_of).collect();
        let firsts = weld_within(&corners, tolerance(world) * world.diagonal);

        let mut distinct: Vec<_> =
            (0..).zip(&firsts).filter(|(corner, first)| corner == *first).map(|pair| pair.0).collect();
        distinct.sort_unstable_by_key(|&corner: &u32| corners[corner as usize].to_array().map(f32::to_bits));
        let mut numbers = vec![0; corners.len()];
        (0..).zip(&distinct).for_each(|(number, &corner)| numbers[corner as usize] = number);
        Self {
            sources,
            triangles: firsts.as_chunks().0.iter().map(|own| own.map(|first| numbers[first as usize])).collect(),
            points: distinct.into_iter().map(|corner| corners[corner as usize]).collect(),
        }
    }

    fn fringe(&self, world: &World, tile: &Tile) -> Vec<u32> {
        let edges = Edges::new(&self.triangles);
        let normals: Vec<_> = self.sources.iter().map(|&source| world.face_normal(source)).collect();
        let of_triangle = |index: usize| {
            let (points, corners) = (self.triangles[index], world.corners(self.sources[index]));
            let continues = |&edge: &usize| {
                let mut others = edges.across(points[edge], points[(edge + 1) % 3]);
                others.any(|other| normals[other as usize].dot(normals[index]) > MOST_BEND)
            };
            let open_edges = (0..3).filter(|edge| !continues(edge));
            Vec::from_iter(open_edges.flat_map(|edge| sharing(world, tile, [corners[edge], corners[(edge + 1) % 3]])))
        };
        (0..self.sources.len()).into_par_iter().flat_map_iter(of_triangle).collect()
    }
}

/// The triangles of other tiles that have both these corners.
fn sharing(world: &World, tile: &Tile, ends: [Vec3; 2]) -> Vec<u32> {
    let tolerance = 2.0 * tolerance(world);
    let middle = Bounds::of([ends[0].midpoint(ends[1])]).grown(tolerance);
    let has_both = |triangle: u32| {
        ends.iter().all(|&end| world.corners(triangle).iter().any(|corner| corner.abs_diff_eq(end, tolerance)))
    };
    let mut found = Vec::new();
    for rays in [world.opaque(), world.see_through()] {
        let take = |other: u32| found.extend((!tile.holds(other) && has_both(other)).then_some(other));
        rays.visit(|bounds| bounds.overlaps(middle), take);
    }
    found
}

/// In the world's space: how far apart rounding can put two points that are meant to be one.
fn tolerance(world: &World) -> f32 {
    let farthest = world.centre.abs().max_element() / world.diagonal + 0.5;
    (1.5 * f32::EPSILON * farthest).max(5e-7)
}
