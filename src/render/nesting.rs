//! Finds which blended meshes are *vessels* around others, as a flask is around its liquid.

use std::cell::LazyCell;

use glam::Vec3;

use crate::geometry::Tracer;
use crate::scene::{Bounds, Mesh};

/// A liquid touches its flask, so it may stand out by this fraction of the flask's diagonal and still be inside.
const SLACK: f32 = 0.02;
/// Only so many of the largest meshes count as vessels, which keeps the search for them linear.
pub const MOST_VESSELS: usize = 1024;

/// Which faces of a mesh a draw has.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Faces {
    /// A vessel's far side.
    Backs,
    /// A vessel's near side.
    Fronts,
    /// All that its material shows.
    #[default]
    All,
}

#[derive(Clone, Default)]
pub struct Nesting {
    /// The bounds of the vessels around the mesh, from the largest.
    pub within: Vec<Bounds>,
    /// The mesh's own bounds, if it is a vessel around another.
    pub as_vessel: Option<Bounds>,
    pub faces: Faces,
}

impl Nesting {
    /// Follows a mesh that has moved. Its vessels are taken to have moved with it.
    pub fn shift(&mut self, by: Vec3) {
        for bounds in self.within.iter_mut().chain(&mut self.as_vessel) {
            *bounds = Bounds { min: bounds.min + by, max: bounds.max + by };
        }
    }
}

/// Returns how each of these blended meshes lies within the others.
pub fn nest(meshes: &[&Mesh]) -> Vec<Nesting> {
    let bounds: Vec<_> = meshes.iter().map(|mesh| mesh.bounds()).collect();
    let mut by_size: Vec<usize> = (0..meshes.len()).collect();
    by_size.sort_by(|&a, &b| bounds[b].diagonal().total_cmp(&bounds[a].diagonal()));
    let mut nestings = vec![Nesting::default(); meshes.len()];
    for &outer in by_size.iter().take(MOST_VESSELS) {
        let diagonal = bounds[outer].diagonal();
        let room = bounds[outer].grown(SLACK * diagonal);
        let walls = LazyCell::new(|| Walls::of(meshes[outer], bounds[outer]));
        for (inner, &own) in bounds.iter().enumerate() {
            let fits = own.diagonal() < diagonal && room.contains(own.min) && room.contains(own.max);
            if fits && walls.surround(own.centre()) {
                nestings[inner].within.push(bounds[outer]);
                nestings[outer].as_vessel = Some(bounds[outer]);
            }
        }
    }
    nestings
}

/// A mesh for rays to meet, in units of its diagonal from its centre.
struct Walls {
    tracer: Tracer,
    bounds: Bounds,
}

impl Walls {
    fn of(mesh: &Mesh, bounds: Bounds) -> Self {
        let local = |point: Vec3| (point - bounds.centre()) / bounds.diagonal();
        let triangles: Vec<_> = mesh.triangles.iter().map(|&triangle| mesh.corners(triangle).map(local)).collect();
        Self { tracer: Tracer::new(&triangles), bounds }
    }

    /// Whether they lie on both sides of a point along two axes, as even an open tube's do. A slanted pane has bounds
    /// that hold much, but it surrounds nothing.
    fn surround(&self, point: Vec3) -> bool {
        let from = (point - self.bounds.centre()) / self.bounds.diagonal();
        let is_walled = |way: Vec3| self.tracer.find(from, from + 2.0 * way, |_| true).is_some();
        Vec3::AXES.into_iter().filter(|&axis| is_walled(axis) && is_walled(-axis)).count() >= 2
    }
}
