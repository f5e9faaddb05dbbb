//! The copies of the shapes, and the trees over them. Those that move have a tree of their own, which is refitted to each
//! pose; so a frame's work follows what moves.

use glam::{DAffine3, Vec3, Vec4};

use super::shared::{CopyNode, NO_INDEX, TracedCopy};
use crate::geometry::{Bounds, Bvh, Leaves};
use crate::gpu::{Buffer, Commands};
use crate::render::lights::TableBuffer;
use crate::render::movers::rows;
use crate::scene::{Mount, Pose};

/// One place where a shape is shown.
#[derive(Clone, Copy)]
pub struct Placed {
    /// From the shape's space to the scene's.
    pub mount: Mount,
    /// In the shape's space.
    pub bounds: Bounds,
    pub lightmap_transform: Vec4,
    pub root: u32,
}

impl Placed {
    /// With its box, measured from the rays' `centre`.
    fn in_pose(&self, pose: &Pose, centre: Vec3) -> (TracedCopy, Bounds) {
        let from_shape = DAffine3::from_translation(-centre.as_dvec3()) * pose.transform(self.mount);
        let to_shape = rows(from_shape.inverse());
        // An animation may shrink it to nothing. Rays that meet its box then have no direction, and meet no triangle.
        let [first_row, second_row, third_row] = if to_shape.iter().all(|row| row.is_finite()) { to_shape } else { [Vec4::W; 3] };
        let bounds = self.bounds.transformed(from_shape.as_affine3a());
        let copy =
            TracedCopy { first_row, second_row, third_row, lightmap_transform: self.lightmap_transform, padding: Vec3::ZERO, root: self.root };
        (copy, bounds.grown(1e-5 * bounds.min.abs().max(bounds.max.abs()).max_element()))
    }
}

/// The copies that move. In the light buffer, they and their nodes come before those that stand still.
pub struct Copies {
    moving: Vec<Placed>,
    centre: Vec3,
    tree: Bvh,
    copies: Vec<TracedCopy>,
    nodes: Vec<CopyNode>,
    first_copy: u32,
    first_node: u32,
}

impl Copies {
    /// Adds all that are `placed` to the light `buffer`.
    pub fn new(placed: &[Placed], centre: Vec3, pose: &Pose, buffer: &mut TableBuffer) -> Self {
        let (moving, still): (Vec<Placed>, Vec<_>) = placed.iter().partition(|placed| placed.mount.bone.is_some());
        let (mut copies, boxes): (Vec<_>, Vec<_>) =
            moving.iter().chain(&still).map(|placed| placed.in_pose(pose, centre)).unzip();
        let first_copy = buffer.add_items(&copies);
        let first_node = buffer.add_items::<CopyNode>(&[]);

        let (of_moving, of_still) = boxes.split_at(moving.len());
        let trees = [of_moving, of_still].map(|boxes| Bvh::new(boxes.iter().copied(), Leaves::ONE));
        let end = first_node + trees.iter().map(|tree| tree.nodes.len() as u32).sum::<u32>();
        let mut nodes = Vec::new();
        for (tree, first_copy) in trees.iter().zip([first_copy, first_copy + moving.len() as u32]) {
            for node in &tree.nodes {
                let after = first_node + nodes.len() as u32 + node.span;
                nodes.push(CopyNode {
                    low: node.bounds.min,
                    after: if after == end { NO_INDEX } else { after },
                    high: node.bounds.max,
                    copy: if node.span == 1 { first_copy + tree.items[node.first as usize] } else { NO_INDEX },
                });
            }
        }
        buffer.add_items(&nodes);

        let [tree, _] = trees;
        copies.truncate(moving.len());
        nodes.truncate(tree.nodes.len());
        Self { moving, centre, tree, copies, nodes, first_copy, first_node }
    }

    pub fn first_node(&self) -> u32 {
        self.first_node
    }

    pub fn do_any_move(&self) -> bool {
        !self.moving.is_empty()
    }

    /// Brings the light `buffer` to a pose.
    pub fn follow(&mut self, commands: &mut Commands, buffer: &Buffer, pose: &Pose) {
        // A node's children come after it.
        for index in (0..self.nodes.len()).rev() {
            let bounds = match self.tree.children(index) {
                Some(children) => {
                    Bounds::of(children.into_iter().flat_map(|child| [self.nodes[child].low, self.nodes[child].high]))
                }
                None => {
                    let number = self.tree.items_of(index)[0] as usize;
                    let (copy, bounds) = self.moving[number].in_pose(pose, self.centre);
                    self.copies[number] = copy;
                    bounds
                }
            };
            self.nodes[index] = CopyNode { low: bounds.min, high: bounds.max, ..self.nodes[index] };
        }
        commands.write_inline(buffer, self.first_copy as usize * size_of::<TracedCopy>(), &self.copies);
        commands.write_inline(buffer, self.first_node as usize * size_of::<CopyNode>(), &self.nodes);
    }
}
