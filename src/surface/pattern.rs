//! Procedural heights, tabulated for what a formula cannot give: cone maps, distance maps and tessellation levels.

use std::f32::consts::{PI, TAU};

use glam::{UVec2, Vec2};

use super::Grid;
use crate::scene::Pattern;

pub(super) const TABLE_SIDE: u32 = 256;

impl Pattern {
    /// The height in 0..1, with a period of 1. shaders/surface/patterns.glsl has the same functions.
    pub(crate) fn height(self, uv: Vec2) -> f32 {
        let radius = (2.0 * (uv - uv.floor()) - 1.0).length().min(1.0);
        match self {
            Self::Waves => 0.5 + 0.5 * (TAU * uv.x).sin() * (TAU * uv.y).sin(),
            Self::Dimples => 1.0 - (1.0 - radius * radius).powi(2),
            Self::Ripples => 0.5 + 0.25 * (7.0 * PI * radius).cos() * (1.0 + (PI * radius).cos()),
        }
    }

    pub(super) fn tabulated(self) -> Grid {
        Grid::from_fn(UVec2::splat(TABLE_SIDE), |at| self.height((at.as_vec2() + 0.5) / TABLE_SIDE as f32))
    }
}
