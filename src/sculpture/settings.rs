//! What the user chooses for a transfer.

use crate::TangentMethod;

pub struct Settings {
    /// The maps' side.
    pub size: u32,
    /// Samples along a texel's side.
    pub samples: u32,
    /// Texels around each chart that repeat its border.
    pub gutter: u32,
    pub tangents: TangentMethod,
    /// How far from the low mesh the high one is sought; `None` measures that.
    pub cage: Option<f32>,
    /// Whether to unwrap even a mesh that has texture coordinates.
    pub unwrap: bool,
}
