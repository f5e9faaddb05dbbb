//! Irradiance together with the moments that say where it comes from.

use std::ops::{AddAssign, Mul};

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};

use crate::scene::LUMINANCE;

/// All its parts are linear in the light, so it can be summed and interpolated.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Incident {
    /// In `xyz`.
    pub irradiance: Vec4,
    /// Of the luminance L: the vector irradiance, the integral of L w dw; and in `w` the integral of L dw.
    pub moments: Vec4,
}

impl Incident {
    pub fn new(irradiance: Vec3, moments: Vec4) -> Self {
        Self { irradiance: irradiance.extend(0.0), moments }
    }

    pub fn irradiance(&self) -> Vec3 {
        self.irradiance.truncate().max(Vec3::ZERO)
    }

    /// The lightmap's direction: explains the light as an even glow of irradiance a plus one beam D from l,
    ///     V = a n + D l,    scalar = 2 a + D,
    /// and returns D l as a fraction of the whole. Eliminating the beam leaves a quadratic in a.
    pub fn direction(&self, normal: Vec3) -> Vec3 {
        let (vector, total) = (self.moments.truncate(), self.irradiance().dot(LUMINANCE));
        if total < 1e-30 {
            return Vec3::ZERO;
        }
        let sideways = (vector.reject_from_normalized(normal) / total).clamp_length_max(8.0);
        let scalar = (self.moments.w / total).clamp(1.0, 16.0);
        let glow = (2.0 * scalar - 1.0 - ((scalar - 2.0).powi(2) + 3.0 * sideways.length_squared()).sqrt()) / 3.0;
        // A beam on the very horizon would brighten the bumps that face it and darken none.
        sideways + normal * (1.0 - glow.min(1.0 - 0.4 * sideways.length())).clamp(0.0, 1.0)
    }
}

impl AddAssign for Incident {
    fn add_assign(&mut self, other: Self) {
        self.irradiance += other.irradiance;
        self.moments += other.moments;
    }
}

impl Mul<f32> for Incident {
    type Output = Self;

    fn mul(self, factor: f32) -> Self {
        Self { irradiance: self.irradiance * factor, moments: self.moments * factor }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_glow_and_a_beam_are_told_apart() {
        let toward = Vec3::new(0.6, 0.0, 0.8);
        for (glow, beam) in [(1.0, 0.0), (0.0, 1.0), (0.5, 2.0)] {
            let total = glow + beam * toward.z;
            let incident =
                Incident::new(Vec3::splat(total), (glow * Vec3::Z + beam * toward).extend(2.0 * glow + beam));
            assert!(incident.direction(Vec3::Z).abs_diff_eq(toward * beam / total, 1e-3));
        }
    }
}
