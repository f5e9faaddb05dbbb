//! Tabulated heights and their mip chain.

use std::sync::OnceLock;

use glam::{IVec2, UVec2, Vec2};

use super::detail::Detail;
use super::grid::Grid;
use crate::cache::{Digest, Key};
use crate::scene::{HeightSource, Wrap};

/// Heights stretched to fill 0..1, so that no ray is marched through empty range and no bit is wasted.
pub struct HeightMap {
    pub name: String,
    /// The mip chain, from the finest.
    pub levels: Vec<Grid>,
    pub wrap: [Wrap; 2],
    /// The source's height where the map holds 0.
    pub low: f32,
    /// The source's rise from there to where the map holds 1.
    pub range: f32,
    /// Whether 16 bits would lose some of the source's precision.
    pub needs_float: bool,
    detail: OnceLock<Detail>,
    statistics: OnceLock<Statistics>,
}

/// How the heights of a map vary.
pub struct Statistics {
    pub mean: f32,
    /// For each mip level, the standard deviation of the finest heights around that level's.
    pub unseen_spreads: Vec<f32>,
    /// The most that they change from one texel to the next, along any direction.
    pub steepest: f32,
}

impl Statistics {
    fn of(map: &HeightMap) -> Self {
        let mean = map.levels[map.levels.len() - 1].values[0];
        let variance = |level: &Grid| {
            level.values.iter().map(|h| f64::from(h - mean).powi(2)).sum::<f64>() / level.values.len() as f64
        };
        // A level holds the means of blocks, so the variance that it lacks is that within the blocks.
        let whole = variance(&map.levels[0]);
        let unseen_spreads = map.levels.iter().map(|level| (whole - variance(level)).max(0.0).sqrt() as f32).collect();

        let finest = &map.levels[0];
        let steepest_along = |axis: IVec2| {
            let rise = |at: IVec2| (finest.texel(at + axis, map.wrap) - finest.texel(at, map.wrap)).abs();
            Grid::from_fn(finest.size, rise).extremes().1
        };
        Self { mean, unseen_spreads, steepest: steepest_along(IVec2::X).hypot(steepest_along(IVec2::Y)) }
    }

    /// The standard deviation of all the heights.
    pub fn spread(&self) -> f32 {
        self.unseen_spreads[self.unseen_spreads.len() - 1]
    }
}

impl HeightMap {
    pub fn from_source(source: &HeightSource) -> Self {
        let (texture, is_depth) = match source {
            HeightSource::Procedural(pattern, _) => {
                // The shader evaluates the function itself, so the table keeps its range.
                return Self::unstretched(&format!("{pattern:?}"), pattern.tabulated(), [Wrap::Repeat; 2]);
            }
            HeightSource::Map(texture) => (texture, false),
            HeightSource::DepthMap(texture) => (texture, true),
        };
        let image = &texture.image;
        let mut grid = Grid { size: image.size(), values: image.channel(texture.channel) };
        if is_depth {
            grid.values.iter_mut().for_each(|depth| *depth = 1.0 - *depth);
        }
        let (low, high) = grid.extremes();
        let range = if high > low { high - low } else { 1.0 };
        let low = high - range;
        grid.values.iter_mut().for_each(|h| *h = ((*h - low) / range).clamp(0.0, 1.0));
        Self {
            low,
            range,
            needs_float: image.is_linear(),
            ..Self::unstretched(&image.name, grid, texture.sampling.wrap)
        }
    }

    pub fn unstretched(name: &str, grid: Grid, wrap: [Wrap; 2]) -> Self {
        let levels =
            std::iter::successors(Some(grid), |level| (level.size != UVec2::ONE).then(|| level.halved())).collect();
        let (detail, statistics) = Default::default();
        Self { name: name.into(), levels, wrap, low: 0.0, range: 1.0, needs_float: false, detail, statistics }
    }

    /// The same heights with as many texels or more, and another way to wrap.
    pub fn enlarged(self, size: UVec2, wrap: [Wrap; 2]) -> Self {
        if size == self.size() {
            return Self { wrap, ..self };
        }
        let grid = Grid::from_fn(size, |at| self.levels[0].bilinear((at.as_vec2() + 0.5) / size.as_vec2(), wrap));
        let Self { low, range, needs_float, .. } = self;
        Self { low, range, needs_float, ..Self::unstretched(&self.name, grid, wrap) }
    }

    /// A mip level, or the coarsest if there is no such level.
    pub fn level(&self, number: usize) -> &Grid {
        &self.levels[number.min(self.levels.len() - 1)]
    }

    pub fn statistics(&self) -> &Statistics {
        self.statistics.get_or_init(|| Statistics::of(self))
    }

    pub fn size(&self) -> UVec2 {
        self.levels[0].size
    }

    pub fn sample(&self, uv: Vec2) -> f32 {
        self.levels[0].bilinear(uv, self.wrap)
    }

    /// The cache key of a map of this `kind` that is derived from these heights.
    pub fn key(&self, kind: &str) -> Key {
        Digest::new(kind).add(&[self.size()]).add(&self.levels[0].values).key()
    }

    pub(super) fn detail(&self) -> &Detail {
        self.detail.get_or_init(|| Detail::measure(&self.levels, self.wrap))
    }
}

#[cfg(test)]
mod tests {
    use image::{ImageBuffer, Luma, Rgb};
    use proptest::prelude::*;

    use super::*;
    use crate::scene::{Image, Texture};
    use crate::surface::samples;

    fn restored(source: &HeightSource) -> Vec<f32> {
        let map = HeightMap::from_source(source);
        map.levels[0].values.iter().map(|h| map.low + h * map.range).collect()
    }

    #[test]
    fn sixteen_bit_and_float_heights_keep_their_precision() {
        let steps = ImageBuffer::from_fn(3, 1, |x, _| Luma([30_000 + x as u16]));
        let texture = Texture::new(Image::new("steps", steps));
        let (heights, depths) =
            (restored(&HeightSource::Map(texture.clone())), restored(&HeightSource::DepthMap(texture)));
        for x in 0..3 {
            assert_eq!((heights[x] * 65535.0).round(), 30_000.0 + x as f32);
            assert!((heights[x] + depths[x] - 1.0).abs() < 1e-6);
        }
        let metres = ImageBuffer::from_fn(3, 1, |x, _| Rgb([[-2.0f32, 0.5, 6.0][x as usize]; 3]));
        assert_eq!(restored(&HeightSource::Map(Texture::new(Image::new("metres", metres)))), [-2.0, 0.5, 6.0]);
    }

    proptest! {
        #![proptest_config(samples::config(32))]

        #[test]
        fn every_mip_level_has_the_same_mean(grid in samples::grids()) {
            let mean = |grid: &Grid| grid.values.iter().sum::<f32>() / grid.values.len() as f32;
            let expected = mean(&grid);
            for level in HeightMap::unstretched("", grid, [Wrap::Repeat; 2]).levels {
                prop_assert!((mean(&level) - expected).abs() < 1e-4);
            }
        }
    }
}
