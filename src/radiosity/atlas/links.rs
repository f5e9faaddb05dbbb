//! Which faces light runs smoothly between, and which a wall keeps apart.

use glam::Vec3;
use rayon::prelude::*;

use super::edges::{Edges, MOST_BEND};
use super::{PieceFinder, Surfaces, side_of};
use crate::world::World;

/// The cosine of the greatest step in shading normals that one chart may blur over.
pub const MOST_CREASE: f32 = 0.985;

/// What lies across one edge of one side of a face.
#[derive(Clone, Copy, Default)]
pub struct Link {
    /// The side that continues this one.
    pub smooth: Option<u32>,
    /// Whether a side of another tile does.
    pub leaves_tile: bool,
    /// Whether a wall stands on the edge.
    pub walled: bool,
    /// Sides so near across that wall that they would share this one's texels.
    pub rivals: [Option<u32>; 3],
}

/// The links of each side's three edges.
pub fn find(world: &World, surfaces: &Surfaces) -> Vec<[Link; 3]> {
    let edges = Edges::new(&surfaces.faces.iter().map(|face| face.points).collect::<Vec<_>>());
    let linker = Linker { world, surfaces, edges, pieces: PieceFinder::new(surfaces) };
    let neighbours_of = |side: u32| match surfaces.is_lit(world, side) {
        true => [0, 1, 2].map(|edge| linker.neighbour(side, edge)),
        false => [None; 3],
    };
    let neighbours: Vec<_> = surfaces.sides().into_par_iter().map(neighbours_of).collect();

    // An edge is searched for a wall from the side with the lower number first. Nearly all have none, and then the other
    // side needs no ray of its own.
    let from_below = |(side, others): (usize, &[Option<u32>; 3])| {
        let higher = |edge: usize| others[edge].filter(|&other| other > side as u32);
        [0, 1, 2].map(|edge| higher(edge).map_or_else(Link::default, |other| linker.link(side as u32, edge, other)))
    };
    let upward: Vec<_> = neighbours.par_iter().enumerate().map(from_below).collect();
    let link = |side: u32, edge: usize| match neighbours[side as usize][edge].filter(|&other| other < side) {
        Some(lower) if upward[lower as usize].iter().any(|link| link.smooth == Some(side)) => {
            Link { smooth: Some(lower), ..Link::default() }
        }
        Some(lower) => linker.link(side, edge, lower),
        None => upward[side as usize][edge],
    };
    surfaces.sides().into_par_iter().map(|side| [0, 1, 2].map(|edge| link(side, edge))).collect()
}

struct Linker<'a> {
    world: &'a World<'a>,
    surfaces: &'a Surfaces,
    edges: Edges,
    pieces: PieceFinder<'a>,
}

impl Linker<'_> {
    /// The two points of an edge.
    fn ends(&self, side: u32, edge: usize) -> [u32; 2] {
        let points = self.surfaces.faces[side as usize / 2].points;
        [points[edge], points[(edge + 1) % 3]]
    }

    /// The side across an edge that would continue this one, if no wall stood there.
    fn neighbour(&self, side: u32, edge: usize) -> Option<u32> {
        let ends = self.ends(side, edge);
        let candidates = self.edges.across(ends[0], ends[1]).map(|other| side_of(other, side % 2 == 1));
        let fits = |&other: &u32| {
            other != side && self.surfaces.is_lit(self.world, other) && self.continues(side, other, ends)
        };
        candidates.filter(fits).min_by_key(|&other| other.abs_diff(side))
    }

    /// Looks for a wall between a side and the `other`, which is its neighbour across the `edge`.
    fn link(&self, side: u32, edge: usize, other: u32) -> Link {
        let Self { world, surfaces, .. } = *self;
        let (ray_offset, texel, normal) = (world.ray_offset, surfaces.texel(side), surfaces.normal(side));
        let [from, to] = self.ends(side, edge).map(|point| surfaces.points[point as usize]);
        let middle = from.midpoint(to);
        let along = (to - from).normalize_or_zero();
        let own_other = Some(other).filter(|other| surfaces.sides().contains(other));

        // A short hop over the edge, just above both faces.
        let outward = |side: u32| along.cross(surfaces.normal(side & !1));
        let start = middle + ray_offset * (1.5 * normal - 3.0 * outward(side));
        let end = middle + ray_offset * (1.5 * surfaces.normal(other) + 3.0 * outward(other));
        let sources = [side, other].map(|side| surfaces.faces[side as usize / 2].source);
        let is_wall =
            |triangle: u32| !sources.contains(&triangle) && world.face_normal(triangle).dot(normal).abs() < 0.999;
        let wall_between = |from, to| world.opaque().find(from, to, |crossing| is_wall(crossing.triangle));
        // A surface that leaves a cut at a shallow angle reaches the hop's height only some way from it.
        let inland = |side: u32| {
            middle
                + (surfaces.corners(side).iter().sum::<Vec3>() / 3.0 - middle).clamp_length_max(texel / 2.0)
                + 1.5 * ray_offset * normal
        };
        let shallow = || {
            (sources[0] == sources[1])
                .then(|| wall_between(start, inland(side)).or_else(|| wall_between(end, inland(other))))
                .flatten()
        };
        let Some(wall) = wall_between(start, end).or_else(shallow) else {
            return Link { smooth: own_other, leaves_tile: own_other.is_none(), ..Link::default() };
        };

        // Round a post, light is much the same on both sides. Beyond a long, thin wall it is not.
        let reaches = world.corners(wall.triangle).map(|corner| corner.dot(along));
        let is_long = Vec3::from(reaches).max_element() - Vec3::from(reaches).min_element() > 6.0 * texel;
        let beyond = |texels: f32| {
            is_long.then(|| self.side_at(middle + outward(other) * texels * texel, normal, texel)).flatten()
        };
        Link { walled: true, rivals: [own_other, beyond(1.0), beyond(2.0)], ..Link::default() }
    }

    fn continues(&self, side: u32, other: u32, ends: [u32; 2]) -> bool {
        let Self { world, surfaces, .. } = *self;
        if surfaces.is_sliver(side, world.ray_offset) || surfaces.is_sliver(other, world.ray_offset) {
            return true;
        }
        let normal_at = |side: u32, point: u32| {
            let face = &surfaces.faces[side as usize / 2];
            let corner = face.points.iter().position(|&own| own == point).unwrap_or(0);
            world.shading_normal(face.source, face.weights[corner], surfaces.normal(side & !1))
        };
        let is_smooth = || ends.iter().all(|&point| normal_at(side, point).dot(normal_at(other, point)) > MOST_CREASE);
        let are_tiny = || [side, other].iter().all(|&side| surfaces.longest_edge(side) < 2.0 * surfaces.texel(side));
        surfaces.normal(side).dot(surfaces.normal(other)) > MOST_BEND && (are_tiny() || is_smooth())
    }

    /// The side that holds `point` and faces along `normal`.
    fn side_at(&self, point: Vec3, normal: Vec3, texel: f32) -> Option<u32> {
        let (reach, mut found) = (normal * texel / 2.0, None);
        self.world.find(point + reach, point - reach, |crossing| {
            let facing = self.world.face_normal(crossing.triangle).dot(normal);
            let side = self.pieces.face_at(crossing.triangle, crossing.weights).map(|face| side_of(face, facing < 0.0));
            found = side.filter(|&side| facing.abs() > MOST_BEND && self.surfaces.is_lit(self.world, side));
            found.is_some()
        });
        found
    }
}
