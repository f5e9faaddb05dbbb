//! How far a coarse mesh would stray from each part of a height map.

use glam::{IVec2, UVec2, Vec2};

use super::grid::Grid;
use crate::scene::Wrap;

/// Texels along the side of the regions that are measured apart.
const REGION: u32 = 16;

/// For spacings of 2, 4, 8... texels, each region's greatest gap between the heights and straight lines through
/// samples that far apart.
pub struct Detail {
    gaps: Vec<Grid>,
    /// At each spacing, of the whole map.
    greatest: Vec<f32>,
    wrap: [Wrap; 2],
}

impl Detail {
    /// `levels` is the mip chain of the heights, from the finest.
    pub fn measure(levels: &[Grid], wrap: [Wrap; 2]) -> Self {
        let heights = &levels[0];
        let regions = (heights.size / REGION).max(UVec2::ONE);
        let edge = |region: IVec2| region * heights.size.as_ivec2() / regions.as_ivec2();
        let mut gaps: Vec<Grid> = Vec::new();
        for half in (0..levels.len()).map(|level| 1 << level) {
            let gap_at = |at: IVec2| {
                let h = |offset: IVec2| heights.texel(at + offset * half, wrap);
                let gaps =
                    [IVec2::X, IVec2::Y, IVec2::ONE].map(|step| (h(IVec2::ZERO) - (h(step) + h(-step)) / 2.0).abs());
                gaps.into_iter().fold(0.0, f32::max)
            };
            let widest_gap = |region: IVec2| {
                // Whatever this stride steps over was seen at a finer spacing.
                let (from, to, stride) = (edge(region), edge(region + 1), (half as usize / 2).clamp(1, 4));
                let row = |y| (from.x..to.x).step_by(stride).map(move |x| gap_at(IVec2::new(x, y)));
                let finer = gaps.last().map_or(0.0, |finer| finer.tiled(region));
                (from.y..to.y).step_by(stride).flat_map(row).fold(finer, f32::max)
            };
            gaps.push(Grid::from_fn(regions, widest_gap));
        }
        let greatest = gaps.iter().map(|gaps| gaps.values.iter().copied().fold(0.0, f32::max)).collect();
        Self { gaps, greatest, wrap }
    }

    /// The greatest gap within a rectangle of texture coordinates, for samples `spacing` texels apart.
    pub fn gap(&self, [from, to]: [Vec2; 2], spacing: f32) -> f32 {
        let within = |level: usize| {
            let level = level.min(self.gaps.len() - 1);
            if (to - from).min_element() >= 1.0 {
                return self.greatest[level];
            }
            let gaps = &self.gaps[level];
            let [from, to] = [from, to]
                .map(|uv| (uv * gaps.size.as_vec2()).floor().clamp(Vec2::splat(-1e9), Vec2::splat(1e9)).as_ivec2());
            let to = to.min(from + gaps.size.as_ivec2());
            let regions = (from.y..=to.y).flat_map(|y| (from.x..=to.x).map(move |x| IVec2::new(x, y)));
            regions.map(|region| gaps.texel(region, self.wrap)).fold(0.0, f32::max)
        };
        let level = spacing.log2() - 1.0;
        if level <= 0.0 {
            // Between texels the surface is bilinear, and the gap at its creases shrinks with the spacing.
            return within(0) * spacing / 2.0;
        }
        let (finer, coarser) = (within(level as usize), within(level as usize + 1));
        finer + (coarser - finer) * level.fract()
    }
}
