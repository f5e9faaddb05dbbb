//! Evenly spread points and directions.

use std::f32::consts::TAU;

use glam::{DVec2, Vec2, Vec3};

/// The inverse of the plastic number, and its square: the steps of Roberts' R2 low-discrepancy sequence.
const R2_STEPS: DVec2 = DVec2::new(0.754_877_666_246_692_7, 0.569_840_290_998_053_2);

/// Point number `index` of the R2 sequence in the unit square. Any run of points covers the square evenly.
pub fn r2(index: u32) -> Vec2 {
    (R2_STEPS * f64::from(index) + 0.5).fract().as_vec2()
}

/// `count` unit directions, evenly over the sphere: a Fibonacci lattice.
pub fn sphere_directions(count: u32) -> impl Iterator<Item = Vec3> {
    (0..count).map(move |index| {
        let z = 1.0 - (2 * index + 1) as f32 / count as f32;
        (Vec2::from_angle(TAU * 0.618_034 * index as f32) * (1.0 - z * z).sqrt()).extend(z)
    })
}

/// Maps the unit square to unit directions around `normal`, with a density that follows the cosine (Malley's method).
pub fn cosine_direction(normal: Vec3, square: Vec2) -> Vec3 {
    let ((x, y), on_disc) = (normal.any_orthonormal_pair(), Vec2::from_angle(TAU * square.x) * square.y.sqrt());
    x * on_disc.x + y * on_disc.y + normal * (1.0 - square.y).sqrt()
}
