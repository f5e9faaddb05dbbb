//! Rays on the host, for the questions that shape the atlas. Four boxes or triangles are tested at once.

use glam::{Vec3, Vec4};

use super::Bounds;
use super::bvh::{Bvh, Leaves};

const LEAF_FLAG: u32 = 1 << 31;
/// Triangles overlap by this fraction of their size, so that no ray slips between two.
const OVERLAP: f32 = 2e-5;

/// Four vectors, with one coordinate of all four in each register.
#[derive(Clone, Copy)]
struct Four([Vec4; 3]);

impl Four {
    fn new(vector: impl Fn(usize) -> Vec3) -> Self {
        let vectors = [0, 1, 2, 3].map(vector);
        Self([0, 1, 2].map(|axis| Vec4::from(vectors.map(|vector| vector[axis]))))
    }

    fn splat(vector: Vec3) -> Self {
        Self([Vec4::splat(vector.x), Vec4::splat(vector.y), Vec4::splat(vector.z)])
    }

    fn minus(self, Self([x, y, z]): Self) -> Self {
        Self([self.0[0] - x, self.0[1] - y, self.0[2] - z])
    }

    fn times(self, Self([x, y, z]): Self) -> [Vec4; 3] {
        [self.0[0] * x, self.0[1] * y, self.0[2] * z]
    }

    fn dot(self, other: Self) -> Vec4 {
        let [x, y, z] = self.times(other);
        x + y + z
    }

    fn cross(self, Self([x, y, z]): Self) -> Self {
        let [a, b, c] = self.0;
        Self([b * z - c * y, c * x - a * z, a * y - b * x])
    }
}

struct Node {
    min: Four,
    max: Four,
    children: [u32; 4],
}

struct Packet {
    corner: Four,
    edges: [Four; 2],
    normal: Four,
    triangles: [u32; 4],
}

#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    pub triangle: u32,
    /// The ray parameter: 0 at the segment's start, and 1 at its end.
    pub t: f32,
    /// The barycentric coordinates of the triangle's second and third corners.
    pub weights: glam::Vec2,
}

/// A tree of boxes, four to a node, that segments walk.
pub struct BoxTree {
    pub bvh: Bvh,
    nodes: Vec<Node>,
    /// For each leaf, its node in the binary tree.
    leaves: Vec<u32>,
}

impl BoxTree {
    /// Each box comes with the name of its item.
    pub fn new(boxes: &[(Bounds, u32)], leaves: Leaves) -> Self {
        let bvh = Bvh::new(boxes.iter().map(|reference| reference.0), leaves).renamed(|item| boxes[item as usize].1);
        let mut tree = Self { bvh, nodes: Vec::new(), leaves: Vec::new() };
        tree.add_node(0);
        tree
    }

    fn add_node(&mut self, binary: usize) -> u32 {
        let members = self.bvh.descendants(binary, 4);
        // A spare slot holds a point that no segment of the scene reaches.
        let bounds = |slot: usize| {
            members
                .get(slot)
                .map_or(Bounds::of([Vec3::splat(1e9)]), |&member| self.bvh.nodes[member].bounds.grown(1e-7))
        };
        let index = self.nodes.len();
        self.nodes.push(Node {
            min: Four::new(|slot| bounds(slot).min),
            max: Four::new(|slot| bounds(slot).max),
            children: [u32::MAX; 4],
        });
        for (slot, member) in members.into_iter().enumerate() {
            self.nodes[index].children[slot] = if self.bvh.children(member).is_some() {
                self.add_node(member)
            } else {
                self.leaves.push(member as u32);
                (self.leaves.len() as u32 - 1) | LEAF_FLAG
            };
        }
        index as u32
    }

    pub fn items_of(&self, leaf: usize) -> &[u32] {
        self.bvh.items_of(self.leaves[leaf] as usize)
    }

    /// Visits the leaves along a segment, the nearest box first. `visit` also gets the ray parameter at which the
    /// search now ends, and returns a new one, or `None` to stop.
    #[inline]
    pub fn walk(&self, from: Vec3, to: Vec3, mut visit: impl FnMut(usize, f32) -> Option<f32>) -> Option<()> {
        let along = to - from;
        let origin = Four::splat(from);
        let inverse =
            Four::splat(Vec3::select(along.abs().cmplt(Vec3::splat(1e-20)), Vec3::splat(1e20), along.recip()));
        // The tree is at most 40 + 25 levels deep, and each leaves up to three nodes waiting.
        let mut stack = [0u32; 200];
        let mut waiting = 0;
        let mut next = 0;
        let mut end = 1.0;
        loop {
            if next & LEAF_FLAG != 0 {
                let leaf = Some((next ^ LEAF_FLAG) as usize).filter(|&leaf| leaf < self.leaves.len())?;
                end = visit(leaf, end)?;
            } else {
                let node = &self.nodes[next as usize];
                let (low, high) = (node.min.minus(origin).times(inverse), node.max.minus(origin).times(inverse));
                let entry = (0..3).fold(Vec4::ZERO, |entry, axis| entry.max(low[axis].min(high[axis])));
                let exit = (0..3).fold(Vec4::splat(end), |exit, axis| exit.min(low[axis].max(high[axis])));
                let is_entered = entry.cmple(exit);
                let mut entered = is_entered.bitmask();
                if entered != 0 {
                    let entry = Vec4::select(is_entered, entry, Vec4::INFINITY);
                    let nearest = entry.cmpeq(Vec4::splat(entry.min_element())).bitmask().trailing_zeros() % 4;
                    entered &= !(1 << nearest);
                    while entered != 0 {
                        stack[waiting] = node.children[entered.trailing_zeros() as usize % 4];
                        waiting += 1;
                        entered &= entered - 1;
                    }
                    next = node.children[nearest as usize];
                    continue;
                }
            }
            waiting = waiting.checked_sub(1)?;
            next = stack[waiting];
        }
    }
}

