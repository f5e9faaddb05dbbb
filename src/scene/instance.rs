//! Instances: the places where a mesh that is stored once is shown.

use glam::{DAffine3, Vec2};

use super::{Mount, Pages, Placement};

#[derive(Clone, Debug, Default)]
pub(crate) struct Instance {
    /// From the mesh's space to the scene's, at rest.
    pub transform: DAffine3,
    /// The bone that carries it, and its offset from that bone. These give its transform in any pose.
    pub mount: Mount,
    /// The glTF node that it came from, and which of that node's copies it is.
    pub node: Option<usize>,
    pub copy: usize,
    /// Where the mesh's lightmap coordinates lie in the scene's lightmap.
    pub lightmap: Option<(Pages, Placement)>,
}

impl Instance {
    /// The scale and then the offset that take the mesh's lightmap coordinates to the scene's.
    pub fn lightmap_transform(&self) -> (Vec2, Vec2) {
        let Some((pages, placement)) = self.lightmap else { return (Vec2::ONE, Vec2::ZERO) };
        let offset = pages.to_image(placement, Vec2::ZERO);
        (placement.scale * pages.size.as_vec2() / pages.image_size().as_vec2(), offset)
    }
}
