//! Flags of the light baker.

use std::path::PathBuf;

use super::parse;
use crate::scene::Scene;
use crate::{BakeOptions, Quality, SolveMethod};

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Radiosity")]
pub struct RadiosityArgs {
    /// Time traded for accuracy
    #[arg(long, value_enum, default_value = "standard")]
    pub quality: Quality,
    /// The mean error to aim for, from 2 to 6, in place of a quality: draft is 6, standard 3 and high 2
    #[arg(long, value_name = "PERCENT", conflicts_with = "quality", allow_hyphen_values = true, value_parser = parse::tolerance)]
    error: Option<f32>,
    /// The width of every lightmap texel, in scene units [default: by quality, and finer where the detail is]
    #[arg(long, value_name = "LENGTH", allow_hyphen_values = true, value_parser = parse::positive)]
    texel_size: Option<f32>,
    /// Pixels across a hemicube's top face [default: by quality]
    #[arg(long, value_name = "PIXELS", value_parser = parse::one_of(["8", "12", "16", "24", "32", "48", "64", "96", "128"]))]
    hemicube_size: Option<u32>,
    /// The relative residual at which the solver stops [default: by quality]
    #[arg(long, value_parser = parse::residual)]
    residual: Option<f32>,
    /// How the system is solved
    #[arg(long, value_enum, default_value = "gather")]
    solver: SolveMethod,
    /// Lay the lightmap out on this texture coordinate set of the file, instead of making one
    #[arg(long, value_name = "SET")]
    lightmap_uv: Option<usize>,
    /// Keep each tile's results here, so that the next run redoes only what a change reaches, or goes on after a kill
    #[arg(long, value_name = "DIR")]
    pub cache: Option<PathBuf>,
    /// The most memory that the process may hold while it bakes [default: four fifths of what is free]
    #[arg(long, value_name = "GIB", allow_hyphen_values = true, value_parser = parse::positive)]
    pub memory: Option<f32>,
}

impl RadiosityArgs {
    /// For a scene that is baked only to be drawn.
    pub fn options_for(&self, lighting: Lighting) -> BakeOptions {
        let live = lighting == Lighting::Live;
        // A cache that `rugose bake` has filled holds its solves under the groups that it keeps apart.
        let sky_apart = live && self.cache.is_some() && self.options().keeps_sky_apart();
        BakeOptions { live, sky_apart, ..self.options() }
    }

    /// Another scene has other coordinates, and would empty the first one's cache.
    #[cfg(feature = "viewer")]
    pub fn for_another_scene(&self) -> Self {
        Self { lightmap_uv: None, cache: None, ..self.clone() }
    }

    pub fn options(&self) -> BakeOptions {
        let Self { quality, texel_size, hemicube_size, residual, .. } = *self;
        BakeOptions {
            quality,
            tolerance: self.error,
            texel_size,
            hemicube_size,
            residual,
            method: self.solver,
            lightmap_uv_set: self.lightmap_uv,
            cache: self.cache.clone(),
            memory: self.memory.map(|gibibytes| (f64::from(gibibytes) * f64::from(1 << 30)) as u64),
            ..BakeOptions::default()
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Lighting {
    /// Lights with shadow maps and a roughly shadowed sky, with no bounces
    Direct,
    /// The light stored in a baked file; any other scene is solved first
    Radiosity,
    /// Radiosity that follows the lights, the sky and large things from frame to frame; the scene is solved first
    Live,
}

impl Lighting {
    pub fn for_scene(wanted: Option<Self>, scene: &Scene) -> Self {
        wanted.unwrap_or(match (scene.prefers_radiosity, scene.prefers_live_light) {
            (false, _) => Self::Direct,
            (true, false) => Self::Radiosity,
            (true, true) => Self::Live,
        })
    }
}
