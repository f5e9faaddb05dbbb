//! Finds points that are meant to be the same point.

use glam::{IVec3, Vec3};
use rustc_hash::FxHashMap;

use super::Bounds;

/// For each point, the index of the first that is the same but for rounding.
pub fn weld(points: &[Vec3]) -> Vec<u32> {
    let bounds = Bounds::of(points.iter().copied());
    let farthest = bounds.min.abs().max(bounds.max.abs()).max_element();
    let tolerance = (5e-7 * bounds.diagonal()).max(1.5 * f32::EPSILON * farthest).max(f32::MIN_POSITIVE);
    weld_within(points, tolerance)
}

/// For each point, the index of the first that is within `tolerance` on every axis.
pub fn weld_within(points: &[Vec3], tolerance: f32) -> Vec<u32> {
    let bounds = Bounds::of(points.iter().copied());
    // Cells are much wider than the tolerance, so most points look in one; the offset keeps round numbers off borders.
    let cell = |point: Vec3| ((point - bounds.min) / (32.0 * tolerance) + 0.37).floor().as_ivec3();

    // Each cell lists its distinct points: the newest here, the others through `older`.
    let mut newest: FxHashMap<IVec3, u32> = FxHashMap::default();
    let mut older = vec![None; points.len()];
    let first_like = |(index, &point): (u32, &Vec3)| {
        let (from, to) = (cell(point - tolerance), cell(point + tolerance));
        let cells = (from.z..=to.z)
            .flat_map(|z| (from.y..=to.y).flat_map(move |y| (from.x..=to.x).map(move |x| IVec3::new(x, y, z))));
        let mut nearby =
            cells.flat_map(|cell| std::iter::successors(newest.get(&cell).copied(), |&other| older[other as usize]));
        nearby.find(|&other| points[other as usize].abs_diff_eq(point, tolerance)).unwrap_or_else(|| {
            older[index as usize] = newest.insert(cell(point), index);
            index
        })
    };
    (0..).zip(points).map(first_like).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_is_forgiven_but_a_real_gap_is_not() {
        let seam = Vec3::new(std::f32::consts::TAU.sin(), 0.0, 1.0);
        let points = [Vec3::Z, Vec3::NEG_ONE, seam, Vec3::new(1e-4, 0.0, 1.0), Vec3::new(-0.0, 0.0, 1.0)];
        assert_eq!(weld(&points), [0, 1, 0, 3, 0]);
    }
}
