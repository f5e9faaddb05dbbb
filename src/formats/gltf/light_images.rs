//! The baked light that a file of version 3 keeps among its images. docs/baked-files.md describes them.
//!
//! No texture need refer to them, and they are found by their names. An optimizer renumbers everything and drops the
//! buffer views that only `extras` name, but it keeps images.

use std::fmt;

use glam::{UVec2, Vec3};
use gltf::json;

use super::super::uastc_hdr::{self, Tolerance};
use super::ktx::Ktx;
use crate::scene::{Lightmap, LightmapLayer};

const PREFIX: &str = "rugose ";
/// Half a percent. Twice that shows blocks on a white wall.
const OF_IRRADIANCE: Tolerance = Tolerance { error: 0.008, step: 0.0 };
/// A direction is stored as a power of two, so these are in its own units.
const OF_DIRECTION: Tolerance = Tolerance { error: 0.04, step: 1.0 / 16.0 };

#[derive(Clone, Copy)]
pub enum LightImage {
    Irradiance {
        group: usize,
        page: u32,
    },
    Direction {
        group: usize,
        page: u32,
    },
    Mask {
        page: u32,
    },
    /// For viewers that have no loader of ours.
    Fallback {
        page: u32,
    },
    Probes,
    Environment,
}

impl fmt::Display for LightImage {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Irradiance { group, page } => write!(formatter, "{PREFIX}irradiance {group} {page}"),
            Self::Direction { group, page } => write!(formatter, "{PREFIX}direction {group} {page}"),
            Self::Mask { page } => write!(formatter, "{PREFIX}mask {page}"),
            Self::Fallback { page } => write!(formatter, "{PREFIX}fallback {page}"),
            Self::Probes => write!(formatter, "{PREFIX}probes"),
            Self::Environment => write!(formatter, "{PREFIX}environment"),
        }
    }
}

impl LightImage {
    /// Whether an image has the name of one of these.
    pub fn is_one(image: &json::Image) -> bool {
        let kind = image.name.as_deref().and_then(|name| name.strip_prefix(PREFIX)?.split(' ').next());
        kind.is_some_and(|kind| {
            ["irradiance", "direction", "mask", "fallback", "probes", "environment"].contains(&kind)
        })
    }
}

/// One page of a layer's irradiance, divided by `scale`.
pub fn compressed_irradiance(lightmap: &Lightmap, layer: &LightmapLayer, page: u32, scale: f32) -> Ktx {
    compressed(lightmap, page, OF_IRRADIANCE, |texel| layer.irradiance[texel] / scale)
}

/// Each component d is stored as 2^d. The blocks blend logarithms, so they then blend d itself, and it may be negative.
pub fn compressed_direction(lightmap: &Lightmap, layer: &LightmapLayer, page: u32) -> Ktx {
    compressed(lightmap, page, OF_DIRECTION, |texel| layer.direction[texel].map(f32::exp2))
}

fn compressed(lightmap: &Lightmap, page: u32, tolerance: Tolerance, value: impl Fn(usize) -> Vec3 + Sync) -> Ktx {
    let pages = lightmap.pages();
    let texel = |at: UVec2| {
        let in_image = pages.corner(page) + at;
        let index = (in_image.y * lightmap.size.x + in_image.x) as usize;
        (value(index), lightmap.is_seen.get(index).is_none_or(|&is_seen| is_seen))
    };
    Ktx::uastc_hdr(pages.size, uastc_hdr::encode(pages.size, texel, tolerance))
}
