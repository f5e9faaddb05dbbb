//! Finer shadow maps of the sun, around the camera.
//!
//! They are squares in the sun's own plane, whose size does not depend on where the camera looks, and whose centres lie
//! on a coarse grid. So their texels never crawl, and a cascade is drawn again only when the camera has gone some way.

use glam::{UVec2, Vec2};

use super::tile::Tile;
use crate::render::shared::{self, Cascade, Cascades, MOST_CASCADES, View};
use crate::render::view::Lens;
use crate::scene::Camera;

/// Each is at least this many times narrower than the map before it.
const LEAST_NARROWING: f32 = 3.0;
/// Beyond this, the step from one map's texels to the next one's would be plain to see.
const MOST_NARROWING: f32 = 20.0;
/// One whose half width is under this fraction of the way to the camera's target would cover little of the picture.
const LEAST_REACH: f32 = 1.0 / 3.0;
/// Steps of the grid across a cascade. Its side is a multiple of this, so a step is whole texels.
const STEPS: u32 = 8;

pub struct CascadeRow {
    /// The map of the whole scene, its half width and its depth.
    whole: View,
    half_width: f32,
    depth: f32,
    top: u32,
    side: u32,
}

impl CascadeRow {
    /// `None` unless the light is directional. The row is as wide as two maps of `shadow_size`.
    pub fn new(light: &shared::Light, whole: View, top: u32, shadow_size: u32) -> Option<Self> {
        let side = 2 * shadow_size / MOST_CASCADES / STEPS * STEPS;
        let mut row = Self { whole, half_width: 0.0, depth: 0.0, top, side };
        row.aim(light, whole);
        (light.kind == shared::LIGHT_DIRECTIONAL).then_some(row)
    }

    /// Follows a sun whose map of the whole scene has this view.
    pub fn aim(&mut self, light: &shared::Light, whole: View) {
        self.whole = whole;
        self.half_width = light.focal.min_element().recip();
        self.depth = light.depth_scale.recip();
    }

    /// The atlas must reach this far.
    pub fn end(&self) -> UVec2 {
        UVec2::new(MOST_CASCADES * self.side, self.top + self.side)
    }

    pub fn around(&self, camera: &Camera) -> Cascades {
        let (mut cascades, ahead): (Cascades, _) = (bytemuck::Zeroable::zeroed(), camera.target - camera.eye);
        // In a vast level the cascades narrow faster, so that the last is still about as wide as the way to the target.
        // Whole numbers keep them as they are while the camera zooms a little.
        let wanted = (self.half_width / ahead.length()).powf(1.0 / MOST_CASCADES as f32);
        let narrowing = wanted.floor().clamp(LEAST_NARROWING, MOST_NARROWING);
        let half_widths = (1..=MOST_CASCADES as i32).map(|finer| self.half_width / narrowing.powi(finer));
        for half_width in half_widths.take_while(|half_width| *half_width >= LEAST_REACH * ahead.length()) {
            let middle = camera.eye + ahead.clamp_length_max(0.7 * half_width) - self.whole.origin;
            let step = 2.0 * half_width / STEPS as f32;
            cascades.squares[cascades.count as usize] = Cascade {
                centre: (Vec2::new(middle.dot(self.whole.right), middle.dot(self.whole.up)) / step).round() * step,
                tile_corner: UVec2::new(cascades.count * self.side, self.top).as_vec2(),
                focal: Vec2::splat(half_width.recip()),
                tile_side: self.side as f32,
                padding: 0.0,
            };
            cascades.count += 1;
        }
        cascades
    }

    pub fn tile(&self, cascade: &Cascade) -> Tile {
        let View { origin, right, up, back, edge_pixels, error_pixels, .. } = self.whole;
        let origin = origin + right * cascade.centre.x + up * cascade.centre.y;
        let lens = Lens::Parallel { depth: self.depth };
        let view = View {
            edge_pixels,
            error_pixels,
            ..View::new(origin, [right, up, back], cascade.focal, lens, cascade.tile_side)
        };
        Tile { corner: cascade.tile_corner.as_uvec2(), side: self.side, view }
    }
}
