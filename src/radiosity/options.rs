//! What a user can ask of a bake.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use super::form_factors::pixels::SIZES;
use crate::formats::Export;
use crate::{Error, Result, limits};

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

impl Quality {
    /// The tolerances that a bake can be asked for.
    pub(crate) const TOLERANCES: RangeInclusive<f32> = Self::High.tolerance()..=Self::Draft.tolerance();

    /// The [`tolerance`](BakeOptions::tolerance) that it is a name for.
    pub const fn tolerance(self) -> f32 {
        match self {
            Self::Draft => 0.06,
            Self::Standard => 0.03,
            Self::High => 0.02,
        }
    }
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
    /// Sets every option that is left at `None`.
    pub quality: Quality,
    /// Overrides the `quality`. It is the mean error of the light, as a fraction, that a whole level is to keep within.
    /// It runs from that of [`Quality::High`] to that of [`Quality::Draft`], and is an aim and not a bound.
    pub tolerance: Option<f32>,
    /// The width of every lightmap texel, in scene units. Without it, they are finer where the scene has its detail.
    pub texel_size: Option<f32>,
    /// Pixels across the top face of the widest elements' hemicubes: 8, 12, 16, 24, 32, 48, 64, 96 or 128.
    pub hemicube_size: Option<u32>,
    /// The residual at which the solver stops; see [`BakeReport::residual`](crate::BakeReport::residual).
    pub residual: Option<f32>,
    /// How the system is solved.
    pub method: SolveMethod,
    /// A texture coordinate set of the scene's own to lay the lightmap out on; `None` has one made.
    pub lightmap_uv_set: Option<usize>,
    /// A folder in which each tile's results are kept: for later runs, and in case this one is stopped.
    pub cache: Option<PathBuf>,
    /// The most bytes that the process may hold. Without it, a bake takes at most four fifths of the machine's free memory.
    pub memory: Option<u64>,
    /// With this, the result is the best that takes about so long, from a draft up to the `quality` or the `tolerance`. A
    /// draft is always finished.
    pub time_limit: Option<Duration>,
    /// Whether the sky's light is kept apart even if no source names a light group. Each group costs a solve.
    pub sky_apart: bool,
    /// Whether light probes are baked even if no mesh needs them; see [`Scene::insert`](crate::scene::Scene::insert).
    pub probes: bool,
    /// The distance between the probes near surfaces, in scene units.
    pub probe_spacing: Option<f32>,
    /// Whether triangles stay uncut, animated meshes are left to probes, and a glTF source is saved as it was, plus light.
    pub keep_scene: bool,
    /// Whether a kept mesh's own lightmap coordinates are used even if they have faults, for an engine that keeps its meshes.
    pub keep_uvs: bool,
    /// The side of the lightmap's square pages, in texels. Without it there is one page, as large as it needs to be.
    pub page_size: Option<u32>,
    /// The most pages of that size that the lightmap may take. Its texels are widened until it fits.
    pub max_pages: Option<u32>,
    /// Texels around every chart that repeat its border: 2 for bicubic filtering. Without it, bilinear filtering is safe.
    pub gutter: Option<u32>,
    /// With this, ambient occlusion is baked too, from all that lies within so many scene units of a surface.
    pub occlusion: Option<f32>,
    /// Whether [`Baked::save`](crate::Baked::save) writes KTX2 files beside the EXR files.
    pub ktx2: bool,
    /// Whether the saved light is in a format that stays compressed on a GPU, and the saved geometry is compressed too.
    pub compress: bool,
    /// Whether the EXR and KTX2 files leave out the direct light of punctual lights, for an engine that keeps them live.
    pub indirect_only: bool,
    /// Whether the baked scene's light is to follow what changes in a [`MovingScene`](crate::frame::MovingScene): its
    /// lamps, its sky, its colours, and the large things that move. A saved file holds only the light at rest.
    pub live: bool,
}

impl BakeOptions {
    pub(crate) fn wanted_tolerance(&self) -> f32 {
        self.tolerance.unwrap_or(self.quality.tolerance())
    }

