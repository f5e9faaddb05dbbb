//! Measures of one triangle.

use glam::{Vec2, Vec3};

/// The blend of three corners' values, with `weights` for the second and third.
pub fn blend<T>([a, b, c]: [T; 3], weights: Vec2) -> T
where
    T: std::ops::Add<Output = T> + std::ops::Mul<f32, Output = T>,
{
    a * (1.0 - weights.x - weights.y) + b * weights.x + c * weights.y
}

pub fn triangle_area([a, b, c]: [Vec3; 3]) -> f32 {
    (b - a).cross(c - a).length() / 2.0
}
