//! A point of a mesh, as its material's maps see it.

use glam::{Vec2, Vec4};

#[derive(Clone, Copy, Default)]
pub struct Site {
    /// In the material's primary texture space.
    pub uv: Vec2,
    /// Under triplanar mapping, the three places where maps are read instead, and their weights. Masks still lie on `uv`.
    pub projections: Option<[(Vec2, f32); 3]>,
    /// The part of its layers' weights that comes from the vertices.
    pub vertex_weights: Vec4,
}

impl Site {
    /// What a map holds here. `read` gives its value at some texture coordinates.
    pub fn mean<T>(&self, read: impl Fn(Vec2) -> T) -> T
    where
        T: std::ops::Mul<f32, Output = T> + std::iter::Sum,
    {
        let Some(projections) = self.projections else { return read(self.uv) };
        projections.into_iter().filter(|(_, weight)| *weight > 0.0).map(|(uv, weight)| read(uv) * weight).sum()
    }
}
