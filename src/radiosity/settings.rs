//! What each quality spends.

use std::path::PathBuf;
use std::time::Duration;

use super::form_factors::pixels::SIZES;
use super::probes::ProbeDensity;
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
    /// Whether the commands keep the sky's light apart at this quality, even if no light group is named.
    pub(crate) fn keeps_sky_apart(self) -> bool {
        self != Self::Draft
    }
}

/// A quality, or settings between two.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Effort {
    quality: Quality,
    /// Of the way from the quality before it.
    fraction: f32,
}

impl Effort {
    pub const fn of(quality: Quality) -> Self {
        Self::towards(quality, 1.0)
    }

    pub const fn towards(quality: Quality, fraction: f32) -> Self {
        Self { quality, fraction }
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
    /// It sets all that is left at `None`.
    pub quality: Quality,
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
    /// With this, the result is the best that takes about so long, from a draft up to the `quality`. A draft is always
    /// finished.
    pub time_limit: Option<Duration>,
    /// It stands in for the `quality` on the way there.
    pub(crate) effort: Option<Effort>,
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
    fn most_texels(&self) -> f32 {
        /// About this much of a page lies under exposed faces.
        const FILL: f32 = 0.5;
        let of_budget = |(pages, side): (u32, u32)| FILL * pages as f32 * (side as f32).powi(2);
        self.max_pages.zip(self.page_size).map_or(f32::INFINITY, of_budget)
    }

    pub(super) fn check(&self) -> Result<()> {
        let fault = if self.texel_size.is_some_and(|size| !(size > 0.0 && size.is_finite())) {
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

/// How large texels should be.
#[derive(Clone, Copy)]
pub enum Density {
    /// In scene units.
    TexelSize(f32),
    Texels(TexelBudget),
}

/// About how many texels the exposed surface gets, in a scene as complex as 1, 16 and 256 rooms.
///
/// A lightmap's error goes with its texels' area over the free path's square, which is complexity over count. The time
/// goes with the count. Their weighted sum is least where the count follows the root of the complexity. Beyond sixteen
/// rooms, memory counts for more than time.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct TexelBudget(pub [f32; 3]);

impl TexelBudget {
    /// The complexity of one bare room; see `Survey::complexity`.
    const ONE_ROOM: f32 = 30.0;

    fn at_most(self, most: f32) -> Self {
        Self(self.0.map(|count| count.min(most)))
    }

    pub fn count(self, complexity: f32) -> f32 {
        let ([one, some, many], steps) = (self.0, (complexity / Self::ONE_ROOM).max(1.0).log(16.0));
        one * (some / one).powf(steps.min(1.0)) * (many / some).powf((steps - 1.0).max(0.0))
    }
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub density: Density,
    /// What a budget of pages has room for.
    pub most_texels: f32,
    pub hemicubes: HemicubeSettings,
    /// The next quality's, which curved buildings borrow from; see [`Self::for_curves`].
    pub finer_hemicubes: HemicubeSettings,
    /// Shadow rays from a texel in a penumbra.
    pub shadow_rays: u32,
    pub residual: f32,
    pub method: SolveMethod,
    pub probes: ProbeDensity,
    pub probe_hemicube_size: u32,
    /// Limits on what a wave and the solver take at once, beside that of the memory.
    pub most_wave_texels: u64,
    pub most_block_bytes: Option<u64>,
}

/// All that form factors depend on, beyond the atlas.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct HemicubeSettings {
    /// Pixels across the hemicube of one of the widest elements. Narrower ones get fewer.
    pub widest_size: u32,
    /// Pixels across the smallest hemicube on an exposed surface.
    pub least_size: u32,
    /// An element is refined if its estimated error, times its width in texels, exceeds one of these; see `Oracle`.
    pub gradient_tolerance: f32,
    pub change_tolerance: f32,
    /// The quality's own, whose texels those widths are in.
    pub texels: TexelBudget,
    /// Rays to a hemicube's portals, for each of its pixels.
    pub portal_rays: f32,
}

impl HemicubeSettings {
    fn of(quality: Quality, options: &BakeOptions) -> Self {
        let (texels, [widest_size, least_size], [gradient_tolerance, change_tolerance], portal_rays) = match quality {
            // A lone room is far more accurate than a level, so a draft can spare it more.
            Quality::Draft => ([28e3, 285e3, 285e3], [16, 4], [3.1, 1.4], 0.5),
            Quality::Standard => ([330e3, 1320e3, 1870e3], [24, 8], [1.95, 0.65], 1.0),
            Quality::High => ([640e3, 2560e3, 3620e3], [32, 12], [1.7, 0.45], 1.0),
        };
        let (widest_size, least_size) =
            options.hemicube_size.map_or((widest_size, least_size), |size| (size, size / 2));
        Self { widest_size, least_size, gradient_tolerance, change_tolerance, texels: TexelBudget(texels), portal_rays }
    }

    fn eased_towards(self, other: &Self, ease: Ease) -> Self {
        Self {
            widest_size: ease.count(self.widest_size, other.widest_size),
            least_size: ease.count(self.least_size, other.least_size),
            gradient_tolerance: ease.number(self.gradient_tolerance, other.gradient_tolerance),
            change_tolerance: ease.number(self.change_tolerance, other.change_tolerance),
            texels: TexelBudget([0, 1, 2].map(|place| ease.number(self.texels.0[place], other.texels.0[place]))),
            portal_rays: ease.number(self.portal_rays, other.portal_rays),
        }
    }

    fn with_half_the_texels(self) -> Self {
        Self { texels: TexelBudget(self.texels.0.map(|count| count / 2.0)), ..self }
    }
}

/// A fraction of the way from one number to another, on a scale of ratios.
#[derive(Clone, Copy)]
struct Ease(f32);

impl Ease {
    fn number(self, from: f32, to: f32) -> f32 {
        from * (to / from).powf(self.0)
    }

    fn count(self, from: u32, to: u32) -> u32 {
        self.number(from as f32, to as f32).round() as u32
    }
}

impl Settings {
    pub fn new(options: &BakeOptions) -> Self {
        let Effort { quality, fraction } = options.effort.unwrap_or(Effort::of(options.quality));
        let before = if quality == Quality::High { Quality::Standard } else { Quality::Draft };
        Self::of(quality, options).eased_towards(&Self::of(before, options), Ease(1.0 - fraction))
    }

    /// `None` if their size was given.
    pub fn with_half_the_texels(&self) -> Option<Self> {
        let finer_hemicubes = self.finer_hemicubes.with_half_the_texels();
        let halved = Self { finer_hemicubes, ..self.with_hemicubes(self.hemicubes.with_half_the_texels()) };
        matches!(self.density, Density::Texels(_)).then_some(halved)
    }

    /// For a scene of which this share is curved and indoors; see `Survey::curved_share`.
    ///
    /// On a vault or a column the light turns with the normal, so it changes from texel to texel even far from any edge.
    /// At equal settings such a building has twice the error of one with flat walls. So it gets the next quality's
    /// hemicubes, if there is one, and most of its texels. Its tolerances and portal rays would add time and error.
    pub fn for_curves(&self, curved_share: f32) -> Self {
        /// A room's furniture stays below the first share. An arcade reaches the second.
        const SHARES: [f32; 2] = [0.15, 0.25];
        const MOST_OF_THE_WAY: f32 = 0.75;
        let part = ((curved_share - SHARES[0]) / (SHARES[1] - SHARES[0])).clamp(0.0, 1.0);
        if part == 0.0 {
            return *self;
        }
        let eased = |fraction: f32| self.hemicubes.eased_towards(&self.finer_hemicubes, Ease(fraction));
        let HemicubeSettings { widest_size, least_size, .. } = eased(part);
        let texels = eased(MOST_OF_THE_WAY * part).texels;
        self.with_hemicubes(HemicubeSettings { widest_size, least_size, texels, ..self.hemicubes })
    }

    /// With at most `factor` times the texels that a scene of this complexity would get.
    pub fn with_texels_within(&self, factor: f32, complexity: f32) -> Self {
        let limited = |own: HemicubeSettings| {
            let most = factor * own.texels.count(complexity);
            HemicubeSettings { texels: own.texels.at_most(most), ..own }
        };
        Self { finer_hemicubes: limited(self.finer_hemicubes), ..self.with_hemicubes(limited(self.hemicubes)) }
    }

    /// The texels follow, unless their size was given.
    fn with_hemicubes(&self, hemicubes: HemicubeSettings) -> Self {
        let density = match self.density {
            Density::Texels(_) => Density::Texels(hemicubes.texels.at_most(self.most_texels)),
            given => given,
        };
        Self { density, hemicubes, ..*self }
    }

    /// The probes stay.
    fn eased_towards(self, other: &Self, ease: Ease) -> Self {
        Self {
            finer_hemicubes: self.finer_hemicubes.eased_towards(&other.finer_hemicubes, ease),
            shadow_rays: ease.count(self.shadow_rays, other.shadow_rays),
            residual: ease.number(self.residual, other.residual),
            ..self.with_hemicubes(self.hemicubes.eased_towards(&other.hemicubes, ease))
        }
    }

    /// docs/performance.md has the errors that result.
    fn of(quality: Quality, options: &BakeOptions) -> Self {
        let (shadow_rays, residual) = match quality {
            Quality::Draft => (24, 5e-3),
            Quality::Standard => (72, 3e-4),
            Quality::High => (192, 5e-5),
        };
        let (probes, probe_hemicube_size) = match quality {
            Quality::Draft => (6.0, 8),
            Quality::Standard => (14.0, 12),
            Quality::High => (28.0, 16),
        };
        let hemicubes = HemicubeSettings::of(quality, options);
        let next = if quality == Quality::Draft { Quality::Standard } else { Quality::High };
        Self {
            density: options.texel_size.map_or(Density::Texels(hemicubes.texels), Density::TexelSize),
            most_texels: options.most_texels(),
            hemicubes,
            finer_hemicubes: HemicubeSettings::of(next, options),
            shadow_rays,
            residual: options.residual.unwrap_or(residual),
            method: options.method,
            probes: options.probe_spacing.map_or(ProbeDensity::Count(probes), ProbeDensity::Spacing),
            probe_hemicube_size,
            most_wave_texels: u64::MAX,
            most_block_bytes: None,
        }
    }
}
