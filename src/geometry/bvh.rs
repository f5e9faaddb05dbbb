//! A bounding volume hierarchy over boxes, built with the surface area heuristic.

use glam::{Vec3, Vec3A};

use super::Bounds;

const BINS: usize = 12;
/// Subtrees with at least this many items are built on another thread.
const PARALLEL_ITEMS: usize = 4096;

/// Nodes are in depth-first order, so a node's first child follows it.
#[derive(Clone, Copy)]
pub struct Node {
    pub bounds: Bounds,
    /// The nodes in its subtree, itself included: 1 for a leaf.
    pub span: u32,
    /// Its items, as a range of [`Bvh::items`].
    pub first: u32,
    pub count: u32,
}

pub struct Bvh {
    pub nodes: Vec<Node>,
    pub items: Vec<u32>,
}

/// What is known of the cost of using the tree.
#[derive(Clone, Copy)]
pub struct Leaves {
    /// A leaf of this many items is never split.
    pub small: usize,
    /// A leaf of more always is.
    pub largest: usize,
    /// The cost of a visit to a node, in items.
    pub node_cost: f32,
}

impl Leaves {
    pub const ONE: Self = Self { small: 1, largest: 1, node_cost: 1.0 };
    pub const FOUR: Self = Self { small: 4, largest: 4, node_cost: 1.0 };
    /// A four-wide node costs a ray about as much as three triangles, and stands for three binary ones.
    pub const FOR_RAYS: Self = Self { small: 1, largest: 4, node_cost: 0.7 };
}

#[derive(Clone, Copy)]
struct Extent([Vec3A; 2]);

impl Extent {
    const EMPTY: Self = Self([Vec3A::INFINITY, Vec3A::NEG_INFINITY]);

    fn union(self, other: Self) -> Self {
        Self([self.0[0].min(other.0[0]), self.0[1].max(other.0[1])])
    }

    fn centre(self) -> Vec3A {
        (self.0[0] + self.0[1]) / 2.0
    }

    fn area(self) -> f32 {
        let size = (self.0[1] - self.0[0]).max(Vec3A::ZERO);
        size.x * size.y + size.y * size.z + size.z * size.x
    }
}

type Item = (Extent, u32);

impl Bvh {
    pub fn new(boxes: impl IntoIterator<Item = Bounds>, leaves: Leaves) -> Self {
        let mut items: Vec<Item> =
            boxes.into_iter().map(|bounds| Extent([bounds.min.into(), bounds.max.into()])).zip(0..).collect();
        let mut nodes = Vec::new();
        if !items.is_empty() {
            build(&mut items, 0, leaves, 0, &mut nodes);
        }
        Self { nodes, items: items.into_iter().map(|(_, index)| index).collect() }
    }

    /// Gives each item a name other than its place among the boxes.
    pub fn renamed(mut self, name: impl Fn(u32) -> u32) -> Self {
        self.items.iter_mut().for_each(|item| *item = name(*item));
        self
    }

    pub fn children(&self, node: usize) -> Option<[usize; 2]> {
        (self.nodes[node].span > 1).then(|| [node + 1, node + 1 + self.nodes[node + 1].span as usize])
    }

    /// Up to `count` nodes that make up `node`, found by opening the largest again and again.
    pub fn descendants(&self, node: usize, count: usize) -> Vec<usize> {
        let mut members = Vec::from_iter((node < self.nodes.len()).then_some(node));
        while members.len() < count {
            let size = |place: &usize| self.nodes[members[*place]].bounds.diagonal();
            let openable = (0..members.len()).filter(|&place| self.children(members[place]).is_some());
            let Some(place) = openable.max_by(|a, b| size(a).total_cmp(&size(b))) else { break };
            let opened = members.swap_remove(place);
            members.extend(self.children(opened).into_iter().flatten());
        }
        members
    }

    pub fn items_of(&self, node: usize) -> &[u32] {
        &self.items[self.nodes[node].first as usize..][..self.nodes[node].count as usize]
    }

