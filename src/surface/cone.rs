//! Cone maps that stay conservative under bilinear filtering.
//!
//! A cone stands on its tip at a point of the surface and holds none of it. Its *slope* s is the least for which
//! h(y) <= h(x) + s |y - x| at every y; the map stores 1 / s, the texels of radius that it gains per unit of height.
//! Slopes between texel centres alone are too shallow for the points between them, so each cell takes the greater of:
//! - within one texel, the steepest gradient of the bilinear surface there;
//! - beyond it, its corners' slopes times sqrt(3 / 2). Both points are blends of texel centres, whose offsets exceed
//!   |y - x| = r by at most sqrt(r^2 + 1 / 2) on average.
//!
//! A texel then takes the steepest of its four cells, so that no blend of texels is wider than the cell allows.

use glam::IVec2;
use rayon::prelude::*;

use super::{Grid, HeightMap};
use crate::cache;

/// Distant texels are taken in square blocks, no nearer than this many block widths.
const BLOCKS_AWAY: i32 = 4;

/// For each mip level, the cones' widths as fractions of [`widest`], rounded down to 16 bits.
pub fn cached(map: &HeightMap) -> Vec<Vec<u16>> {
    let build = || map.levels.iter().map(|level| quantized(&widths(level))).collect();
    cache::levels_or_build("cones", &map.key("cones 1"), build)
}

/// For each texel of the finest level, the width of a cone that is empty both upward and downward, as a fraction of
/// [`widest`] for each unit of the map's source. A mask needs both, since a layer rises where its weight grows, and what is
/// beneath it rises where that falls.
pub fn both_ways(map: &HeightMap) -> Vec<u16> {
    let build = || {
        let upward = &map.levels[0];
        let downward = Grid { size: upward.size, values: upward.values.iter().map(|h| 1.0 - h).collect() };
        let narrower = |(up, down): (f32, f32)| (up.min(down) / map.range).min(widest(upward));
        let values = widths(upward).values.into_iter().zip(widths(&downward).values).map(narrower).collect();
        vec![quantized(&Grid { size: upward.size, values })]
    };
    let key = cache::Digest::new("cones both ways 1").add(&map.key("")).add(&[map.range]).key();
    cache::levels_or_build("cones", &key, build).swap_remove(0)
}

/// The width that a stored 1 stands for: a cone that spans the whole map.
pub fn widest(level: &Grid) -> f32 {
    level.size.max_element() as f32
}

fn quantized(widths: &Grid) -> Vec<u16> {
    widths.values.iter().map(|width| (width / widest(widths) * 65535.0) as u16).collect()
}

/// Treats the map as tiling, which is conservative for clamped and mirrored maps too: their copies of a texel are
/// never nearer than the original.
fn widths(heights: &Grid) -> Grid {
    let size = heights.size;
    let between_centres = centre_slopes(heights);
    let gradients = Grid::from_fn(size, |cell| {
        let [a, b, c, d] = [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE].map(|step| heights.tiled(cell + step));
        let (across, down) = ((b - a).abs().max((d - c).abs()), (c - a).abs().max((d - b).abs()));
        (across * across + down * down).sqrt()
    });
    let (near, far) = (window_max(&gradients, -2..2), window_max(&between_centres, -1..2));
    Grid::from_fn(size, |at| (1.0 / near.tiled(at).max(1.5f32.sqrt() * far.tiled(at))).min(widest(heights)))
}

fn window_max(grid: &Grid, offsets: std::ops::Range<i32>) -> Grid {
    let along = |grid: &Grid, axis: IVec2| {
        Grid::from_fn(grid.size, |at| offsets.clone().map(|step| grid.tiled(at + axis * step)).fold(0.0, f32::max))
    };
    along(&along(grid, IVec2::X), IVec2::Y)
}

