//! The table of surface techniques, which the command line, the viewer, the benchmark and the tests all read.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Error;

/// A way to draw relief. Each approximates the surface that [`Height`](super::Height) defines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "&'static str")]
#[non_exhaustive]
pub enum Technique {
    /// The polygon alone.
    Flat,
    /// Blinn's normals from the height map.
    Bump,
    /// Normals from a normal map.
    Normal,
    /// One step along the view ray.
    Parallax,
    /// One step, no longer than the depth.
    ParallaxLimited,
    /// Linear search, then interpolation.
    ParallaxOcclusion,
    /// Linear search, then binary search.
    Relief,
    /// Sphere tracing in a 3D distance map.
    DistanceField,
    /// Steps to the edges of empty cones.
    ConeStep,
    /// Real geometry from tessellation shaders.
    Tessellation,
    /// Cone steps through the prism over each triangle, which gives true outlines.
    Shell,
}

struct Row {
    technique: Technique,
    name: &'static str,
    /// The default budget of search steps; 0 for a technique that does not search along the ray.
    steps: u32,
    summary: &'static str,
}

const fn row(technique: Technique, name: &'static str, steps: u32, summary: &'static str) -> Row {
    Row { technique, name, steps, summary }
}

/// A row's place is its `TECHNIQUE` constant in shaders/shared/render.glsl.
const TABLE: &[Row] = &[
    row(Technique::Flat, "flat", 0, "The polygon alone"),
    row(Technique::Bump, "bump", 0, "Blinn's normals from the height map"),
    row(Technique::Normal, "normal", 0, "Normals from a normal map"),
    row(Technique::Parallax, "parallax", 0, "One step along the view ray"),
    row(Technique::ParallaxLimited, "parallax-limited", 0, "One step, no longer than the depth"),
    row(Technique::ParallaxOcclusion, "parallax-occlusion", 48, "Linear search, then interpolation"),
    row(Technique::Relief, "relief", 48, "Linear search, then binary search"),
    row(Technique::DistanceField, "distance-field", 128, "Sphere tracing in a 3D distance map"),
    row(Technique::ConeStep, "cone-step", 128, "Steps to the edges of empty cones"),
    row(Technique::Tessellation, "tessellation", 0, "Real geometry from tessellation shaders"),
    row(Technique::Shell, "shell", 128, "Cone steps through the prism over each triangle"),
];

impl Technique {
    /// Every technique, from the simplest.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        TABLE.iter().map(|row| row.technique)
    }

    /// The name on the command line and in files.
    pub fn name(self) -> &'static str {
        TABLE[self as usize].name
    }

    pub(crate) fn summary(self) -> &'static str {
        TABLE[self as usize].summary
    }

    pub(crate) fn default_steps(self) -> u32 {
        TABLE[self as usize].steps
    }

    pub(crate) fn reads_heights(self) -> bool {
        !matches!(self, Self::Flat | Self::Normal)
    }

    /// Whether it searches along the view ray.
    pub(crate) fn marches(self) -> bool {
        self.default_steps() > 0
    }

    pub(crate) fn runs_on(self, device: &crate::DeviceInfo) -> bool {
        self != Self::Tessellation || device.max_tessellation_level > 0
    }

    /// The technique that draws a blend of several height maps in its place. Spheres that are empty in each of the maps
    /// need not be empty in their blend; cones are.
    pub(crate) fn for_blended_maps(self) -> Self {
        if self == Self::DistanceField { Self::ConeStep } else { self }
    }

    /// Whether its fragments lie on the relief itself, with its outline, depth and shadows.
    pub(crate) fn displaces(self) -> bool {
        matches!(self, Self::Tessellation | Self::Shell)
    }

    /// Whether it searches from a flat polygon, and so can shadow itself, write depth and clip its silhouette as options.
    pub(crate) fn marches_from_polygon(self) -> bool {
        self.marches() && !self.displaces()
    }
}

impl fmt::Display for Technique {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Technique {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::all().find(|technique| technique.name() == name).ok_or_else(|| {
            let known: Vec<_> = Self::all().map(Self::name).collect();
            Error::Invalid(format!("unknown technique `{name}`, expected one of {}", known.join(", ")))
        })
    }
}

impl TryFrom<String> for Technique {
    type Error = Error;

    fn try_from(name: String) -> Result<Self, Error> {
        name.parse()
    }
}

impl From<Technique> for &'static str {
    fn from(technique: Technique) -> Self {
        technique.name()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_are_in_the_order_of_the_variants() {
        for (place, technique) in Technique::all().enumerate() {
            assert_eq!(technique as usize, place);
            assert_eq!(technique.name().parse::<Technique>().unwrap(), technique);
        }
    }
}
