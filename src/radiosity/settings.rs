//! What a bake spends to meet its tolerance.
//!
//! Each quality is a name for one tolerance, and has settings that were measured to meet it on whole levels. A tolerance
//! between two of them gets settings in between.

use super::form_factors::pixels::nearest_size;
use super::options::{BakeOptions, Quality, SolveMethod};

/// How large texels should be.
#[derive(Clone, Copy)]
pub enum Density {
    /// In scene units.
    TexelSize(f32),
    Texels(TexelBudget),
}

#[derive(Clone, Copy)]
pub enum ProbeDensity {
    /// In scene units.
    Spacing(f32),
    /// Probes in the layer, for each unit of the scene's complexity.
    Count(f32),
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

    fn towards(self, other: Self, fraction: f32) -> Self {
        Self([0, 1, 2].map(|place| between(self.0[place], other.0[place], fraction)))
    }

    pub fn count(self, complexity: f32) -> f32 {
        let [one, some, many] = self.0;
        // 0 for one room, 1 for 16 and 2 for 256.
        let steps = (complexity / Self::ONE_ROOM).max(1.0).log(16.0);
        if steps <= 1.0 { between(one, some, steps) } else { between(some, many, steps - 1.0) }
    }
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub density: Density,
    /// What a budget of pages has room for.
    pub most_texels: f32,
    pub hemicubes: HemicubeSettings,
    /// What a curved building gets; see [`Self::for_curves`].
    pub on_curves: HemicubeSettings,
    /// Shadow rays from a texel in a penumbra.
    pub shadow_rays: u32,
    /// The solver stops at this residual, once no small region's own is over `local_slack` times that.
    pub residual: f32,
    pub local_slack: f32,
    pub method: SolveMethod,
    pub probes: ProbeDensity,
    pub probe_hemicube_size: u32,
    /// Limits on what a wave and the solver take at once, beside that of the memory.
    pub most_wave_texels: u64,
    pub most_block_bytes: Option<u64>,
}

/// How many hemicubes there are, and how fine. Beyond the atlas, form factors depend on nothing else.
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
    /// The budget before any limit of pages. Those widths are in its texels.
    pub texels: TexelBudget,
    /// Rays to a hemicube's portals, for each of its pixels.
    pub portal_rays: f32,
    /// An element whose light has more noise than this fraction gets a finer hemicube in the final gather.
    pub tolerated_noise: f32,
}

impl HemicubeSettings {
    /// The power that the weights of the lightmap's fit are raised to. The fit blurs the light in order to average its
    /// noise, so it can be sharper where less noise is left.
    pub fn fit_sharpness(&self) -> f32 {
        /// The plain weights suit this much noise, or more.
        const USUAL_NOISE: f32 = 0.04;
        (USUAL_NOISE / self.tolerated_noise).clamp(1.0, 2.0)
    }
}

/// An estimate of noise is clamped to this fraction of the light, or a room that is lit through a keyhole would take all the time.
/// So a bake that tolerates this much has no final gather.
pub const MOST_NOISE: f32 = 0.25;

/// Where a tolerance lies among those of the three qualities.
#[derive(Clone, Copy)]
struct Grade {
    /// The coarser of the two qualities around it: 0 for `draft`, and 1 for `standard`.
    coarser: usize,
    /// How far it lies towards the next quality, on a logarithmic scale.
    fraction: f32,
}

impl Grade {
    fn of(tolerance: f32) -> Self {
        let named = [Quality::Draft, Quality::Standard, Quality::High].map(Quality::tolerance);
        let coarser = usize::from(tolerance <= named[1]);
        Self { coarser, fraction: (tolerance / named[coarser]).ln() / (named[coarser + 1] / named[coarser]).ln() }
    }

    /// A setting's value here, from those that it has at `draft`, `standard` and `high`.
    fn number(self, values: [f32; 3]) -> f32 {
        between(values[self.coarser], values[self.coarser + 1], self.fraction)
    }

    fn count(self, values: [u32; 3]) -> u32 {
        self.number(values.map(|value| value as f32)).round() as u32
    }

    fn texels(self, budgets: [TexelBudget; 3]) -> TexelBudget {
        budgets[self.coarser].towards(budgets[self.coarser + 1], self.fraction)
    }
}

/// A `fraction` of the way from one number to another, on a scale of ratios.
fn between(from: f32, to: f32, fraction: f32) -> f32 {
    if fraction == 1.0 { to } else { from * (to / from).powf(fraction) }
}

/// A lone room is far more accurate than a level, so a draft gives it fewer texels than the rule would.
const TEXELS: [TexelBudget; 3] =
    [TexelBudget([28e3, 285e3, 285e3]), TexelBudget([330e3, 1320e3, 1870e3]), TexelBudget([640e3, 2560e3, 3620e3])];
const TEXELS_ON_CURVES: [TexelBudget; 3] =
    [TexelBudget([180e3, 900e3, 1170e3]), TexelBudget([540e3, 2170e3, 3070e3]), TexelBudget([640e3, 2560e3, 3620e3])];