    pub(crate) fn is_draft(&self) -> bool {
        self.wanted_tolerance() == Quality::Draft.tolerance()
    }

    /// Whether the commands keep the sky's light apart at this tolerance, even if no light group is named.
    pub(crate) fn keeps_sky_apart(&self) -> bool {
        !self.is_draft()
    }

    pub(crate) fn export(&self) -> Export {
        let Self { keep_scene, ktx2, indirect_only, compress, .. } = *self;
        // Whether there is a mask is not known until the scene is, so its file counts as one that may be written.
        Export {
            keep_scene,
            ktx2,
            indirect_only,
            compress,
            has_shadow_mask: true,
            has_occlusion: self.occlusion.is_some(),
        }
    }

    /// Whether the lightmap's texels are other than those of the tiles' atlases.
    fn has_own_layout(&self) -> bool {
        self.keep_scene || self.lightmap_uv_set.is_some() || self.refits_charts()
    }

    /// Whether charts must keep to pages, gutters or blocks.
    pub(super) fn refits_charts(&self) -> bool {
        self.page_size.is_some() || self.gutter.is_some() || self.compress
    }

    /// The most texels that the exposed surfaces can have within the budget of pages. Solving finer ones would be a
    /// waste, and their shadows would be too sharp for the lightmap, and show its texels.
    pub(super) fn most_texels(&self) -> f32 {
        /// About this much of a page lies under exposed faces.
        const FILL: f32 = 0.5;
        let of_budget = |(pages, side): (u32, u32)| FILL * pages as f32 * (side as f32).powi(2);
        self.max_pages.zip(self.page_size).map_or(f32::INFINITY, of_budget)
    }

    pub(super) fn check(&self) -> Result<()> {
        let fault = if !Quality::TOLERANCES.contains(&self.wanted_tolerance()) {
            "the tolerance must be from 0.02 to 0.06"
        } else if self.texel_size.is_some_and(|size| !(size > 0.0 && size.is_finite())) {
            "the texel size must be greater than 0"
        } else if self.probe_spacing.is_some_and(|spacing| !(spacing > 0.0 && spacing.is_finite())) {
            "the probes' spacing must be greater than 0"
        } else if self.occlusion.is_some_and(|distance| !(distance > 0.0 && distance.is_finite())) {
            "the distance of ambient occlusion must be greater than 0"
        } else if self.page_size.is_some_and(|size| !(64..=limits::LIGHTMAP_SIDE).contains(&size)) {
            "the page size must be from 64 to 8192"
        } else if self.max_pages.is_some_and(|pages| pages == 0 || self.page_size.is_none()) {
            "a budget of pages needs a page size, and at least one page"
        } else if self.compress && self.page_size.is_some_and(|size| !size.is_multiple_of(4)) {
            "compressed pages are made of blocks of 4x4 texels, so their size must be a multiple of 4"
        } else if self.gutter.is_some_and(|gutter| !(1..=16).contains(&gutter)) {
            "the gutter must be from 1 to 16"
        } else if self.lightmap_uv_set.is_some() && self.page_size.is_some() && !self.keep_scene {
            "the file's own lightmap coordinates can be spread over pages only with --keep-scene"
        } else if self.keep_uvs && !self.keep_scene {
            "the meshes' own lightmap coordinates can be kept only with --keep-scene"
        } else if self.live && self.has_own_layout() {
            "live light lays out its own lightmap, so it excludes a kept scene, pages, a gutter, compression and the file's coordinates"
        } else if self.hemicube_size.is_some_and(|size| size < 8 || !SIZES.contains(&size)) {
            "the hemicube size must be 8, 12, 16, 24, 32, 48, 64, 96 or 128"
        } else if self.residual.is_some_and(|residual| !(1e-6..1.0).contains(&residual)) {
            "the residual must be at least 1e-6, and less than 1"
        } else {
            return Ok(());
        };
        Err(Error::Invalid(fault.into()))
    }
}
