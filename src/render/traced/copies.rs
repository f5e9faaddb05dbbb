//! The copies of the shapes, and the trees over them. Those that move have a tree of their own, which is refitted to each
//! pose; so a frame's work follows what moves.

use glam::{DAffine3, Vec2, Vec3, Vec4};

use super::shapes::Placed;
use super::shared::{CopyNode, NO_INDEX, TracedCopy};
use super::stored::TracedShapes;
use crate::Result;
use crate::geometry::{Bounds, Bvh, Leaves};
use crate::gpu::{Buffer, Commands, SceneStructure, ShapePlacement};
use crate::render::lights::TableBuffer;
use crate::render::movers::rows;
use crate::scene::Pose;

/// A copy in one pose, as each way of tracing takes it. Places are measured from the rays' centre.
struct Posed {
    copy: TracedCopy,
    bounds: Bounds,
    placement: ShapePlacement,
}

impl Placed {
    fn in_pose(&self, pose: &Pose, centre: Vec3) -> Posed {
        let Self { lightmap_transform, root, first_item, .. } = *self;
        let from_shape = DAffine3::from_translation(-centre.as_dvec3()) * pose.transform(self.mount);
        let to_shape = rows(from_shape.inverse());
        // An animation may shrink it to nothing. Rays that meet its box then have no direction, and meet no triangle.
        let has_volume = to_shape.iter().all(|row| row.is_finite());
        let [first_row, second_row, third_row] = if has_volume { to_shape } else { [Vec4::W; 3] };
        let bounds = self.bounds.transformed(from_shape.as_affine3a());
        Posed {
            copy: TracedCopy {
                first_row,
                second_row,
                third_row,
                lightmap_transform,
                padding: Vec2::ZERO,
                root,
                first_item,
            },
            bounds: bounds.grown(1e-5 * bounds.min.abs().max(bounds.max.abs()).max_element()),
            placement: ShapePlacement { shape: root as usize, rows: has_volume.then(|| rows(from_shape)) },
        }
    }
}

/// The copies that move. In the light buffer, they and their nodes come before those that stand still.
pub struct Copies {
    moving: Vec<Placed>,
    centre: Vec3,
    tree: Bvh,
    copies: Vec<TracedCopy>,
    nodes: Vec<CopyNode>,
    placements: Vec<ShapePlacement>,
    pub first_copy: u32,
    pub first_node: u32,
    /// All the copies once more, on a device with ray queries.
    pub structure: Option<SceneStructure>,
}

impl Copies {
    /// Adds all that are placed to the light `buffer`.
    pub fn new(commands: &mut Commands, shapes: &TracedShapes, pose: &Pose, buffer: &mut TableBuffer) -> Result<Self> {
        let centre = shapes.centre;
        let (moving, still): (Vec<Placed>, Vec<_>) =
            shapes.placed.iter().partition(|placed| placed.mount.bone.is_some());
        let posed: Vec<_> = moving.iter().chain(&still).map(|placed| placed.in_pose(pose, centre)).collect();
        let mut copies: Vec<_> = posed.iter().map(|posed| posed.copy).collect();
        let mut placements: Vec<_> = posed.iter().map(|posed| posed.placement).collect();
        let structure = shapes.structures.clone().map(|shapes| SceneStructure::new(commands, shapes, &placements));
        let first_copy = buffer.add_items(&copies);
        let first_node = buffer.add_items::<CopyNode>(&[]);

        let (of_moving, of_still) = posed.split_at(moving.len());
        let trees = [of_moving, of_still].map(|posed| Bvh::new(posed.iter().map(|posed| posed.bounds), Leaves::ONE));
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
        placements.truncate(moving.len());
        let structure = structure.transpose()?;
        Ok(Self { moving, centre, tree, copies, nodes, placements, first_copy, first_node, structure })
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
                    let Posed { copy, bounds, placement } = self.moving[number].in_pose(pose, self.centre);
                    self.copies[number] = copy;
                    self.placements[number] = placement;
                    bounds
                }
            };
            self.nodes[index] = CopyNode { low: bounds.min, high: bounds.max, ..self.nodes[index] };
        }
        commands.write_inline(buffer, self.first_copy as usize * size_of::<TracedCopy>(), &self.copies);
        commands.write_inline(buffer, self.first_node as usize * size_of::<CopyNode>(), &self.nodes);
        if let Some(structure) = &mut self.structure {
            structure.update(commands, &self.placements);
        }
    }
}
