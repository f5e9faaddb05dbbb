//! Baked light.

use glam::{UVec2, Vec3};

/// Baked irradiance, and the direction that it comes from.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Lightmap {
    pub(crate) size: UVec2,
    /// Light from emissive surfaces and the sky, and every bounce.
    pub(crate) surroundings: LightmapLayer,
    /// Light straight from punctual lights, if there are any. It is kept apart so that the forward pass can light
    /// relief with the lights themselves and count nothing twice.
    pub(crate) lamps: Option<LightmapLayer>,
}

/// One value a texel, row by row from the top.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct LightmapLayer {
    pub irradiance: Vec<Vec3>,
    /// The light's directed part as a share of the irradiance: a normal n' receives
    /// H ((1 - d.n) (1 + n.n') / 2 + max(0, d.n')), which is H at the surface's own normal n.
    pub direction: Vec<Vec3>,
}

impl Lightmap {
    /// Width and height in texels.
    pub fn size(&self) -> UVec2 {
        self.size
    }

    /// All the irradiance on each texel, row by row from the top.
    pub fn irradiance(&self) -> Vec<Vec3> {
        let mut total = self.surroundings.irradiance.clone();
        if let Some(lamps) = &self.lamps {
            total.iter_mut().zip(&lamps.irradiance).for_each(|(sum, direct)| *sum += *direct);
        }
        total
    }
}
