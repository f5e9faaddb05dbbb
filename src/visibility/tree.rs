//! Packs a BVH into the four-wide nodes that shaders/visibility/walk.glsl walks.

use std::ops::Range;

use glam::{UVec3, UVec4};

use super::shared::BOX_STEPS;
use crate::geometry::{Bounds, Bvh};
use crate::{Error, Result};

/// A kernel is compiled for the depth of its tree. Rounding that up lets most scenes find theirs in the driver's cache.
const DEPTH_STEP: u32 = 5;
/// Each level takes a register.
pub const MOST_DEPTH: u32 = 30;

/// In the layout that shaders/shared/visibility.glsl describes.
pub struct WideTree {
    pub nodes: Vec<[UVec4; 4]>,
    /// The BVHs' items, in the order in which the nodes number them.
    pub items: Vec<u32>,
    /// For each BVH, its range of those.
    pub item_ranges: Vec<Range<usize>>,
    /// The levels of the deepest BVH.
    levels: u32,
    /// Those of the deepest tree of copies above them.
    top_levels: u32,
    /// The first reserved node that no tree of copies has taken yet.
    next_top_node: usize,
}

/// What the leaves of a BVH stand for.
#[derive(Clone, Copy)]
enum Leaf<'a> {
    Items,
    /// Each has one item, a copy of the tree whose root this gives.
    Copy(&'a [usize]),
}

impl WideTree {
    /// Node `reserved + i` is the root of `trees[i]`. The last tree's items come first.
    pub fn new(reserved: usize, trees: &[&Bvh]) -> Self {
        let mut tree = Self {
            nodes: vec![[UVec4::ZERO; 4]; reserved + trees.len()],
            items: Vec::new(),
            item_ranges: vec![0..0; trees.len()],
            levels: 1,
            top_levels: 0,
            next_top_node: 2,
        };
        for (index, bvh) in trees.iter().enumerate().rev() {
            let first = tree.items.len();
            let levels = tree.fill(reserved + index, bvh, 0, Leaf::Items, &mut Vec::new());
            tree.levels = tree.levels.max(levels);
            tree.item_ranges[index] = first..tree.items.len();
        }
        tree
    }

    /// How many nodes must be reserved for two trees over this many copies in all.
    pub fn nodes_above(copies: usize) -> usize {
        // A node's children lie side by side, each copy is a node, and each node above has at least two children.
        2 + 2 * copies
    }

    /// Makes the reserved node `root`, 0 or 1, that of a tree over copies of other trees. `top` has one copy to a leaf,
    /// and `roots` gives the root of the tree that each copies. Returns the node that each copy got.
    pub fn add_copies(&mut self, root: usize, top: &Bvh, roots: &[usize]) -> Vec<usize> {
        let mut nodes = vec![0; roots.len()];
        let levels = self.fill(root, top, 0, Leaf::Copy(roots), &mut nodes);
        self.top_levels = self.top_levels.max(levels);
        nodes
    }

    /// The depth that a kernel must be compiled for.
    pub fn depth(&self) -> Result<u32> {
        let depth = (self.levels + self.top_levels).next_multiple_of(DEPTH_STEP);
        if depth > MOST_DEPTH {
            return Err(Error::Invalid("the scene's triangles differ too much in size to be put in a tree".into()));
        }
        Ok(depth)
    }

    /// Makes `node` stand for a node of the binary tree, and returns its depth. It notes each copy's node in `placed`.
    fn fill(&mut self, node: usize, bvh: &Bvh, binary: usize, leaf: Leaf, placed: &mut Vec<usize>) -> u32 {
        let mut members = bvh.descendants(binary, 4);
        let axis = Bounds::of(members.iter().map(|&member| bvh.nodes[member].bounds.centre())).size().max_position();
        members.sort_by(|&a, &b| bvh.nodes[a].bounds.centre()[axis].total_cmp(&bvh.nodes[b].bounds.centre()[axis]));
        let is_node = |member: usize| bvh.children(member).is_some() || matches!(leaf, Leaf::Copy(_));
        let children = members.iter().rposition(|&member| is_node(member)).map_or(0, |last| last + 1);
        let first_child = self.take_nodes(children, leaf);
        let first_item = self.items.len();

        // A spare slot is a point in a corner that the scene cannot reach, and is marked as a leaf.
        let mut slots = [UVec4::W; 4];
        for (slot, &member) in slots.iter_mut().zip(&members) {
            let mut held = 0;
            if !is_node(member) {
                held = ((1 << bvh.nodes[member].count) - 1) << (self.items.len() - first_item);
                self.items.extend(bvh.items_of(member));
            }
            *slot = packed(bvh.nodes[member].bounds).extend(held);
        }
        // A node with no items still names one that exists, for its spare slots.
        let numbers =
            [4 * first_child + axis, first_item.min(self.items.len().saturating_sub(1))].map(|number| number as u32);
        (0..4).for_each(|slot| slots[slot].w |= numbers[slot / 2] >> (16 * (slot % 2)) << 16);
        self.nodes[node] = slots;

        let mut deepest = 0;
        for (child, member) in (first_child..).zip(members) {
            if bvh.children(member).is_some() {
                deepest = deepest.max(self.fill(child, bvh, member, leaf, placed));
            } else if let Leaf::Copy(roots) = leaf {
                let copy = bvh.items_of(member)[0] as usize;
                self.nodes[child] = self.nodes[roots[copy]];
                placed[copy] = child;
            }
        }
        1 + deepest
    }

    /// Returns the first of `count` new nodes.
    fn take_nodes(&mut self, count: usize, leaf: Leaf) -> usize {
        if let Leaf::Copy(_) = leaf {
            self.next_top_node += count;
            return self.next_top_node - count;
        }
        self.nodes.resize(self.nodes.len() + count, [UVec4::ZERO; 4]);
        self.nodes.len() - count
    }
}

/// A box's centre in the low halves of three words, and its half size in the high halves.
fn packed(bounds: Bounds) -> UVec3 {
    let (centre, half_size) = ((bounds.centre() + 0.5) * BOX_STEPS, bounds.size() / 2.0 * BOX_STEPS);
    let rounded = centre.round().as_uvec3().min(UVec3::splat(0xffff));
    // With a little to spare for the shader's own rounding.
    let half_size = (half_size + (centre - rounded.as_vec3()).abs() + 0.05).ceil().as_uvec3().min(UVec3::splat(0xffff));
    rounded | (half_size << 16u32)
}
