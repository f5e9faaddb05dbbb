//! What each quality spends.

use std::path::PathBuf;

use super::atlas::{Density, Zones};
use super::world::World;
use crate::{Error, Result};

/// The least resolution: a quarter face is then one tile.
pub const COARSEST: u32 = 8;
pub const FINEST: u32 = 128;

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

/// How the system is solved. Both reach the same answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum SolveMethod {
    /// Every element gathers from all patches in each sweep: Jacobi iteration.
    #[default]
    Gather,
    /// The patches with the most unsent light shoot it, and the others wait.
    Shoot,
}

/// Settings of a bake. Start from the default and change what you need.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct BakeOptions {
    /// It sets all that is left at `None`.
    pub quality: Quality,
    /// The width of every lightmap texel, in scene units. Without it, they are finer where the scene has its detail.
    pub texel_size: Option<f32>,
    /// Pixels across a hemicube's top face: 8, 16, 32, 64 or 128.
    pub hemicube_size: Option<u32>,
    /// The residual at which the solver stops; see [`BakeReport::residual`].
    pub residual: Option<f32>,
    /// How the system is solved.
    pub method: SolveMethod,
    /// A texture coordinate set of the scene's own to lay the lightmap out on; `None` has one made.
    pub lightmap_uv_set: Option<usize>,
    /// A folder in which stages are kept for later runs.
    pub cache: Option<PathBuf>,
}

impl BakeOptions {
    pub(super) fn check(&self) -> Result<()> {
        let fault = if self.texel_size.is_some_and(|size| !(size > 0.0 && size.is_finite())) {
            "the texel size must be greater than 0"
        } else if self
            .hemicube_size
            .is_some_and(|size| !(size.is_power_of_two() && (COARSEST..=FINEST).contains(&size)))
        {
            "the hemicube size must be 8, 16, 32, 64 or 128"
        } else if self.residual.is_some_and(|residual| !(1e-6..1.0).contains(&residual)) {
            "the residual must be at least 1e-6, and less than 1"
        } else {
            return Ok(());
        };
        Err(Error::Invalid(fault.into()))
    }
}

pub struct Settings {
    pub density: Density,
    /// Pixels across the top face of a wide element's hemicube.
    pub resolution: u32,
    /// In texels. Elements up to this wide get hemicubes of half that size.
    pub halved_width: u32,
    /// `None` if the user has chosen the resolution.
    pub windows: Option<Windows>,
    /// The greatest width of an element of [`WIDEST_ELEMENT`] texels, as a fraction of the distance to what it sees.
    pub coarseness: f32,
    /// The greatest difference between the oracle light of an element and its parent's: for a wide one, then a narrow one.
    pub change: [f32; 2],
    /// In texels.
    pub coarse_element_width: u32,
    /// Shadow rays from a texel in a penumbra.
    pub rays: u32,
    pub residual: f32,
    pub method: SolveMethod,
}

/// How much finer the hemicubes of a room that is lit through windows become.
#[derive(Clone, Copy)]
pub struct Windows {
    /// The pixels that the sky should fill.
    pub pixels: f32,
    /// The most pixels in the hemicubes of all the room's widest elements.
    pub budget: f32,
}

/// In texels.
pub const WIDEST_ELEMENT: u32 = 16;
/// In texels. An element up to this wide covers little ground, and has many neighbours to cancel its errors.
pub const NARROW: u32 = 6;

struct Budget {
    texels: f32,
    /// The power of the triangle count by which the texels grow, since more triangles mean more detail.
    growth: f32,
    resolution: u32,
    halved_width: u32,
    /// With more triangles than this, elements lie close together and share their noise, so hemicubes are halved.
    many_triangles: usize,
    windows: Windows,
    coarseness: f32,
    change: [f32; 2],
    coarse_element_width: u32,
    rays: u32,
    residual: f32,
}

/// In the order of [`Quality`].
const BUDGETS: [Budget; 3] = [
    Budget {
        texels: 50e3,
        growth: 0.3,
        resolution: 16,
        halved_width: NARROW,
        many_triangles: 500,
        windows: Windows { pixels: 16.0, budget: 1.5e6 },
        coarseness: 0.27,
        change: [0.16, 0.4],
        coarse_element_width: 8,
        rays: 32,
        residual: 2e-3,
    },
    Budget {
        texels: 120e3,
        growth: 0.5,
        resolution: 32,
        halved_width: 2,
        many_triangles: 10_000,
        windows: Windows { pixels: 64.0, budget: 20e6 },
        coarseness: 0.133,
        change: [0.057, 0.068],
        coarse_element_width: 16,
        rays: 128,
        residual: 3e-4,
    },
    Budget {
        texels: 480e3,
        growth: 0.5,
        resolution: 64,
        halved_width: NARROW,
        many_triangles: 10_000,
        windows: Windows { pixels: 200.0, budget: 100e6 },
        coarseness: 0.1,
        change: [0.033, 0.05],
        coarse_element_width: 16,
        rays: 384,
        residual: 5e-5,
    },
];

impl Settings {
    pub fn new(options: &BakeOptions, world: &World) -> Self {
        let triangles = world.triangles.len();
        let budget = &BUDGETS[options.quality as usize];
        let density = || {
            let count = (budget.texels * (triangles as f32 / 2000.0).powf(budget.growth).max(1.0)).min(8e6);
            Density::Texels(count, Zones::around_detail(world))
        };
        let is_crowded = triangles > budget.many_triangles;
        let suited = if is_crowded { budget.resolution / 2 } else { budget.resolution };
        Self {
            density: options.texel_size.map_or_else(density, Density::TexelSize),
            resolution: options.hemicube_size.unwrap_or(suited),
            halved_width: if is_crowded { NARROW } else { budget.halved_width },
            windows: options.hemicube_size.is_none().then_some(budget.windows),
            coarseness: budget.coarseness,
            change: budget.change,
            coarse_element_width: budget.coarse_element_width,
            rays: budget.rays,
            residual: options.residual.unwrap_or(budget.residual),
            method: options.method,
        }
    }
}