    /// Visits every item of each leaf whose box passes `enters`.
    pub fn visit(&self, enters: impl Fn(Bounds) -> bool, mut visit: impl FnMut(u32)) {
        let mut at = 0;
        while let Some(node) = self.nodes.get(at) {
            let entered = enters(node.bounds);
            if entered && node.span == 1 {
                self.items_of(at).iter().for_each(|&item| visit(item));
            }
            at += if entered { 1 } else { node.span as usize };
        }
    }

    pub fn visit_around(&self, point: Vec3, visit: impl FnMut(u32)) {
        self.visit(|bounds| bounds.overlaps(Bounds { min: point, max: point }), visit);
    }
}

fn build(items: &mut [Item], first: u32, leaves: Leaves, depth: u32, nodes: &mut Vec<Node>) {
    let extent = items.iter().fold(Extent::EMPTY, |all, item| all.union(item.0));
    let (index, count) = (nodes.len(), items.len());
    nodes.push(Node {
        bounds: Bounds { min: extent.0[0].into(), max: extent.0[1].into() },
        span: 1,
        first,
        count: count as u32,
    });
    if count <= leaves.small {
        return;
    }
    // Very uneven splits could nest deeply enough to overflow a stack, so from some depth on they are even.
    let middle = match cheapest_split(items).filter(|_| depth < 40) {
        Some((cost, _)) if count <= leaves.largest && cost >= extent.area() * (count as f32 - leaves.node_cost) => {
            return;
        }
        Some((_, goes_first)) => partition(items, goes_first),
        None if count <= leaves.largest => return,
        None => count / 2,
    };
    let (left, right) = items.split_at_mut(middle);
    if count >= PARALLEL_ITEMS {
        let mut later = Vec::new();
        rayon::join(
            || build(left, first, leaves, depth + 1, nodes),
            || build(right, first + middle as u32, leaves, depth + 1, &mut later),
        );
        nodes.append(&mut later);
    } else {
        build(left, first, leaves, depth + 1, nodes);
        build(right, first + middle as u32, leaves, depth + 1, nodes);
    }
    nodes[index].span = (nodes.len() - index) as u32;
}

/// The least sum of area times items over the two sides, and which items go first.
fn cheapest_split(items: &[Item]) -> Option<(f32, impl Fn(&Item) -> bool + use<>)> {
    let [low, high] = items.iter().fold(Extent::EMPTY, |all, item| all.union(Extent([item.0.centre(); 2]))).0;
    let scale = 0.999 * BINS as f32 / (high - low).max(Vec3A::splat(1e-30));
    let bin = move |item: &Item| ((item.0.centre() - low) * scale).as_uvec3();
    let mut bins = [[(Extent::EMPTY, 0); BINS]; 3];
    for item in items {
        for (bins, at) in bins.iter_mut().zip(bin(item).to_array()) {
            bins[at as usize] = (bins[at as usize].0.union(item.0), bins[at as usize].1 + 1);
        }
    }
    let merge = |a: (Extent, usize), b: (Extent, usize)| (a.0.union(b.0), a.1 + b.1);
    let mut best: Option<(f32, usize, u32)> = None;
    for (axis, bins) in bins.iter().enumerate() {
        let mut from = *bins;
        (0..BINS - 1).rev().for_each(|at| from[at] = merge(from[at], from[at + 1]));
        let mut before = bins[0];
        for at in 1..BINS {
            let cost = before.0.area() * before.1 as f32 + from[at].0.area() * from[at].1 as f32;
            if before.1 > 0 && from[at].1 > 0 && best.is_none_or(|best| cost < best.0) {
                best = Some((cost, axis, at as u32));
            }
            before = merge(before, bins[at]);
        }
    }
    best.map(|(cost, axis, at)| (cost, move |item: &Item| bin(item)[axis] < at))
}

/// Moves the items that pass to the front, and counts them.
pub fn partition<T>(items: &mut [T], goes_first: impl Fn(&T) -> bool) -> usize {
    let mut count = 0;
    for at in 0..items.len() {
        if goes_first(&items[at]) {
            items.swap(count, at);
            count += 1;
        }
    }
    count
}