impl Settings {
    /// Each list has a setting's values for `draft`, `standard` and `high`. docs/performance.md has the errors that result.
    pub fn new(options: &BakeOptions) -> Self {
        /// In a draft, and with a residual that the user gave.
        const STRICT_SLACK: f32 = 5.0;
        let grade = Grade::of(options.wanted_tolerance());
        let widest_size = |sizes| options.hemicube_size.unwrap_or(grade.count(sizes));
        let least_size = |sizes| options.hemicube_size.map_or(grade.count(sizes), |size| size / 2);
        let hemicubes = HemicubeSettings {
            widest_size: widest_size([16, 24, 32]),
            least_size: least_size([4, 8, 12]),
            gradient_tolerance: grade.number([3.1, 1.95, 1.7]),
            change_tolerance: grade.number([1.4, 0.65, 0.45]),
            texels: grade.texels(TEXELS),
            portal_rays: grade.number([0.5, 1.0, 1.0]),
            tolerated_noise: grade.number([MOST_NOISE, 0.04, 0.025]),
        };
        let on_curves = HemicubeSettings {
            widest_size: widest_size([16, 32, 32]),
            least_size: least_size([4, 12, 12]),
            texels: grade.texels(TEXELS_ON_CURVES),
            tolerated_noise: grade.number([MOST_NOISE, 0.02, 0.015]),
            ..hemicubes
        };
        let probe_count = ProbeDensity::Count(grade.number([6.0, 14.0, 28.0]));
        let most_texels = options.most_texels();
        Self {
            density: options
                .texel_size
                .map_or(Density::Texels(hemicubes.texels.at_most(most_texels)), Density::TexelSize),
            most_texels,
            hemicubes,
            on_curves,
            shadow_rays: grade.count([24, 72, 192]),
            residual: options.residual.unwrap_or(grade.number([5e-3, 3e-4, 5e-5])),
            local_slack: if options.residual.is_some() {
                STRICT_SLACK
            } else {
                grade.number([STRICT_SLACK, 20.0, 40.0])
            },
            method: options.method,
            probes: options.probe_spacing.map_or(probe_count, ProbeDensity::Spacing),
            probe_hemicube_size: nearest_size(grade.number([8.0, 12.0, 16.0])),
            most_wave_texels: u64::MAX,
            most_block_bytes: None,
        }
    }

    pub fn has_final_gather(&self) -> bool {
        self.hemicubes.tolerated_noise < MOST_NOISE
    }

    /// `None` if their size was given.
    pub fn with_half_the_texels(&self) -> Option<Self> {
        let within_half_the_pages = Self { most_texels: self.most_texels / 2.0, ..*self };
        let halved = within_half_the_pages.with_each_budget(|budget| TexelBudget(budget.0.map(|count| count / 2.0)));
        matches!(self.density, Density::Texels(_)).then_some(halved)
    }

    /// With at most `factor` times the texels that a scene of this complexity would get.
    pub fn with_texels_within(&self, factor: f32, complexity: f32) -> Self {
        self.with_each_budget(|budget| budget.at_most(factor * budget.count(complexity)))
    }

    /// For a scene of which this share is curved and indoors; see `Survey::curved_share`.
    ///
    /// On a vault or a column the light turns with the normal, so it changes from texel to texel even far from any edge.
    /// At equal settings such a building has twice the error of one with flat walls.
    pub fn for_curves(&self, curved_share: f32) -> Self {
        /// A room's furniture stays below the first share. An arcade reaches the second.
        const SHARES: [f32; 2] = [0.15, 0.25];
        let fraction = ((curved_share - SHARES[0]) / (SHARES[1] - SHARES[0])).clamp(0.0, 1.0);
        let (flat, curved) = (self.hemicubes, self.on_curves);
        let size = |from: u32, to: u32| between(from as f32, to as f32, fraction).round() as u32;
        self.with_hemicubes(HemicubeSettings {
            widest_size: size(flat.widest_size, curved.widest_size),
            least_size: size(flat.least_size, curved.least_size),
            texels: flat.texels.towards(curved.texels, fraction),
            tolerated_noise: between(flat.tolerated_noise, curved.tolerated_noise, fraction),
            ..flat
        })
    }

    fn with_each_budget(&self, change: impl Fn(TexelBudget) -> TexelBudget) -> Self {
        let changed = |own: HemicubeSettings| HemicubeSettings { texels: change(own.texels), ..own };
        Self { on_curves: changed(self.on_curves), ..self.with_hemicubes(changed(self.hemicubes)) }
    }

    /// The lightmap's texels follow, unless their size was given.
    fn with_hemicubes(&self, hemicubes: HemicubeSettings) -> Self {
        let density = match self.density {
            Density::Texels(_) => Density::Texels(hemicubes.texels.at_most(self.most_texels)),
            given => given,
        };
        Self { density, hemicubes, ..*self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_texels_are_halved_with_or_without_a_budget_of_pages() {
        let texels = |settings: &Settings| match settings.density {
            Density::Texels(budget) => budget.count(500.0),
            Density::TexelSize(_) => unreachable!(),
        };
        for max_pages in [None, Some(1)] {
            let whole = Settings::new(&BakeOptions { max_pages, page_size: Some(512), ..BakeOptions::default() });
            let ratio = texels(&whole.with_half_the_texels().unwrap()) / texels(&whole);
            assert!((ratio - 0.5).abs() < 1e-4, "{max_pages:?}: {ratio}");
        }
    }
}
