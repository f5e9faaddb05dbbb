//! Adjacency: which triangles meet at an edge.

use rayon::prelude::*;

/// The cosine of the sharpest fold that one chart may span.
pub const MOST_BEND: f32 = 0.64;

/// Finds triangles by their directed edges.
pub struct Edges {
    /// For each point, a range of `leaving`.
    starts: Vec<u32>,
    /// An edge's end and its triangle, sorted.
    leaving: Vec<[u32; 2]>,
}

impl Edges {
    pub fn new(triangles: &[[u32; 3]]) -> Self {
        let mut edges: Vec<_> = (0..)
            .zip(triangles)
            .flat_map(|(index, &[a, b, c])| [[a, b, index], [b, c, index], [c, a, index]])
            .collect();
        edges.par_sort_unstable();
        let mut starts = vec![0; edges.last().map_or(0, |last| last[0] as usize) + 2];
        edges.iter().for_each(|edge| starts[edge[0] as usize + 1] += 1);
        (1..starts.len()).for_each(|point| starts[point] += starts[point - 1]);
        Self { starts, leaving: edges.into_iter().map(|[_, to, triangle]| [to, triangle]).collect() }
    }

    /// The triangles on the other side of an edge.
    pub fn across(&self, from: u32, to: u32) -> impl Iterator<Item = u32> {
        let leaving = &self.leaving[self.starts[to as usize] as usize..self.starts[to as usize + 1] as usize];
        // Dozens of triangles on one edge are copies, and any few of them will do.
        leaving[leaving.partition_point(|edge| edge[0] < from)..]
            .iter()
            .take_while(move |edge| edge[0] == from)
            .take(8)
            .map(|edge| edge[1])
    }
}
