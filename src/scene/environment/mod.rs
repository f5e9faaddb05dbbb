//! The light that comes from beyond the scene, where it differs from one direction to the next.

mod generated;
mod panorama;
mod suns;

use std::fmt;
use std::sync::{Arc, LazyLock};

use glam::{Quat, Vec3};

pub(crate) use panorama::Panorama;

use super::{Channel, Image, Light, LightKind};
use crate::cache::{Digest, Key};
use crate::output::linear_from_srgb;

/// Of the backdrop. Each texel is then about a pixel of a 1080p picture at 90 degrees.
const MOST_ROWS: u32 = 2048;
/// Of what gives light, and is reflected.
const LIGHTING_ROWS: u32 = 512;

/// A sky: the scene's backdrop, and its light. A sun in it is drawn and baked as a directional light.
#[derive(Clone)]
#[non_exhaustive]
pub struct Environment {
    /// Degrees by which it is turned about +Y, right-handed.
    pub rotation: f32,
    /// A factor on its radiance.
    pub intensity: f32,
    pub(crate) map: Arc<EnvironmentMap>,
}

/// An environment before it is turned and scaled.
pub(crate) struct EnvironmentMap {
    pub whole: Panorama,
    pub without_suns: Panorama,
    suns: Vec<Light>,
    pub key: Key,
}

impl Environment {
    /// From an equirectangular image, whose top is +Y and whose middle is +X. Three quarters across is +Z.
    pub fn from_image(image: &Image) -> Self {
        let [red, green, blue] = [Channel::Red, Channel::Green, Channel::Blue].map(|color| image.channel(color));
        // Beyond this, sums of radiance would overflow.
        let decode = |value: f32| if image.is_linear() { value.clamp(0.0, 1e25) } else { linear_from_srgb(value) };
        let texels = (0..red.len()).map(|at| Vec3::new(red[at], green[at], blue[at]).map(decode)).collect();
        Self::new(Panorama { size: image.size(), texels })
    }

    /// A clear sky and its sun, at these degrees above the horizon and clockwise from -Z as seen from above.
    pub fn daylight(elevation: f32, azimuth: f32) -> Self {
        Self::new(generated::daylight(Self::toward_sun(elevation, azimuth)))
    }

    /// The direction in which the sun of [`daylight`](Self::daylight) stands.
    pub(crate) fn toward_sun(elevation: f32, azimuth: f32) -> Vec3 {
        let (up, along) = elevation.to_radians().sin_cos();
        Quat::from_rotation_y(-azimuth.to_radians()) * Vec3::new(0.0, up, -along)
    }

    /// A photographer's studio. It also lights a scene that has no light of its own.
    pub fn studio() -> Self {
        static STUDIO: LazyLock<Environment> = LazyLock::new(|| Environment::new(generated::studio()));
        STUDIO.clone()
    }

    pub(crate) fn new(whole: Panorama) -> Self {
        let whole =
            if whole.size.y > MOST_ROWS || whole.size.x > 2 * MOST_ROWS { whole.shrunk(MOST_ROWS) } else { whole };
        let key = Digest::new("environment").add(&[whole.size]).add(&whole.texels).key();
        let mut without_suns = whole.shrunk(LIGHTING_ROWS);
        let suns = suns::take_out(&mut without_suns);
        Self { rotation: 0.0, intensity: 1.0, map: Arc::new(EnvironmentMap { whole, without_suns, suns, key }) }
    }

    /// Its rotation as a fraction of a whole turn.
    pub(crate) fn turns(&self) -> f32 {
        self.rotation % 360.0 / 360.0
    }

    /// From the map's directions to the scene's.
    pub(crate) fn turn(&self) -> Quat {
        Quat::from_rotation_y((self.rotation % 360.0).to_radians())
    }

    pub(crate) fn suns(&self) -> impl Iterator<Item = Light> {
        self.map.suns.iter().map(|sun| {
            let LightKind::Directional { direction } = sun.kind else { return sun.clone() };
            let kind = LightKind::Directional { direction: self.turn() * direction };
            Light { kind, intensity: self.intensity, ..sun.clone() }
        })
    }

    /// The radiance toward each of the scene's directions, without the suns, averaged over 180 / `rows` degrees.
    pub(crate) fn sky(&self, rows: u32) -> impl Fn(Vec3) -> Vec3 + Sync + use<> {
        let panorama = self.map.without_suns.shrunk(rows);
        let to_map = self.turn().inverse();
        let intensity = self.intensity;
        move |direction| panorama.toward(to_map * direction) * intensity
    }

