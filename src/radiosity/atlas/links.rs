//! Which faces light runs smoothly between, and which a wall keeps apart.

use glam::Vec3;
use rayon::prelude::*;

use super::edges::{Edges, MOST_BEND};
use super::{PieceFinder, Surfaces, side_of};
use crate::world::World;

/// The cosine of the greatest step in shading normals that one chart may blur over.
pub const MOST_CREASE: f32 = 0.985;
/// In ray offsets. The ray that seeks a wall on an edge runs this high, and this far to either side.
const HOP_HEIGHT: f32 = 1.5;
const HOP_REACH: f32 = 3.0;
/// The cosine within which a triangle lies on a face, like a decal, and is no wall.
const PARALLEL: f32 = 0.999;
/// In texels. A wall that is shorter than this counts as a post.
const LONG_WALL: f32 = 6.0;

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
    let links_to_higher_sides = |(side, others): (usize, &[Option<u32>; 3])| {
        let higher = |edge: usize| others[edge].filter(|&other| other > side as u32);
        [0, 1, 2].map(|edge| higher(edge).map_or_else(Link::default, |other| linker.link(side as u32, edge, other)))
    };
    let to_higher: Vec<_> = neighbours.par_iter().enumerate().map(links_to_higher_sides).collect();
    let found_no_wall = |from: u32, to: u32| to_higher[from as usize].iter().any(|link| link.smooth == Some(to));
    let link = |side: u32, edge: usize| match neighbours[side as usize][edge] {
        None => Link::default(),
        Some(other) if other > side => to_higher[side as usize][edge],
        Some(other) if found_no_wall(other, side) => Link { smooth: Some(other), ..Link::default() },
        // Each side of a wall has its own rivals, so it is searched again from this one.
        Some(other) => linker.link(side, edge, other),
    };
    surfaces.sides().into_par_iter().map(|side| [0, 1, 2].map(|edge| link(side, edge))).collect()
}

/// The edge at which a side meets another.
struct Joint {
    side: u32,
    other: u32,
    middle: Vec3,
    /// A unit vector along the edge, in the order of the first side's corners.
    along: Vec3,
}

struct Linker<'a> {
    world: &'a World<'a>,
    surfaces: &'a Surfaces,
    edges: Edges,
    pieces: PieceFinder<'a>,
}

impl Linker<'_> {
    /// The side across an edge that would continue this one, if no wall stood there.
    fn neighbour(&self, side: u32, edge: usize) -> Option<u32> {
        let ends = self.surfaces.ends(side, edge);
        let candidates = self.edges.across(ends[0], ends[1]).map(|other| side_of(other, side % 2 == 1));
        let fits = |&other: &u32| {
            other != side && self.surfaces.is_lit(self.world, other) && self.continues(side, other, ends)
        };
        candidates.filter(fits).min_by_key(|&other| other.abs_diff(side))
    }

    /// Links a side to the `other`, which is its neighbour across the `edge`, unless a wall stands between them.
    fn link(&self, side: u32, edge: usize, other: u32) -> Link {
        let surfaces = self.surfaces;
        let [from, to] = surfaces.ends(side, edge).map(|point| surfaces.points[point as usize]);
        let joint = Joint { side, other, middle: from.midpoint(to), along: (to - from).normalize_or_zero() };
        let own_other = Some(other).filter(|other| surfaces.sides().contains(other));
        match self.wall_on(&joint) {
            None => Link { smooth: own_other, leaves_tile: own_other.is_none(), ..Link::default() },
            Some(wall) => {
                let [near, far] = self.rivals_beyond(&joint, wall);
                Link { walled: true, rivals: [own_other, near, far], ..Link::default() }
            }
        }
    }

    /// In the plane of `of_side`, which is one of the joint's two: the direction from its first side towards the other.
    fn across(&self, joint: &Joint, of_side: u32) -> Vec3 {
        let front = of_side & !1;
        joint.along.cross(self.surfaces.normal(front))
    }

    /// The triangle that stops a short hop over the joint, just above both faces.
    fn wall_on(&self, joint: &Joint) -> Option<u32> {
        let Self { world, surfaces, .. } = *self;
        let Joint { side, other, middle, .. } = *joint;
        let lift = |side: u32| HOP_HEIGHT * world.ray_offset * surfaces.normal(side);
        let reach = |side: u32| HOP_REACH * world.ray_offset * self.across(joint, side);
        let start = middle + lift(side) - reach(side);
        let end = middle + lift(other) + reach(other);

        let sources = [side, other].map(|side| surfaces.faces[side as usize / 2].source);
        let is_wall = |triangle: u32| {
            let lies_on = |side: u32| world.face_normal(triangle).dot(surfaces.normal(side)).abs() >= PARALLEL;
            !sources.contains(&triangle) && !lies_on(side) && !lies_on(other)
        };
        let wall_between = |from, to| world.opaque().find(from, to, |crossing| is_wall(crossing.triangle));
        let mut wall = wall_between(start, end);
        let is_a_cut = sources[0] == sources[1];
        if wall.is_none() && is_a_cut {
            // A surface that leaves a cut at a shallow angle reaches the hop's height only some way from it.
            let inland = |side: u32| {
                let centroid = surfaces.corners(side).iter().sum::<Vec3>() / 3.0;
                middle + (centroid - middle).clamp_length_max(surfaces.texel(side) / 2.0) + lift(side)
            };
            wall = wall_between(start, inland(side)).or_else(|| wall_between(end, inland(other)));
        }
        wall.map(|crossing| crossing.triangle)
    }

    /// The sides that lie one and two texels beyond a `wall`. Round a post, light is much the same on both sides, so
    /// only a long wall has any.
    fn rivals_beyond(&self, joint: &Joint, wall: u32) -> [Option<u32>; 2] {
        let texel = self.surfaces.texel(joint.side);
        let reaches = Vec3::from(self.world.corners(wall).map(|corner| corner.dot(joint.along)));
        if reaches.max_element() - reaches.min_element() <= LONG_WALL * texel {
            return [None; 2];
        }
        let step = self.across(joint, joint.other) * texel;
        [1.0, 2.0].map(|texels| self.side_at(joint.middle + step * texels, self.surfaces.normal(joint.side), texel))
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
