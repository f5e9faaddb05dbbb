//! Leaves out the cuts that would part nothing that can hold a texel.
//!
//! Where many things pass through each other, as in a pile of crates, their cuts lie far closer together than the texels
//! and cross each other without end. Such a place is a *thicket*. The cuts round its rim keep its darkness apart from
//! the light outside, so those within it can go.

use glam::Vec3;

use crate::world::World;

/// A triangle on which fewer walls stand is cut along them all.
pub const LEAST_WALLS: usize = 24;
/// A point is in a thicket if it has this many other walls on each side of its own, within this many texels. The two
/// faces of one wall do not make a thicket.
const WALLS_A_SIDE: usize = 3;
const REACH_TEXELS: f32 = 3.0;
/// A part of a cut is judged by its ends and its middle, if it is no longer than this many texels.
const LONGEST_PART_TEXELS: f32 = 64.0;

/// The thickets on one triangle.
pub struct Thickets<'a> {
    pub world: &'a World<'a>,
    pub normal: Vec3,
    /// The width of its texels.
    pub texel: f32,
}

impl Thickets<'_> {
    /// The parts of a cut that lie in no thicket.
    pub fn outside(&self, cut: [Vec3; 2]) -> Vec<[Vec3; 2]> {
        let mut kept = Vec::new();
        self.keep_outside(cut, &mut kept);
        kept
    }

    /// Halves a part until it lies all in a thicket or all outside.
    fn keep_outside(&self, [from, to]: [Vec3; 2], kept: &mut Vec<[Vec3; 2]>) {
        let (along, length) = (to - from).normalize_and_length();
        let middle = from.midpoint(to);
        let inset = along * (self.texel / 2.0).min(length / 4.0);
        let is_short = length <= LONGEST_PART_TEXELS * self.texel;
        let inside = is_short.then(|| [from + inset, middle, to - inset].map(|point| self.holds(point, along)));
        let is_mixed = inside.is_none_or(|inside| inside.contains(&true) && inside.contains(&false));
        if is_mixed && length > REACH_TEXELS * self.texel {
            self.keep_outside([from, middle], kept);
            self.keep_outside([middle, to], kept);
        } else if inside != Some([true; 3]) {
            match kept.last_mut() {
                Some([_, end]) if *end == from => *end = to,
                _ => kept.push([from, to]),
            }
        }
    }

    /// Of a point on a cut that runs `along` a unit direction.
    fn holds(&self, point: Vec3, along: Vec3) -> bool {
        let across = self.normal.cross(along);
        let above = point + self.normal * self.world.ray_offset;
        self.is_walled_in(above, across) && self.is_walled_in(above, -across)
    }

    fn is_walled_in(&self, point: Vec3, direction: Vec3) -> bool {
        let (offset, reach) = (self.world.ray_offset, REACH_TEXELS * self.texel);
        let mut distances = Vec::with_capacity(WALLS_A_SIDE);
        // Surfaces in one place count as one wall.
        let last = self.world.opaque().find(point + direction * offset, point + direction * reach, |crossing| {
            let distance = crossing.t * reach;
            if distances.iter().all(|other: &f32| (other - distance).abs() > offset) {
                distances.push(distance);
            }
            distances.len() == WALLS_A_SIDE
        });
        last.is_some()
    }
}
