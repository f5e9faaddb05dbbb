//! One layer of a stack, and its heights at a point.

use std::sync::Arc;

use glam::{Affine2, Vec2};

use super::hexagons::{self, Tile};
use crate::scene::LayerWeight;
use crate::surface::{HeightMap, ScaledHeights};

/// As `LEAST_TILE_BLEND` in shaders/layers/taps.glsl.
const LEAST_TILE_BLEND: f32 = 0.1;
/// As `FADING_WEIGHT` in shaders/layers/maps.glsl.
const FADING_WEIGHT: f32 = 0.05;

/// Heights are on the stack's scale, from 0 at the lowest point of any layer to 1 at the highest.
pub struct StackLayer {
    /// `None` for a layer that lies flat on the polygon.
    pub heights: Option<ScaledHeights>,
    /// From the material's primary texture coordinates to the layer's own.
    pub placement: Affine2,
    /// The sides of its maps, over the longer one. Hexagons are regular in those units.
    pub shape: Vec2,
    pub hides_repeats: bool,
    /// Its height where its map holds 0, and the rise from there to where the map holds 1.
    pub lowest: f32,
    pub rise: f32,
    /// Its mip level, less that of the finest layer. It is whole, since a cone holds only on its own level.
    pub level_shift: f32,
    /// The farthest that a step moves in its map, for each unit that it moves in the finest one. Each unit is the longer
    /// side of its map.
    pub cone_scale: f32,
}

/// How a layer on top meets all that is beneath it. `ReliefLayers` in shaders/relief/layers.glsl has the same three numbers.
pub struct Junction {
    pub weight: LayerWeight,
    /// The image of a weight that is a mask.
    pub mask: Option<Arc<HeightMap>>,
    pub softness: f32,
    /// How far the layer must sink to be wholly beneath the rest, and how far the rest must to be wholly beneath it.
    pub sink_to_hide: f32,
    pub sink_to_cover: f32,
}

impl StackLayer {
    pub fn highest(&self) -> f32 {
        self.lowest + self.rise
    }

    /// About how high its stones and ridges reach.
    pub fn peaks(&self) -> f32 {
        let own = self.heights.as_ref().map(|heights| heights.map.statistics());
        self.lowest + self.rise * own.map_or(0.0, |own| (own.mean + 1.5 * own.spread()).min(1.0))
    }

    /// Its own mip level, where the finest layer is read at `level`.
    pub fn level(&self, level: usize) -> usize {
        (level as f32 + self.level_shift).max(0.0) as usize
    }

    /// The standard deviation of the heights that one of its own mip levels averages away, in its own 0 to 1.
    pub fn unseen_spread(&self, own_level: usize) -> f32 {
        let statistics = self.heights.as_ref().map(|heights| heights.map.statistics());
        statistics.map_or(0.0, |own| own.unseen_spreads.get(own_level).copied().unwrap_or(own.spread()))
    }

    /// Its height at the material's primary coordinates, or at those of one projection.
    pub fn height(&self, uv: Vec2, level: usize) -> f32 {
        let sunken = self.tiles(uv).into_iter().map(|tile| self.stored_height(tile.uv, level) - tile.sink);
        self.lowest + self.rise * sunken.fold(0.0, f32::max)
    }

    /// Where its maps are read for a point, in its own coordinates, and the share of each reading.
    pub fn taps(&self, uv: Vec2, level: usize) -> Vec<(Vec2, f32)> {
        let width = match self.heights {
            Some(_) => LEAST_TILE_BLEND.hypot(6f32.sqrt() * self.unseen_spread(self.level(level))),
            None => 1.0,
        };
        let sunken = |tile: Tile| (tile.uv, self.stored_height(tile.uv, level) - tile.sink * (1.0 + width));
        let heights: Vec<_> = self.tiles(uv).into_iter().map(sunken).collect();
        let highest = heights.iter().map(|(_, height)| *height).fold(f32::MIN, f32::max);
        let excess = |height: f32| (height - highest + width).max(0.0);
        let total: f32 = heights.iter().map(|&(_, height)| excess(height)).sum();
        heights.into_iter().map(|(uv, height)| (uv, excess(height) / total)).collect()
    }

    fn tiles(&self, uv: Vec2) -> impl IntoIterator<Item = Tile> {
        let own_uv = self.placement.transform_point2(uv);
        let hidden = self.hides_repeats.then(|| hexagons::tiles_at(own_uv, self.shape));
        let plain = (!self.hides_repeats).then_some(Tile { uv: own_uv, sink: 0.0 });
        hidden.into_iter().flatten().chain(plain)
    }

    fn stored_height(&self, own_uv: Vec2, level: usize) -> f32 {
        self.heights.as_ref().map_or(0.0, |own| own.map.level(self.level(level)).bilinear(own_uv, own.map.wrap))
    }

    /// The most that its height changes over the longer side of the stack's finest map.
    pub fn steepest(&self) -> f32 {
        let Some(ScaledHeights { map, .. }) = &self.heights else { return 0.0 };
        let sinking = if self.hides_repeats { hexagons::SINKING } else { 0.0 };
        self.rise * self.cone_scale * (map.statistics().steepest * map.size().max_element() as f32 + sinking)
    }
}

impl Junction {
    /// The two heights once each has sunk as the `weight` asks.
    fn sunken(&self, weight: f32, [under, over]: [f32; 2]) -> [f32; 2] {
        let excess = 2.0 * weight - 1.0;
        let under_sink = (self.sink_to_cover + self.softness / 2.0) * excess.max(0.0);
        let over_sink = (self.sink_to_hide + self.softness / 2.0) * (-excess).max(0.0);
        [under - under_sink, over - over_sink]
    }

    /// How much of the colour the layer takes, as `coverOfLayer` in shaders/layers/maps.glsl finds it. `heights` are that
    /// of all beneath it and its own, and `spreads` are their standard deviations.
    pub fn cover(&self, weight: f32, heights: [f32; 2], spreads: [f32; 2]) -> f32 {
        let [under, over] = self.sunken(weight, heights);
        let width = self.softness.hypot(12f32.sqrt() * spreads[0].hypot(spreads[1]));
        let cover = (0.5 + (over - under) / width).clamp(0.0, 1.0);
        cover.clamp(1.0 - (1.0 - weight) / FADING_WEIGHT, weight / FADING_WEIGHT)
    }

    /// The higher of the two, with the corner between them rounded off.
    pub fn blended_height(&self, weight: f32, heights: [f32; 2]) -> f32 {
        let [under, over] = self.sunken(weight, heights);
        let cover = (0.5 + (over - under) / self.softness).clamp(0.0, 1.0);
        (under + (over - under) * cover + self.softness / 2.0 * cover * (1.0 - cover)).min(1.0)
    }

    /// The most that its mask changes over one unit of the mask's texture coordinates.
    pub fn steepest_mask(&self) -> f32 {
        self.mask
            .as_ref()
            .map_or(0.0, |mask| mask.range * mask.statistics().steepest * mask.size().max_element() as f32)
    }
}
