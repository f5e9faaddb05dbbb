//! Baked light.

use std::borrow::Cow;
use std::sync::Arc;

use glam::{UVec2, Vec3};

use super::live::LiveSystem;
use super::probes::Probes;
use super::{Light, Pages};

/// The weights of linear sRGB in brightness.
pub(crate) const LUMINANCE: Vec3 = Vec3::new(0.2126, 0.7152, 0.0722);

/// So many mixed lights can reach one place.
pub(crate) const MASK_CHANNELS: u8 = 4;

/// Baked irradiance, and the direction that it comes from.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Lightmap {
    pub(crate) size: UVec2,
    /// Light from emissive surfaces and the sky, and every bounce.
    pub(crate) indirect: LightmapLayer,
    /// Light straight from punctual lights, if there are any. It is kept apart so that the forward pass can light
    /// relief with the lights themselves and count nothing twice.
    pub(crate) lamps: Option<LightmapLayer>,
    /// Whether that light is in the indirect layer instead, as it is in a compressed file.
    pub(crate) has_merged_lamps: bool,
    /// Whether a lone sun's shadows are read from the lamps' layer like any other's, and not drawn from its shadow maps.
    /// A file that does not ask for sharp ones keeps the look that it had when it was baked.
    pub(crate) has_soft_sun: bool,
    /// Whether its file tells engines to take that light from the lights themselves.
    pub(crate) is_indirect_only: bool,
    /// For each texel and each channel, how much of a mixed light gets there, up to 255. Empty without such a light.
    pub(crate) shadow_mask: Vec<[u8; MASK_CHANNELS as usize]>,
    /// For each texel, how open its surroundings are, up to 255. Empty unless that was asked for.
    pub(crate) occlusion: Vec<u8>,
    /// For each texel, whether it lies under a face that can be seen. Empty unless it was baked to be compressed.
    pub(crate) is_seen: Vec<bool>,
    /// The names of the light groups that it keeps apart. One alone has all the light.
    pub(crate) groups: Vec<String>,
    /// With two or more groups, the light of each. Their sum is the layers above.
    pub(crate) group_lights: Vec<GroupLight>,
    pub(crate) probes: Option<Probes>,
    /// If pages of some size were asked for.
    pub(crate) pages: Option<Pages>,
    /// If the light of some displaced material was found on its relief, and not on its polygons.
    pub(crate) landform: Option<Landform>,
    /// If it was baked for live light. No file holds this.
    pub(crate) live: Option<Arc<LiveSystem>>,
}

/// Says how much of the displaced materials' relief is seen as geometry; see `surface::landform`. It is in scene units.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Landform {
    /// Detail that is narrower than this is left out.
    pub width: f32,
    /// So is a material's whole relief, unless the rest of it leaves the polygon by more than this.
    pub least_reach: f32,
}

/// One group's part of a lightmap's layers.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct GroupLight {
    pub indirect: LightmapLayer,
    pub lamps: Option<LightmapLayer>,
}

/// One value a texel, row by row from the top.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct LightmapLayer {
    pub irradiance: Vec<Vec3>,
    /// As [`Lightmap::direction`].
    pub direction: Vec<Vec3>,
}

impl LightmapLayer {
    /// A texel's direction once this layer is added to light from the `other` direction, which gives this `total`.
    pub fn blended_direction(&self, texel: usize, other: Vec3, total: Vec3) -> Vec3 {
        let part = self.irradiance[texel].dot(LUMINANCE) / total.dot(LUMINANCE).max(f32::MIN_POSITIVE);
        other.lerp(self.direction[texel], part.clamp(0.0, 1.0))
    }

    /// This layer with the lamps', if there is one.
    pub fn with<'a>(&'a self, lamps: Option<&Self>) -> Cow<'a, Self> {
        lamps.and_then(|lamps| Self::sum([self, lamps])).map_or(Cow::Borrowed(self), Cow::Owned)
    }

    /// `None` of no layers.
    fn sum<'a>(layers: impl IntoIterator<Item = &'a Self>) -> Option<Self> {
        let mut layers = layers.into_iter();
        let mut sum = layers.next()?.clone();
        for layer in layers {
            for (texel, (irradiance, direction)) in sum.irradiance.iter_mut().zip(&mut sum.direction).enumerate() {
                *irradiance += layer.irradiance[texel];
                *direction = layer.blended_direction(texel, *direction, *irradiance);
            }
        }
        Some(sum)
    }
}

impl Lightmap {
    /// `lights` has one for each of the `groups`, or else just one.
    pub(crate) fn new(size: UVec2, groups: Vec<String>, mut lights: Vec<GroupLight>) -> Self {
        let GroupLight { indirect, lamps } = match lights.len() {
            1 => lights.remove(0),
            _ => GroupLight {
                indirect: LightmapLayer::sum(lights.iter().map(|light| &light.indirect)).unwrap_or_default(),
                lamps: LightmapLayer::sum(lights.iter().flat_map(|light| &light.lamps)),
            },
        };
        Self { size, indirect, lamps, groups, group_lights: lights, ..Self::default() }
    }

    pub(crate) fn pages(&self) -> Pages {
        self.pages.unwrap_or(Pages { size: self.size, count: 1 })
    }

    /// Width and height in texels. Pages are tiles of this one image.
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
        LightmapLayer::sum(self.layers()).unwrap_or_default().direction
    }

    /// The indirect layer and the lamps' of each group; or of all the light, if it is not split.
    pub(crate) fn by_group(&self) -> Vec<(&LightmapLayer, Option<&LightmapLayer>)> {
        match &self.group_lights[..] {
            [] => vec![(&self.indirect, self.lamps.as_ref())],
            lights => lights.iter().map(|light| (&light.indirect, light.lamps.as_ref())).collect(),
        }
    }

    /// Whether the scene's baked lights still shine on what has no lightmap, and make highlights.
    pub(crate) fn has_lamps(&self) -> bool {
        self.lamps.is_some() || self.has_merged_lamps || self.is_indirect_only
    }

    /// How many channels of the shadow mask a file must hold: none, one, two or all four.
    pub(crate) fn mask_channels(lights: &[Light]) -> usize {
        let last = lights.iter().filter_map(|light| light.mask_channel).max();
        last.map_or(0, |last| (usize::from(last) + 1).next_power_of_two())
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