    pub(crate) fn describe(&self, digest: &mut Digest) {
        digest.add(&self.map.key).add(&[self.rotation, self.intensity]);
    }
}

impl PartialEq for Environment {
    fn eq(&self, other: &Self) -> bool {
        (self.map.key, self.rotation, self.intensity) == (other.map.key, other.rotation, other.intensity)
    }
}

impl fmt::Debug for Environment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Environment({}, turned by {}, times {})", self.map.whole.size, self.rotation, self.intensity)
    }
}

#[cfg(test)]
impl Environment {
    pub(crate) fn from_fn(radiance: impl Fn(Vec3) -> Vec3 + Sync) -> Self {
        Self::new(Panorama::from_fn(256, radiance))
    }

    /// By a sum over the whole map.
    pub(crate) fn irradiance(&self, normal: Vec3) -> Vec3 {
        let whole = &self.map.whole;
        let normal = self.turn().inverse() * normal;
        let terms = whole.pieces().map(|piece| {
            (whole.texels[piece.index] * piece.solid_angle * piece.direction.dot(normal).max(0.0)).as_dvec3()
        });
        terms.sum::<glam::DVec3>().as_vec3() * self.intensity
    }
}

#[cfg(test)]
mod tests {
    use std::f32::consts::PI;

    use super::*;

    fn to_suns(environment: &Environment) -> Vec<Vec3> {
        let toward =
            |sun: Light| if let LightKind::Directional { direction } = sun.kind { -direction } else { Vec3::NAN };
        environment.suns().map(toward).collect()
    }

    #[test]
    fn a_sun_becomes_a_light_wherever_it_stands_and_is_counted_once() {
        for to_sun in [Vec3::NEG_X, Vec3::Y, Vec3::new(0.6, 0.48, -0.64)] {
            let environment =
                Environment::from_fn(|d| Vec3::splat(if d.dot(to_sun) > 0.9998 { 3000.0 } else { 0.4 + 0.2 * d.y }));
            assert!(matches!(to_suns(&environment)[..], [found] if found.distance(to_sun) < 5e-3), "{to_sun}");
            let EnvironmentMap { whole, without_suns, suns, .. } = &*environment.map;
            assert!((without_suns.mean() + suns[0].color / (4.0 * PI)).abs_diff_eq(whole.mean(), 1e-4));
            assert!(without_suns.texels.iter().all(|texel| texel.x < 3.0));
        }
    }

    #[test]
    fn an_overcast_sky_a_wide_lamp_and_a_black_map_have_no_sun() {
        let skies: [fn(Vec3) -> f32; 3] =
            [|d| 1.0 + 2.0 * d.y.max(0.0), |d| if d.z > 0.95 { 50.0 } else { 0.1 }, |_| 0.0];
        assert!(skies.iter().all(|sky| to_suns(&Environment::from_fn(|d| Vec3::splat(sky(d)))).is_empty()));
    }

    #[test]
    fn daylight_has_its_sun_where_asked_and_redder_when_low() {
        let noon = Environment::daylight(60.0, 90.0);
        let evening = Environment { rotation: 90.0, ..Environment::daylight(5.0, 0.0) };
        assert!(to_suns(&noon)[0].distance(Vec3::new(0.5, 0.866, 0.0)) < 3e-3);
        assert!(to_suns(&evening)[0].distance(Vec3::new(-0.996, 0.087, 0.0)) < 3e-3);
        let [high, low] = [noon, evening].map(|sky| sky.map.suns[0].color);
        assert!(low.x / low.z > 2.0 * high.x / high.z);
        assert!(to_suns(&Environment::daylight(-10.0, 0.0)).is_empty());
    }

    #[test]
    fn a_map_of_any_size_keeps_its_light_when_shrunk() {
        for (width, height) in [(1, 1), (3, 7), (201, 99), (1000, 10)] {
            let pixels = image::Rgb32FImage::from_fn(width, height, |x, y| image::Rgb([(1 + x % 5 + y) as f32; 3]));
            let whole = &Environment::from_image(&Image::new("", pixels)).map.whole;
            assert!((whole.shrunk(16).mean().x / whole.mean().x - 1.0).abs() < 5e-3, "{width}x{height}");
        }
    }
}
