//! A square of the shadow atlas, and the view that is drawn into it.

use glam::UVec2;

use crate::render::shared::View;

/// One shadow map, or one face of a cube.
#[derive(Clone, Copy)]
pub struct Tile {
    pub corner: UVec2,
    pub side: u32,
    pub view: View,
}
