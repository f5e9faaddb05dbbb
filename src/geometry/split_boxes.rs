//! Spatial splits, made before the tree is built (Ernst and Greiner's early split clipping).
//!
//! The box of a long, slanted triangle is mostly empty, and every ray through it has to test the triangle. Several
//! smaller boxes around its parts hold far less.

use glam::Vec3;
use rayon::prelude::*;

use super::Bounds;

/// A box is split while its waste is over this many times the mean of all boxes' waste. Each split at least halves
/// the waste, so the boxes grow in number by a fraction of the order of one over this.
const MOST_WASTE: f32 = 3.0;
const MOST_SPLITS: u32 = 8;

/// Boxes that together hold each of the `chosen` triangles, with its index.
pub fn split_boxes(triangles: &[[Vec3; 3]], chosen: &[u32]) -> Vec<(Bounds, u32)> {
    let total: f64 = chosen.iter().map(|&index| f64::from(waste(&triangles[index as usize]))).sum();
    let limit = MOST_WASTE * (total / chosen.len() as f64) as f32;
    let split_all = |indices: &[u32]| {
        let mut boxes = Vec::with_capacity(indices.len());
        for &index in indices {
            split(&triangles[index as usize], limit, MOST_SPLITS, &mut |bounds| boxes.push((bounds, index)));
        }
        boxes
    };
    chosen.par_chunks(4096).flat_map_iter(split_all).collect()
}

/// A ray meets a box in proportion to its area. This is how much of that exceeds what a flat polygon needs, which is
/// twice its shadows on the three axes' planes, since a triangle fills half its rectangle at best.
fn waste(polygon: &[Vec3]) -> f32 {
    let size = Bounds::of(polygon.iter().copied()).size();
    let doubled_area: Vec3 = polygon.windows(2).map(|edge| (edge[0] - polygon[0]).cross(edge[1] - polygon[0])).sum();
    (size.x * size.y + size.y * size.z + size.z * size.x - doubled_area.abs().element_sum()).max(0.0)
}

fn split(polygon: &[Vec3], limit: f32, splits_left: u32, add: &mut impl FnMut(Bounds)) {
    let bounds = Bounds::of(polygon.iter().copied());
    // Some millionths of a box's own area are rounding.
    if splits_left == 0 || waste(polygon) <= limit + 1e-5 * bounds.size().length_squared() {
        return add(bounds);
    }
    let axis = bounds.size().max_position();
    for side in [-1.0, 1.0] {
        let plane = (Vec3::AXES[axis] * side).extend(-side * bounds.centre()[axis]);
        split(&super::clip_polygon(polygon, plane), limit, splits_left - 1, add);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{blend, sampling::r2};

    #[test]
    fn a_long_slanted_triangle_gets_small_boxes_that_still_hold_it() {
        let mut triangles = vec![[Vec3::ZERO, Vec3::X, Vec3::Y]; 100];
        triangles[0] = [Vec3::ZERO, Vec3::splat(10.0), Vec3::new(10.0, 10.1, 10.0)];
        let boxes = split_boxes(&triangles, &Vec::from_iter(0..100));
        let parts: Vec<_> = boxes.iter().filter(|part| part.1 == 0).map(|part| part.0.grown(1e-5)).collect();
        assert_eq!(boxes.len() - parts.len(), 99);
        assert!(parts.iter().map(|part| part.size().length_squared()).sum::<f32>() < 300.0 / 4.0);
        for point in (0..500).map(r2).filter(|at| at.element_sum() < 1.0).map(|at| blend(triangles[0], at)) {
            assert!(parts.iter().any(|part| part.overlaps(Bounds::of([point]))), "{point}");
        }
    }
}
