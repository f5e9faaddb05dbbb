//! Baked light.

use glam::{UVec2, Vec3};

/// The weights of linear sRGB in brightness.
pub(crate) const LUMINANCE: Vec3 = Vec3::new(0.2126, 0.7152, 0.0722);

/// Baked irradiance, and the direction that it comes from.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Lightmap {
    pub(crate) size: UVec2,
    /// Light from emissive surfaces and the sky, and every bounce.
    pub(crate) indirect: LightmapLayer,
    /// Light straight from punctual lights, if there are any. It is kept apart so that the forward pass can light
    /// relief with the lights themselves and count nothing twice.
    pub(crate) lamps: Option<LightmapLayer>,
}

/// One value a texel, row by row from the top.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct LightmapLayer {
    pub irradiance: Vec<Vec3>,
    /// As [`Lightmap::direction`].
    pub direction: Vec<Vec3>,
}

impl Lightmap {
    /// Width and height in texels.
    pub fn size(&self) -> UVec2 {
        self.size
    }

    /// All the irradiance on each texel, row by row from the top.
    pub fn irradiance(&self) -> Vec<Vec3> {
        let mut total = self.indirect.irradiance.clone();
        if let Some(lamps) = &self.lamps {
            total.iter_mut().zip(&lamps.irradiance).for_each(|(sum, direct)| *sum += *direct);
        }
        total
    }

    /// For each texel, the directed part d of all its light, as a fraction of the irradiance H. A normal n' receives
    /// H ((1 - d.n) (1 + n.n') / 2 + max(0, d.n')), where n is the surface's own.
    pub fn direction(&self) -> Vec<Vec3> {
        let (around, Some(lamps)) = (&self.indirect, &self.lamps) else {
            return self.indirect.direction.clone();
        };
        let blend = |texel: usize| {
            let [rest, direct] = [around, lamps].map(|layer| layer.irradiance[texel].dot(LUMINANCE));
            around.direction[texel].lerp(lamps.direction[texel], direct / (rest + direct).max(f32::MIN_POSITIVE))
        };
        (0..around.direction.len()).map(blend).collect()
    }

    pub(crate) fn layers(&self) -> impl Iterator<Item = &LightmapLayer> {
        [&self.indirect].into_iter().chain(&self.lamps)
    }

    /// What irradiance is divided by to put the brightest texel near the top of a half float's range.
    pub(crate) fn half_float_scale(&self) -> f32 {
        let texels = self.layers().flat_map(|layer| &layer.irradiance);
        (texels.fold(Vec3::ZERO, |brightest, texel| brightest.max(*texel)).max_element() / 32768.0).max(1e-20)
    }
}
