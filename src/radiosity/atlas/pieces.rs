//! Finds the face that holds a point of a source triangle, also where that was cut into thousands.

use glam::Vec2;
use rustc_hash::FxHashMap;

use super::Surfaces;
use super::cut::Face;
use crate::geometry::{Bounds, Bvh, Leaves};

/// Up to this many pieces, it is as quick to try them all.
const MOST_WITHOUT_A_TREE: usize = 32;
/// In barycentric coordinates.
const ROUNDING: f32 = 1e-5;

pub struct PieceFinder<'a> {
    surfaces: &'a Surfaces,
    /// By source triangle, over its pieces' barycentric coordinates.
    trees: FxHashMap<u32, Bvh>,
}

impl<'a> PieceFinder<'a> {
    pub fn new(surfaces: &'a Surfaces) -> Self {
        let own = &surfaces.faces[..surfaces.sides().len() / 2];
        let much_cut = own.chunk_by(|a, b| a.source == b.source).filter(|pieces| pieces.len() > MOST_WITHOUT_A_TREE);
        let bounds = |face: &Face| Bounds::of(face.weights.map(|weights| weights.extend(0.0))).grown(ROUNDING);
        let tree = |pieces: &[Face]| (pieces[0].source, Bvh::new(pieces.iter().map(bounds), Leaves::FOUR));
        Self { surfaces, trees: much_cut.map(tree).collect() }
    }

    /// As [`Surfaces::face_at`].
    pub fn face_at(&self, source: u32, weights: Vec2) -> Option<u32> {
        let Some(tree) = self.trees.get(&source) else { return self.surfaces.face_at(source, weights) };
        let first = self.surfaces.pieces(source).start;
        let mut found = None;
        tree.visit_around(weights.extend(0.0), |piece| {
            let holds = |&face: &u32| self.surfaces.faces[face as usize].holds(weights);
            found = found.or(Some(first + piece).filter(holds));
        });
        found
    }
}
