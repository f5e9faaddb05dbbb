//! Cuts each box of a [`ProbeTree`] into six tetrahedra, and writes the BSP tree through which Godot finds them.
//!
//! A point's tetrahedron is given by the order of its three coordinates within the box (Kuhn, 1960). Its corners lie on the
//! path from the box's least corner to its greatest that takes the axes in that order.

use std::f32::consts::PI;

use bytemuck::{Pod, Zeroable};
use glam::{UVec3, Vec3};
use rustc_hash::FxHashMap;

use super::probe_tree::{Cell, ProbeTree};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct BspNode {
    /// A point x is over the plane if `normal · x > distance`.
    normal: Vec3,
    distance: f32,
    /// A later node's index, or -1 - n for tetrahedron n.
    over: i32,
    under: i32,
}

#[derive(Default)]
pub struct Tetrahedra {
    pub points: Vec<Vec3>,
    /// For each point, the harmonics of radiance over π, as colours with an alpha.
    pub harmonics: Vec<[[f32; 4]; 9]>,
    pub corners: Vec<[u32; 4]>,
    pub bsp: Vec<BspNode>,
    point_numbers: FxHashMap<UVec3, u32>,
}

impl Tetrahedra {
    pub fn of(tree: &ProbeTree) -> Self {
        let mut all = Self::default();
        all.add_cell(tree, 0);
        all
    }

    /// This and the next two return what a node holds to refer to what they added.
    fn add_cell(&mut self, tree: &ProbeTree, index: usize) -> i32 {
        let cell = &tree.cells[index];
        let Some(halves) = cell.halves else { return self.add_sorting(tree, cell, [0, 1, 2], 0) };
        let distance = tree.position(tree.cells[halves.upper].min)[halves.axis];
        self.add_node(Vec3::AXES[halves.axis], distance, |all, is_over| {
            all.add_cell(tree, if is_over { halves.upper } else { halves.lower })
        })
    }

    /// Adds the nodes that sort the `axes` by a point's coordinates, greatest first. Three exchanges of neighbours do
    /// that, and `step` counts those that were considered.
    fn add_sorting(&mut self, tree: &ProbeTree, cell: &Cell, axes: [usize; 3], step: usize) -> i32 {
        const EXCHANGES: [usize; 3] = [0, 1, 0];
        let Some(&place) = EXCHANGES.get(step) else { return self.add_tetrahedron(tree, cell, axes) };
        let least = tree.position(cell.min);
        let size = tree.position(cell.max) - least;
        let [first, second] = [axes[place], axes[place + 1]].map(|axis| Vec3::AXES[axis] / size);
        let normal = (second - first).normalize();
        self.add_node(normal, normal.dot(least), |all, is_out_of_order| {
            let mut axes = axes;
            if is_out_of_order {
                axes.swap(place, place + 1);
            }
            // If the last axis stays last, the first two are already in order.
            let is_sorted = place == 1 && !is_out_of_order;
            all.add_sorting(tree, cell, axes, if is_sorted { EXCHANGES.len() } else { step + 1 })
        })
    }

    fn add_tetrahedron(&mut self, tree: &ProbeTree, cell: &Cell, axes: [usize; 3]) -> i32 {
        let path = [0, 1 << axes[0], 1 << axes[0] | 1 << axes[1], 0b111];
        let corners = path.map(|corner| self.point_number(tree, cell.corner(corner)));
        self.corners.push(corners);
        -(self.corners.len() as i32)
    }

    fn add_node(&mut self, normal: Vec3, distance: f32, add_side: impl Fn(&mut Self, bool) -> i32) -> i32 {
        let index = self.bsp.len();
        self.bsp.push(BspNode::zeroed());
        let over = add_side(self, true);
        let under = add_side(self, false);
        self.bsp[index] = BspNode { normal, distance, over, under };
        index as i32
    }

    fn point_number(&mut self, tree: &ProbeTree, on_lattice: UVec3) -> u32 {
        *self.point_numbers.entry(on_lattice).or_insert_with(|| {
            self.points.push(tree.position(on_lattice));
            self.harmonics.push(tree.samples[&on_lattice].map(|term| (term / PI).extend(1.0).into()));
            self.points.len() as u32 - 1
        })
    }
}

#[cfg(test)]
mod tests {
    use glam::{Mat3, vec3};

    use super::*;
    use crate::geometry::Bounds;
    use crate::geometry::sampling::r2;

    /// The first harmonic's red, found as Godot finds it.
    fn looked_up(all: &Tetrahedra, point: Vec3) -> f32 {
        let mut index = 0;
        while let Some(node) = usize::try_from(index).ok().map(|index| all.bsp[index]) {
            let next = if node.normal.dot(point) > node.distance { node.over } else { node.under };
            assert!(next < 0 || next > index);
            index = next;
        }
        let corners = all.corners[(-1 - index) as usize].map(|corner| corner as usize);
        let [a, b, c, d] = corners.map(|corner| all.points[corner]);
        let last = Mat3::from_cols(b - a, c - a, d - a).inverse() * (point - a);
        let weights = [1.0 - last.element_sum(), last.x, last.y, last.z];
        assert!(weights.iter().all(|&weight| weight > -1e-3), "{point} is outside its tetrahedron");
        corners.iter().zip(weights).map(|(&corner, weight)| weight * all.harmonics[corner][0][0]).sum::<f32>() * PI
    }

    #[test]
    fn a_gradient_is_followed_and_a_wall_keeps_light_out() {
        let wall = 1.3;
        let light = |point: Vec3| if point.x < wall { 2.0 + 0.2 * point.y + 0.05 * point.z * point.z } else { 0.01 };
        let bounds = Bounds { min: vec3(-4.0, 0.0, -3.0), max: vec3(5.0, 3.0, 3.0) };
        let tree = ProbeTree::fitted(bounds, 1.0, 1000, |point| [Vec3::splat(light(point)); 9]);
        let all = Tetrahedra::of(&tree);
        assert_eq!(all.corners.len(), 6 * tree.cells.iter().filter(|cell| cell.halves.is_none()).count());

        let points = (0..2000).map(|n| bounds.min + bounds.size() * r2(n).extend((n as f32 + 0.5) / 2000.0));
        for point in points.filter(|point| (point.x - wall).abs() > 0.3) {
            let found = looked_up(&all, point);
            assert!((found / light(point) - 1.0).abs() < 0.02, "{found} at {point}");
        }
    }
}
