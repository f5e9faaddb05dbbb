//! What each quality spends.

use super::atlas::Density;
use super::{BakeOptions, tune};

/// How much time a bake trades for accuracy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Quality {
    /// For placing lights.
    Draft,
    /// Clean from close by.
    #[default]
    Standard,
    /// Finer shadows, and more of everything.
    High,
}

pub struct Settings {
    pub density: Density,
    /// Pixels across a hemicube's top face.
    pub resolution: u32,
    /// In texels.
    pub widest_element: u32,
    pub narrowest_element: u32,
    /// The greatest width of an element, as a share of the distance to what it sees.
    pub coarseness: f32,
    /// Shadow rays from a texel in a penumbra.
    pub rays: u32,
    pub residual: f32,
}

impl Settings {
    pub fn new(options: &BakeOptions, triangles: usize) -> Self {
        let (texels, resolution, widest_element, coarseness, rays, residual) = match options.quality {
            Quality::Draft => (30_000.0, 16, 16, 0.6, 32, 2e-3),
            Quality::Standard => (120_000.0, 32, 16, 0.3, 128, 2e-4),
            Quality::High => (480_000.0, 64, 16, 0.2, 384, 5e-5),
        };
        // More triangles mean more detail for the texels to follow. The elements then lie closer together, so more of
        // them share each surface's noise, and each can be smaller.
        let detail = (triangles as f32 / 2000.0).max(1.0);
        let halvings = [1_000, 20_000].into_iter().filter(|&many| triangles > many).count();
        Self {
            density: options
                .texel_size
                .map_or(Density::Texels(tune("TEXELS", texels * detail.sqrt())), Density::TexelSize),
            resolution: tune("RES", options.hemicube_size.unwrap_or((resolution >> halvings).max(8)) as f32) as u32,
            widest_element: tune("WIDEST", widest_element as f32) as u32,
            narrowest_element: tune("NARROW", 2.0) as u32,
            coarseness: tune("COARSE", coarseness),
            rays: tune("RAYS", rays as f32) as u32,
            residual: options.residual.unwrap_or(tune("RESIDUAL", residual)),
        }
    }
}
