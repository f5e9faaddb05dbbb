//! The sun's way across the sky, at an equinox and a middle latitude. North is -Z.

use glam::{Quat, Vec3};

const LATITUDE: f32 = 40.0;
const DEGREES_AN_HOUR: f32 = 15.0;
/// From the first light to the last.
pub const HOURS: std::ops::RangeInclusive<f32> = 5.0..=19.0;

/// The elevation, and the azimuth clockwise from north, in degrees.
pub fn sun_at(hour: f32) -> [f32; 2] {
    let toward = toward_sun_at(hour);
    [toward.y.asin().to_degrees(), toward.x.atan2(-toward.z).to_degrees().rem_euclid(360.0)]
}

pub fn toward_sun_at(hour: f32) -> Vec3 {
    let (west, high) = ((hour - 12.0) * DEGREES_AN_HOUR).to_radians().sin_cos();
    Vec3::NEG_X * west + toward_noon() * high
}

/// The hour at which the sun is nearest to a direction.
pub fn hour_toward(direction: Vec3) -> f32 {
    let hour = 12.0 + (-direction.x).atan2(direction.dot(toward_noon())).to_degrees() / DEGREES_AN_HOUR;
    hour.clamp(*HOURS.start(), *HOURS.end())
}

fn toward_noon() -> Vec3 {
    Quat::from_rotation_x(LATITUDE.to_radians()) * Vec3::Y
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::Environment;

    #[test]
    fn the_sun_rises_in_the_east_and_its_place_gives_the_hour_back() {
        for (hour, [elevation, azimuth]) in [(6.0, [0.0, 90.0]), (12.0, [50.0, 180.0]), (18.0, [0.0, 270.0])] {
            let found = sun_at(hour);
            assert!((found[0] - elevation).abs() < 0.01 && (found[1] - azimuth).abs() < 0.01, "{found:?}");
        }
        let [elevation, azimuth] = sun_at(15.25);
        assert!((hour_toward(Environment::toward_sun(elevation, azimuth)) - 15.25).abs() < 1e-3);
    }
}
