//! The little of a tile's atlas that stays in memory for the whole bake.

use glam::{UVec2, Vec3};

use crate::cache::Key;

/// The points of a scene that are looked out from in the search for portals.
pub const VIEWPOINTS: usize = 384;

/// What later stages need to know of a tile's atlas without having it in memory.
#[derive(Default)]
pub struct AtlasSummary {
    pub fingerprint: Key,
    pub size: UVec2,
    pub charts: u32,
    pub splits: u32,
    pub texels: u32,
    pub leaves: u32,
    pub patches: u32,
    pub finest_texel: f32,
    /// The area that can be seen, in squared texels.
    pub exposed_texels: f64,
    /// [`VIEWPOINTS`] origins and normals that are spread evenly over those; fewer if it has fewer leaves.
    pub viewpoints: Vec<(Vec3, Vec3)>,
}
