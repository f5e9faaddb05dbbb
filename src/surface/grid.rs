//! A table of one value a texel, which can be sampled and halved.

use glam::{IVec2, UVec2, Vec2};
use rayon::prelude::*;

use crate::scene::Wrap;

/// One value a texel, row by row from the top.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    pub size: UVec2,
    pub values: Vec<f32>,
}

/// For each texel `i` of a side half as long, the weights of it that texels `2 i`, `2 i + 1` and `2 i + 2` cover.
pub fn halving_weights(side: u32) -> Vec<[f32; 3]> {
    let half = (side / 2).max(1);
    let width = f64::from(side) / f64::from(half);
    let weight = |i: f64, k: f64| (((i + 1.0) * width).min(2.0 * i + k + 1.0) - (i * width).max(2.0 * i + k)).max(0.0);
    (0..half).map(|i| [0.0, 1.0, 2.0].map(|k| (weight(i.into(), k) / width) as f32)).collect()
}

impl Grid {
    pub fn from_fn(size: UVec2, value: impl Fn(IVec2) -> f32 + Sync) -> Self {
        let mut values = vec![0.0; size.element_product() as usize];
        values.par_chunks_mut(size.x as usize).enumerate().for_each(|(y, row)| {
            (0..).zip(row).for_each(|(x, texel)| *texel = value(IVec2::new(x, y as i32)));
        });
        Self { size, values }
    }

    pub fn texel(&self, at: IVec2, wrap: [Wrap; 2]) -> f32 {
        self.values[(wrap[1].apply(at.y, self.size.y) * self.size.x + wrap[0].apply(at.x, self.size.x)) as usize]
    }

    /// A texel of the grid repeated without end.
    pub fn tiled(&self, at: IVec2) -> f32 {
        self.texel(at, [Wrap::Repeat; 2])
    }

    pub fn bilinear(&self, uv: Vec2, wrap: [Wrap; 2]) -> f32 {
        let at = uv * self.size.as_vec2() - 0.5;
        let (corner, t) = (at.floor().as_ivec2(), at - at.floor());
        let (next, value) = (corner.saturating_add(IVec2::ONE), |x, y| self.values[(y * self.size.x + x) as usize]);
        let (left, right) = (wrap[0].apply(corner.x, self.size.x), wrap[0].apply(next.x, self.size.x));
        let (up, down) = (wrap[1].apply(corner.y, self.size.y), wrap[1].apply(next.y, self.size.y));
        let (a, b, c, d) = (value(left, up), value(right, up), value(left, down), value(right, down));
        let (top, bottom) = (a + (b - a) * t.x, c + (d - c) * t.x);
        top + (bottom - top) * t.y
    }

    /// The mean width of a texel, if the grid is as large as a square of `whole_width`.
    pub fn texel_width(&self, whole_width: f32) -> f32 {
        whole_width / self.size.as_vec2().element_product().sqrt()
    }

    /// The lowest and the highest value.
    pub fn extremes(&self) -> (f32, f32) {
        self.values.iter().fold((f32::MAX, f32::MIN), |(low, high), &h| (low.min(h), high.max(h)))
    }

    /// The next mip level. Each texel averages the area that it covers, which for an odd side is not two texels.
    pub(super) fn halved(&self) -> Self {
        let size = (self.size / 2).max(UVec2::ONE);
        let (across, down) = (halving_weights(self.size.x), halving_weights(self.size.y));
        Self::from_fn(size, |at| {
            let covered = |weights: [f32; 3]| (0..).zip(weights).filter(|(_, weight)| *weight > 0.0);
            let row =
                |y| covered(across[at.x as usize]).map(|(x, w)| w * self.tiled(2 * at + IVec2::new(x, y))).sum::<f32>();
            covered(down[at.y as usize]).map(|(y, weight)| weight * row(y)).sum()
        })
    }
}
