//! Divides space into *cells*, each with about the same work in it. The triangles of one cell are a tile.

use bytemuck::{Pod, Zeroable};
use glam::Vec3;

use crate::geometry::Bounds;
use crate::radiosity::store::stored;

/// In texels. A smaller tile makes an edit cheaper, but more of its surface lies on a border.
const TILE_WORK: f32 = 48e3;

/// An object, or one triangle of a large one.
#[derive(Clone, Copy)]
pub struct Item {
    pub bounds: Bounds,
    /// Its texels, and as many more as its triangles cost.
    pub work: f32,
}

/// A node of a k-d tree, whose first child follows it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Node {
    bounds: Bounds,
    axis: u32,
    /// The first child has all that lies below this coordinate.
    plane: f32,
    /// 0 for a cell.
    second_child: u32,
}

stored! {
    pub struct Cells {
        nodes: Vec<Node>,
        /// No cell is divided whose contents are narrower than this, and no such object is.
        least_width: f32,
    }
}

impl Cells {
    pub fn new(items: &mut [Item], least_width: f32) -> Self {
        let mut cells = Self { nodes: Vec::new(), least_width };
        cells.add(items, bounds_of(items));
        cells
    }

    fn add(&mut self, items: &mut [Item], bounds: Bounds) {
        let index = self.nodes.len();
        self.nodes.push(Node { bounds, ..Node::zeroed() });
        let work: f32 = items.iter().map(|item| item.work).sum();
        if work <= TILE_WORK || is_narrow(bounds_of(items), self.least_width) {
            return;
        }
        let axis = Bounds::of(items.iter().map(|item| item.bounds.centre())).size().max_position();
        items.sort_by(|a, b| a.bounds.centre()[axis].total_cmp(&b.bounds.centre()[axis]));
        let Some((count, plane)) = fairest_gap(items, axis, work) else { return };

        let (mut below, mut above) = (bounds, bounds);
        below.max[axis] = plane;
        above.min[axis] = plane;
        let (first, second) = items.split_at_mut(count);
        self.add(first, below);
        self.nodes[index] = Node { bounds, axis: axis as u32, plane, second_child: self.nodes.len() as u32 };
        self.add(second, above);
    }

    /// The number of the cell that holds a point. The outer cells reach on without end.
    pub fn cell_at(&self, point: Vec3) -> u32 {
        let mut at = 0;
        while self.nodes[at as usize].second_child != 0 {
            let Node { axis, plane, second_child, .. } = self.nodes[at as usize];
            at = if point[axis as usize] < plane { at + 1 } else { second_child };
        }
        at
    }

    /// The cell that takes all of an object, unless that reaches so far beyond it that it is better divided.
    pub fn cell_of_whole(&self, object: Bounds) -> Option<u32> {
        let cell = self.cell_at(object.centre());
        let bounds = self.nodes[cell as usize].bounds;
        let loose = bounds.grown(bounds.size().max_element() / 4.0);
        let fits = self.nodes.len() == 1 || (loose.contains(object.min) && loose.contains(object.max));
        (fits || is_narrow(object, self.least_width)).then_some(cell)
    }
}

pub fn is_narrow(bounds: Bounds, least_width: f32) -> bool {
    bounds.size().max_element() <= least_width
}

fn bounds_of(items: &[Item]) -> Bounds {
    items.iter().fold(Bounds::EMPTY, |all, item| all.union(item.bounds))
}

/// The plane between the centres of two sorted items that comes nearest to halving the `work`, after the number of
/// items below it.
fn fairest_gap(items: &[Item], axis: usize, work: f32) -> Option<(usize, f32)> {
    let place = |item: usize| items[item].bounds.centre()[axis];
    // A row of objects that differ only by rounding is not parted.
    let least_gap = 1e-5 * (place(items.len() - 1) - place(0));
    let mut below = 0.0;
    let gaps = (1..items.len()).filter_map(|count| {
        below += items[count - 1].work;
        (place(count) - place(count - 1) > least_gap).then_some(((below - work / 2.0).abs(), count))
    });
    let (_, count) = gaps.min_by(|a, b| a.0.total_cmp(&b.0))?;
    Some((count, place(count - 1).midpoint(place(count))))
}
