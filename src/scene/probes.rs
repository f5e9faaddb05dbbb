//! Light probes: baked light in open space, for what has no lightmap. docs/probes.md describes them.
//!
//! shaders/forward/light_probes.glsl blends them as this file does. The loaders in integrations/ leave out the `tilt`.

use std::f32::consts::PI;

use glam::{Mat3, Vec2, Vec3, Vec3Swizzles};

use super::Bounds;

/// A probe's map of planes is this many texels across.
pub(crate) const MAP_SIDE: usize = 7;
pub(crate) const PLANES: usize = MAP_SIDE * MAP_SIDE;

/// Radiance in the spherical harmonics of the first three bands.
pub(crate) type Harmonics = [Vec3; 9];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Probes {
    /// A point outside is lit as the nearest one inside.
    pub bounds: Bounds,
    pub places: Vec<Probe>,
    /// For each of [`Lightmap::by_group`](super::Lightmap::by_group), and then for each probe. Punctual lights' direct light is left out.
    pub lights: Vec<Vec<Harmonics>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Probe {
    pub position: Vec3,
    /// Where its weight has faded.
    pub reach: f32,
    /// The plane of the first surface in each [`direction`], or zero. A point x, taken from the probe and in units of its
    /// reach, lies beyond the plane p if p.x > 1.
    pub planes: [Vec3; PLANES],
}

/// The map is an unfolded octahedron with +Y in its middle, and its outermost texels lie on its very edge.
pub(crate) fn direction(texel: usize) -> Vec3 {
    let place = Vec2::new((texel % MAP_SIDE) as f32, (texel / MAP_SIDE) as f32) * 2.0 / (MAP_SIDE - 1) as f32 - 1.0;
    let y = 1.0 - place.abs().element_sum();
    let across = if y < 0.0 { (1.0 - Vec2::new(place.y, place.x).abs()).copysign(place) } else { place };
    Vec3::new(across.x, y, across.y).normalize()
}

/// In the order 1, y, z, x, xy, yz, 3z² - 1, xz, x² - y², as three.js has them.
pub(crate) fn basis(Vec3 { x, y, z }: Vec3) -> [f32; 9] {
    let linear = 0.488_603;
    let mixed = 1.092_548;
    [
        0.282_095,
        linear * y,
        linear * z,
        linear * x,
        mixed * x * y,
        mixed * y * z,
        0.315_392 * (3.0 * z * z - 1.0),
        mixed * x * z,
        0.546_274 * (x * x - y * y),
    ]
}

/// From a harmonic of radiance to the same one of irradiance (Ramamoorthi and Hanrahan, 2001).
pub(crate) fn cosine_weight(term: usize) -> f32 {
    PI * [1.0, 2.0 / 3.0, 0.25][term.isqrt()]
}

pub(crate) fn irradiance(harmonics: &Harmonics, normal: Vec3) -> Vec3 {
    let terms =
        basis(normal).into_iter().enumerate().map(|(term, value)| harmonics[term] * value * cosine_weight(term));
    terms.sum::<Vec3>().max(Vec3::ZERO)
}

impl Probe {
    /// From 0 on or behind any of the four planes around the point's direction, to 1 well before them all.
    fn visibility(&self, offset: Vec3) -> f32 {
        let on_octahedron = offset / offset.abs().element_sum().max(1e-20);
        let across = on_octahedron.xz();
        let folded = if offset.y < 0.0 { (1.0 - on_octahedron.zx().abs()).copysign(across) } else { across };
        let place = (0.5 + 0.5 * folded) * (MAP_SIDE - 1) as f32;
        let corner = place.floor().min(Vec2::splat((MAP_SIDE - 2) as f32));
        let passed = [Vec2::ZERO, Vec2::X, Vec2::Y, Vec2::ONE].map(|step| {
            let texel = corner + step;
            let nearness = (1.0 - (corner + step - place).abs()).min_element();
            let before = 1.0 - self.planes[texel.y as usize * MAP_SIDE + texel.x as usize].dot(offset);
            1.0 - (16.0 * nearness).min(1.0) * (1.0 - (4.0 * before).clamp(0.0, 1.0))
        });
        passed.into_iter().fold(1.0, f32::min).powi(2)
    }

    /// The two small terms decide where no probe reaches a point, or none sees it.
    fn weight(&self, point: Vec3, least_reach: f32) -> f32 {
        let offset = (point - self.position) / self.reach;
        let squared = offset.length_squared();
        let falloff = (1.0 - squared).max(0.0).powi(3) + 1e-5 / (1.0 + squared.powi(4));
        falloff * (self.visibility(offset) + 1e-7) * (least_reach / self.reach).powi(2)
    }
}

/// Probes seldom surround a point evenly. This gives the mean of their weighted offsets, and the slope of a factor on the
/// weights that moves that mean to the point: a least-squares fit, damped where they lie in a plane or far to one side.
fn tilt(weighted: &[(f32, Vec3)]) -> (Vec3, Vec3) {
    let total = weighted.iter().map(|(weight, _)| weight).sum::<f32>().max(f32::MIN_POSITIVE);
    let mean: Vec3 = weighted.iter().map(|(weight, offset)| weight / total * offset).sum();
    let square = |away: Vec3| Mat3::from_cols(away * away.x, away * away.y, away * away.z);
    let spread: Mat3 = weighted.iter().map(|(weight, offset)| square(offset - mean) * (weight / total)).sum();
    let ridge = 0.01 * (spread.x_axis.x + spread.y_axis.y + spread.z_axis.z) + 0.1 * mean.length_squared() + 1e-4;
    (mean, (spread + Mat3::IDENTITY * ridge).inverse() * -mean)
}

impl Probes {
    /// In the scene's diagonals. Probes fill at least this much space around it, and only a few stand beyond that.
    pub const LEAST_MARGIN: f32 = 0.1;

    pub fn least_reach(&self) -> f32 {
        self.places.iter().map(|probe| probe.reach).fold(f32::INFINITY, f32::min)
    }

    /// One probe's light, with a factor on each group's.
    pub fn mixed(&self, probe: usize, factor: impl Fn(usize) -> Vec3) -> Harmonics {
        std::array::from_fn(|term| {
            self.lights.iter().enumerate().map(|(group, light)| light[probe][term] * factor(group)).sum()
        })
    }

    /// The light at a point, with a factor on each group's.
    pub fn at(&self, point: Vec3, factor: impl Fn(usize) -> Vec3) -> Harmonics {
        self.blend(&Vec::from_iter(0..self.places.len()), self.clamped(point), factor)
    }

    /// Nearly the same, for all the light. It leaves out the probes that do not reach the point, if some do.
    pub fn quickly_at(&self, point: Vec3) -> Harmonics {
        let point = self.clamped(point);
        let reaches =
            |&index: &usize| point.distance_squared(self.places[index].position) < self.places[index].reach.powi(2);
        let near: Vec<_> = (0..self.places.len()).filter(reaches).collect();
        if near.is_empty() { self.at(point, |_| Vec3::ONE) } else { self.blend(&near, point, |_| Vec3::ONE) }
    }

    fn clamped(&self, point: Vec3) -> Vec3 {
        point.max(self.bounds.min).min(self.bounds.max)
    }

    /// The blend of the probes with these `indices`.
    fn blend(&self, indices: &[usize], point: Vec3, factor: impl Fn(usize) -> Vec3) -> Harmonics {
        let least_reach = self.least_reach();
        let weighted: Vec<_> = indices
            .iter()
            .map(|&index| &self.places[index])
            .map(|probe| (probe.weight(point, least_reach), (probe.position - point) / least_reach))
            .collect();
        let (mean, slope) = tilt(&weighted);
        let mut sum = Harmonics::default();
        let mut total = 0.0;
        for (&index, (weight, offset)) in indices.iter().zip(weighted) {
            let weight = weight * (1.0 + slope.dot(offset - mean)).max(0.0);
            sum.iter_mut().zip(self.mixed(index, &factor)).for_each(|(sum, term)| *sum += weight * term);
            total += weight;
        }
        sum.map(|term| term / total.max(f32::MIN_POSITIVE))
    }
}