/// An upper bound on the slope from each texel centre up to any other, in O(n log n): rings of ever larger blocks
/// around the texel, each block at its greatest height and its least distance.
fn centre_slopes(heights: &Grid) -> Grid {
    let mut slopes = Grid { size: heights.size, values: vec![0.0; heights.values.len()] };
    // The greatest height in the block whose top left texel is here.
    let mut tallest = heights.clone();
    let mut block = 1;
    loop {
        let blocks = (-2 * BLOCKS_AWAY..2 * BLOCKS_AWAY)
            .flat_map(|y| (-2 * BLOCKS_AWAY..2 * BLOCKS_AWAY).map(move |x| IVec2::new(x, y)));
        let already_seen = |at: IVec2| match block {
            1 => at == IVec2::ZERO,
            _ => at.min_element() >= -BLOCKS_AWAY && at.max_element() < BLOCKS_AWAY,
        };
        let ring: Vec<_> = blocks.filter(|at| !already_seen(*at)).map(|at| at * block).collect();
        raise_slopes(&mut slopes, heights, &tallest, &ring, block);
        if 4 * BLOCKS_AWAY * block >= heights.size.max_element() as i32 {
            return slopes;
        }
        let quarters = [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE].map(|quarter| quarter * block);
        tallest = Grid::from_fn(heights.size, |at| {
            quarters.map(|step| tallest.tiled(at + step)).into_iter().fold(0.0, f32::max)
        });
        block *= 2;
    }
}

/// Works a row at a time, so that the compiler can vectorize it.
fn raise_slopes(slopes: &mut Grid, heights: &Grid, tallest: &Grid, ring: &[IVec2], block: i32) {
    let (size, width) = (heights.size.as_ivec2(), heights.size.x as usize);
    slopes.values.par_chunks_mut(width).zip(heights.values.par_chunks(width)).enumerate().for_each(
        |(y, (slopes, own))| {
            for &offset in ring {
                let nearest = IVec2::ZERO.clamp(offset, offset + block - 1);
                let per_distance = nearest.as_vec2().length_recip();
                let start = (offset + IVec2::new(0, y as i32)).rem_euclid(size);
                let (wrapped, ahead) = tallest.values[start.y as usize * width..][..width].split_at(start.x as usize);
                for (from, others) in [(0, ahead), (ahead.len(), wrapped)] {
                    for ((slope, own), other) in slopes[from..].iter_mut().zip(&own[from..]).zip(others) {
                        let rise = (other - own) * per_distance;
                        *slope = if rise > *slope { rise } else { *slope };
                    }
                }
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use glam::{UVec2, Vec2};
    use proptest::prelude::*;

    use super::*;
    use crate::scene::Wrap;
    use crate::surface::samples;

    #[test]
    fn cones_widen_away_from_a_spike_and_across_the_tiles_border() {
        let heights = Grid::from_fn(UVec2::splat(128), |at| f32::from(at == IVec2::new(2, 64)));
        let widths = widths(&heights);
        for (x, distance) in [(22, 20.0), (120, 10.0)] {
            let width = widths.tiled(IVec2::new(x, 64));
            assert!((0.6 * distance..distance).contains(&width), "{width} at {distance} texels");
        }
    }

    proptest! {
        #![proptest_config(samples::config(24))]

        #[test]
        fn no_filtered_cone_holds_any_of_the_filtered_surface(
            heights in samples::grids(),
            tips in prop::collection::vec(prop::array::uniform2(0.0..1.0f32), 40),
        ) {
            let (widths, wrap) = (widths(&heights), [Wrap::Repeat; 2]);
            for tip in tips.into_iter().map(Vec2::from) {
                let (base, width) = (heights.bilinear(tip, wrap), widths.bilinear(tip, wrap));
                for sample in 1..2000 {
                    let offset = Vec2::from_angle(2.4 * sample as f32) * (sample as f32 / 100.0);
                    let rise = heights.bilinear(tip + offset / heights.size.as_vec2(), wrap) - base;
                    prop_assert!(rise * width <= offset.length() + 1e-3, "{rise} at {offset} in a cone of {width}");
                }
            }
        }
    }
}
