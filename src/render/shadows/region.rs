//! The part of a shadow map that something which moved has made stale.

use glam::{Mat4, UVec2, Vec2, Vec4, Vec4Swizzles};

use super::tile::Tile;
use crate::render::shared::View;
use crate::scene::Bounds;

/// A region reaches this many texels beyond what moved, for rounding and for the margin of a shell's hull.
const MARGIN: f32 = 2.0;

/// A rectangle of a tile that is to be drawn.
#[derive(Clone, Copy)]
pub struct Region {
    pub tile: Tile,
    /// In texels from the tile's corner.
    pub start: UVec2,
    pub end: UVec2,
}

impl Region {
    pub fn whole(tile: Tile) -> Self {
        Self { tile, start: UVec2::ZERO, end: UVec2::splat(tile.side) }
    }

    /// The smallest that holds all the boxes which the tile can see; `None` if it sees none.
    pub fn around(tile: Tile, boxes: impl Iterator<Item = Bounds>) -> Option<Self> {
        let frustum = tile.view.frustum();
        let mut least = Vec2::INFINITY;
        let mut most = Vec2::NEG_INFINITY;
        for corner in boxes.filter(|bounds| !bounds.is_empty() && frustum.may_see(*bounds)).flat_map(Bounds::corners) {
            let clip = tile.view.clip_from_relative * (corner - tile.view.origin).extend(1.0);
            // A box that reaches behind the light can cover any part of the map.
            if clip.w <= 0.0 {
                return Some(Self::whole(tile));
            }
            least = least.min(clip.xy() / clip.w);
            most = most.max(clip.xy() / clip.w);
        }
        let side = tile.side as f32;
        let to_texels =
            |place: Vec2, margin: f32| ((place + 1.0) / 2.0 * side + margin).clamp(Vec2::ZERO, Vec2::splat(side));
        let region =
            Self { tile, start: to_texels(least, -MARGIN).as_uvec2(), end: to_texels(most, MARGIN).ceil().as_uvec2() };
        region.start.cmplt(region.end).all().then_some(region)
    }

    pub fn size(&self) -> UVec2 {
        self.end - self.start
    }

    /// The tile's view, narrowed to the region. It is for culling, and has the tile's own texel size.
    pub fn narrowed_view(&self) -> View {
        let scale = self.tile.side as f32 / self.size().as_vec2();
        let centre = (self.start + self.end).as_vec2() / self.tile.side as f32 - 1.0;
        let offset = Vec4::from((-centre * scale, Vec2::Y));
        let narrowing = Mat4::from_cols(Vec4::X * scale.x, Vec4::Y * scale.y, Vec4::Z, offset);
        View { clip_from_relative: narrowing * self.tile.view.clip_from_relative, ..self.tile.view }
    }
}