pub struct Tracer {
    pub tree: BoxTree,
    /// For each of its leaves.
    packets: Vec<Packet>,
}

impl Tracer {
    pub fn new(triangles: &[[Vec3; 3]]) -> Self {
        Self::of(triangles, (0..).zip(triangles).map(|(index, &corners)| (Bounds::of(corners), index)).collect())
    }

    /// Traces those of `triangles` that the `boxes` name. One that is in several boxes may be crossed several times.
    pub fn of(triangles: &[[Vec3; 3]], boxes: Vec<(Bounds, u32)>) -> Self {
        let tree = BoxTree::new(&boxes, Leaves::FOR_RAYS);
        let packets = (0..tree.leaves.len()).map(|leaf| Packet::new(tree.items_of(leaf), triangles)).collect();
        Self { tree, packets }
    }

    /// Any crossing of the segment that `counts` accepts.
    #[inline]
    pub fn find(&self, from: Vec3, to: Vec3, mut counts: impl FnMut(&Crossing) -> bool) -> Option<Crossing> {
        let (origin, direction) = (Four::splat(from), Four::splat(to - from));
        let mut found = None;
        self.tree.walk(from, to, |leaf, _| {
            found = self.packets[leaf].find(origin, direction, 1.0, &mut counts);
            found.is_none().then_some(1.0)
        });
        found
    }

    pub fn nearest(&self, from: Vec3, to: Vec3) -> Option<Crossing> {
        let (origin, direction) = (Four::splat(from), Four::splat(to - from));
        let mut nearest: Option<Crossing> = None;
        self.tree.walk(from, to, |leaf, end| {
            self.packets[leaf].find(origin, direction, end, &mut |crossing| {
                nearest = nearest.filter(|nearest| nearest.t <= crossing.t).or(Some(*crossing));
                false
            });
            Some(nearest.map_or(1.0, |nearest| nearest.t))
        });
        nearest
    }
}

impl Packet {
    /// Of up to four `items` among the `triangles`.
    fn new(items: &[u32], triangles: &[[Vec3; 3]]) -> Self {
        let corner = |which: usize| {
            Four::new(|slot| items.get(slot).map_or(Vec3::ZERO, |&item| triangles[item as usize][which]))
        };
        let edges = [1, 2].map(|which| corner(which).minus(corner(0)));
        let triangles = [0, 1, 2, 3].map(|slot| items.get(slot).copied().unwrap_or(0));
        Self { corner: corner(0), edges, normal: edges[0].cross(edges[1]), triangles }
    }

    /// Cramer's rule, as in Möller and Trumbore. An empty slot divides zero by zero, and fails every comparison.
    #[inline]
    fn find(
        &self,
        origin: Four,
        direction: Four,
        end: f32,
        counts: &mut impl FnMut(&Crossing) -> bool,
    ) -> Option<Crossing> {
        let to_corner = self.corner.minus(origin);
        let (moment, inverse) = (to_corner.cross(direction), self.normal.dot(direction).recip());
        let (u, v) = (moment.dot(self.edges[1]) * inverse, -moment.dot(self.edges[0]) * inverse);
        let t = to_corner.dot(self.normal) * inverse;
        let least = Vec4::splat(-OVERLAP);
        let inside = u.cmpge(least) & v.cmpge(least) & (Vec4::ONE - u - v).cmpge(least);
        let mut crossed = (inside & t.cmpgt(Vec4::ZERO) & t.cmplt(Vec4::splat(end))).bitmask();
        while crossed != 0 {
            let slot = crossed.trailing_zeros() as usize % 4;
            let crossing =
                Crossing { triangle: self.triangles[slot], t: t[slot], weights: glam::Vec2::new(u[slot], v[slot]) };
            if counts(&crossing) {
                return Some(crossing);
            }
            crossed &= crossed - 1;
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use glam::Mat3;
    use proptest::prelude::*;

    use super::*;
    use crate::surface::samples;

    fn points<const N: usize>() -> impl Strategy<Value = [Vec3; N]> {
        prop::array::uniform(prop::array::uniform3(-0.5..0.5f32).prop_map(Vec3::from))
    }

    proptest! {
        #![proptest_config(samples::config(200))]

        #[test]
        fn the_nearest_crossing_is_that_of_a_search_of_every_triangle(triangles in prop::collection::vec(points::<3>(), 1..60), [from, to] in points::<2>()) {
            let solve = |[a, b, c]: &[Vec3; 3]| Mat3::from_cols(b - a, c - a, from - to).inverse() * (from - a);
            let crossings = triangles.iter().map(solve).filter(|s| s.min_element() > 0.0 && s.x + s.y < 1.0 && s.z < 1.0);
            let expected = crossings.min_by(|a, b| a.z.total_cmp(&b.z));
            let found = Tracer::new(&triangles).nearest(from, to).map(|crossing| crossing.weights.extend(crossing.t));
            prop_assert!(found.unwrap_or(Vec3::NEG_ONE).abs_diff_eq(expected.unwrap_or(Vec3::NEG_ONE), 1e-3), "{found:?}, {expected:?}");
        }
    }
}
