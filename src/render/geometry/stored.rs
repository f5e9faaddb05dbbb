//! Where a mesh's parts and their levels of detail lie in the geometry's buffers.

use std::ops::Range;

use super::vertices::{LightmapRange, VertexFormat};
use crate::scene::Bounds;

pub struct StoredMesh {
    pub format: VertexFormat,
    pub lightmap_range: LightmapRange,
    pub parts: Vec<Part>,
}

/// Triangles, patches or prisms of one mesh that lie together, and are culled as one.
pub struct Part {
    /// In the mesh's space.
    pub bounds: Bounds,
    /// How far its relief may leave those bounds, in scene units.
    pub reach: f32,
    /// From the finest. Patches have one in which they are cut, and may have one in which they stay whole.
    pub levels: Vec<LevelRange>,
    /// Of its patches.
    pub longest_edge: f32,
}

pub struct LevelRange {
    /// Of indices, or of patches' corners.
    pub range: Range<u32>,
    /// As that of a `Level` in shaders/shared/culling.glsl.
    pub error: f32,
}
