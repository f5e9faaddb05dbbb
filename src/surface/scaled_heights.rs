//! One height map, and how large it is in the scene.

use std::sync::Arc;

use super::{Grid, HeightMap};
use crate::scene::Height;

/// The surface P + (h - mid) * scale * N, in terms of the stretched heights of `map`.
#[derive(Clone)]
pub struct ScaledHeights {
    pub map: Arc<HeightMap>,
    pub scale: f32,
    pub mid: f32,
    /// The mean width, in scene units, of one repeat of the map.
    pub repeat_width: f32,
}

impl ScaledHeights {
    /// `map` is made from the source of `height`.
    pub fn new(height: &Height, map: Arc<HeightMap>, repeat_width: f32) -> Self {
        Self {
            scale: height.scale.unwrap_or(Height::DEFAULT_DEPTH * repeat_width) * map.range,
            mid: (height.mid - map.low) / map.range,
            repeat_width,
            map,
        }
    }

    /// How far the surface lies above its polygon where the map holds `h`.
    pub fn elevation(&self, h: f32) -> f32 {
        (h - self.mid) * self.scale
    }

    /// The rise from 0 to 1, in the texels of one of its map's levels.
    pub fn depth_in_texels(&self, level: &Grid) -> f32 {
        let texel_width = level.texel_width(self.repeat_width);
        if texel_width > 0.0 { self.scale / texel_width } else { 0.0 }
    }
}
