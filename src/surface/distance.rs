//! 3D Euclidean distance maps of the space above a height map.
//!
//! A voxel holds the distance from *any* of its points to the nearest voxel that the surface may touch, so a step
//! of that length is safe wherever in the voxel it starts. That box-to-box distance is the ordinary distance
//! transform of the solid grown by one voxel. The transform is exact, and linear in the number of voxels: distances
//! down each column are known outright, and Felzenszwalb and Huttenlocher's lower envelope of parabolas extends them
//! along x and then y.

use glam::{IVec2, UVec2, UVec3};
use rayon::prelude::*;

use super::{Grid, HeightMap};
use crate::cache;

const SLICES: u32 = 32;
/// Larger height maps share a column between texels, so that the map never exceeds 37 MiB.
const WIDEST: u32 = 1024;
/// Distances are stored in eighths of a voxel; none exceeds the 32 slices.
pub const STEPS_PER_VOXEL: f32 = 8.0;

/// The mip level of the heights whose resolution the finest level of the distance map has.
pub fn first_height_level(map: &HeightMap) -> usize {
    map.levels.iter().position(|level| level.size.max_element() <= WIDEST).unwrap_or(0)
}

pub fn size(map: &HeightMap) -> UVec3 {
    map.levels[first_height_level(map)].size.extend(SLICES)
}

/// The mip chain; in each level, the slices run from the bottom up.
pub fn cached(map: &HeightMap) -> Vec<Vec<u8>> {
    let first = first_height_level(map);
    let level = |level: usize| {
        let served = if level == 0 { 0..=first } else { first + level..=first + level };
        let size = (size(map) >> level as u32).max(UVec3::ONE);
        transform(&column_tops(&map.levels[served], size), size)
    };
    cache::levels_or_build("distances", &map.key("distances 1"), || (0..map.levels.len() - first).map(level).collect())
}

/// The highest solid slice of each column of the grown solid.
fn column_tops(heights: &[Grid], size: UVec3) -> Grid {
    let columns = size.truncate();
    Grid::from_fn(columns, |column| {
        let tallest = |level: &Grid| {
            // Every texel that bilinear filtering reads within this column and its eight neighbours.
            let per_column = level.size.as_vec2() / columns.as_vec2();
            let from = ((column - 1).as_vec2() * per_column - 0.5).floor().as_ivec2();
            let to = ((column + 2).as_vec2() * per_column - 0.5).ceil().as_ivec2();
            let texels = (from.y..=to.y).flat_map(|y| (from.x..=to.x).map(move |x| IVec2::new(x, y)));
            texels.map(|at| level.tiled(at)).fold(0.0, f32::max)
        };
        (heights.iter().map(tallest).fold(0.0, f32::max) * size.z as f32).floor() + 1.0
    })
}

fn transform(tops: &Grid, size: UVec3) -> Vec<u8> {
    let UVec2 { x: width, y: height } = tops.size;
    let (width, height) = (width as usize, height as usize);
    let mut voxels = vec![0; size.element_product() as usize];
    voxels.par_chunks_mut(width * height).enumerate().for_each(|(slice, distances)| {
        let mut squared: Vec<i32> = tops.values.iter().map(|&top| (slice as i32 - top as i32).max(0).pow(2)).collect();
        let mut envelope = Envelope::default();
        squared.chunks_mut(width).for_each(|row| envelope.spread(row));
        let mut column = vec![0; height];
        for x in 0..width {
            column.iter_mut().enumerate().for_each(|(y, value)| *value = squared[y * width + x]);
            envelope.spread(&mut column);
            for (y, &value) in column.iter().enumerate() {
                distances[y * width + x] = ((value as f32).sqrt() * STEPS_PER_VOXEL) as u8;
            }
        }
    });
    voxels
}

/// The parabolas that are lowest somewhere, from left to right.
#[derive(Default)]
struct Envelope(Vec<Parabola>);

#[derive(Clone, Copy)]
struct Parabola {
    centre: i32,
    base: i32,
    lowest_from: f32,
}

impl Envelope {
    /// Replaces each `f[i]` of a repeating row with the least `f[j] + (i - j)^2`.
    fn spread(&mut self, row: &mut [i32]) {
        // No distance exceeds the one straight down, so nothing farther round the repeat can be nearest.
        let (count, margin) = (row.len() as i32, SLICES as i32);
        if row.iter().all(|&value| value == row[0]) {
            return;
        }
        self.0.clear();
        for centre in -margin..count + margin {
            let base = row[crate::scene::Wrap::Repeat.apply(centre, count as u32) as usize];
            let mut lowest_from = f32::NEG_INFINITY;
            while let Some(last) = self.0.last() {
                let lead = base - last.base + centre * centre - last.centre * last.centre;
                lowest_from = lead as f32 / (2 * (centre - last.centre)) as f32;
                if lowest_from > last.lowest_from {
                    break;
                }
                self.0.pop();
            }
            self.0.push(Parabola { centre, base, lowest_from });
        }
        let mut current = 0;
        for (at, value) in (0..).zip(row) {
            while self.0.get(current + 1).is_some_and(|next| next.lowest_from < at as f32) {
                current += 1;
            }
            *value = self.0[current].base + (at - self.0[current].centre).pow(2);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::surface::samples;

    proptest! {
        #![proptest_config(samples::config(16))]

        #[test]
        fn the_transform_equals_a_search_of_every_column(heights in samples::grids(), picks in prop::array::uniform32(any::<u32>())) {
            let size = heights.size.extend(SLICES);
            let tops = column_tops(&[heights], size);
            let voxels = transform(&tops, size);
            for index in picks.map(|pick| pick % size.element_product()) {
                let at = UVec3::new(index % size.x, index / size.x % size.y, index / (size.x * size.y)).as_ivec3();
                let steps = (-40..=40).flat_map(|y| (-40..=40).map(move |x| IVec2::new(x, y)));
                let to_column = |step: IVec2| step.extend((at.z - tops.tiled(at.truncate() + step) as i32).max(0));
                let nearest = steps.map(|step| to_column(step).length_squared()).min().unwrap();
                prop_assert_eq!(voxels[index as usize], ((nearest as f32).sqrt() * STEPS_PER_VOXEL) as u8);
            }
        }
    }

    #[test]
    fn a_map_of_any_size_stays_within_64_mib() {
        let finest = UVec3::new(WIDEST, WIDEST, SLICES);
        let bytes: u32 = (0..=WIDEST.ilog2()).map(|level| (finest >> level).max(UVec3::ONE).element_product()).sum();
        assert!(bytes <= 64 << 20);
        let wide = HeightMap::unstretched("", Grid::from_fn(UVec2::new(4096, 8), |_| 0.0), Default::default());
        assert_eq!(size(&wide), UVec3::new(WIDEST, 2, SLICES));
    }
}
