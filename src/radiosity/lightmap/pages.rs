//! How charts are sized for pages, and how a budget of pages is met.

use glam::{UVec2, Vec2};

use crate::blocks;
use crate::radiosity::BakeOptions;
use crate::radiosity::atlas::Chart;
use crate::radiosity::atlas::pack::{pack_pages, pack_tightly};
use crate::scene::Pages;
use crate::{Error, Result, limits};

/// Beyond this coarsening, every chart has long been as small as it can be.
const MOST_COARSENING: f32 = 4096.0;
/// In texels. Around narrower charts, gutters would take more of a page than the charts do, so they get one only on request.
const LEAST_SIDE_WITH_A_GUTTER: u32 = 10;
/// The texels of a chart that nobody can see are this many times as wide.
const UNSEEN_COARSENING: f32 = 4.0;
/// Each halves the gap between a coarsening that is too little and one that is enough.
const BISECTIONS: u32 = 4;

/// What charts must keep to.
#[derive(Clone, Copy)]
pub struct Rules {
    /// The longest that a rectangle may be, with its gutters.
    pub longest_side: u32,
    /// No two charts share a square of so many texels a side.
    pub cell: u32,
    /// The factor on the width that texels should have.
    pub coarsening: f32,
    /// Whether a mesh's own coordinates are used in spite of their faults.
    pub keeps_own_uvs: bool,
    gutter: Option<u32>,
}

impl Rules {
    pub fn new(options: &BakeOptions) -> Self {
        Self {
            longest_side: options.page_size.unwrap_or(limits::LIGHTMAP_SIDE),
            cell: if options.compress { blocks::SIDE as u32 } else { 1 },
            coarsening: 1.0,
            keeps_own_uvs: options.keep_uvs,
            // Charts start on blocks, which leaves room for a gutter around even the smallest.
            gutter: options.gutter.or(options.compress.then_some(1)),
        }
    }

    pub fn widest_gutter(self) -> u32 {
        self.gutter.unwrap_or(1)
    }

    /// The size of a chart's rectangle, whose corners are texels' centres. The surface is so many `texels` long and wide.
    pub fn chart_size(self, texels: Vec2, is_unseen: bool) -> UVec2 {
        let texels = texels / self.coarsening;
        // Most unseen charts come down to one texel. A large one keeps a few, in case a viewer does get there.
        let intervals =
            if is_unseen { (texels / UNSEEN_COARSENING).floor() } else { (texels - 0.01).ceil().max(Vec2::ONE) };
        (intervals.as_uvec2() + 1).min(UVec2::splat(self.longest_side - 2 * self.widest_gutter()))
    }

    /// Bilinear filtering reads no texel beyond a chart. A gutter is for engines that sample a little outside a triangle.
    pub fn gutter_of(self, size: UVec2, is_unseen: bool) -> u32 {
        if is_unseen { 0 } else { self.gutter.unwrap_or((size.min_element() >= LEAST_SIDE_WITH_A_GUTTER).into()) }
    }
}

/// The finest layout that takes no more pages than the `options` allow. `lay_out` makes one, and `pages_of` counts those.
pub fn within_budget<T>(
    options: &BakeOptions,
    lay_out: impl Fn(Rules) -> Result<T>,
    pages_of: impl Fn(&T) -> u32,
) -> Result<T> {
    let coarsened = |coarsening: f32| lay_out(Rules { coarsening, ..Rules::new(options) });
    let mut layout = coarsened(1.0)?;
    let Some(most_pages) = options.max_pages else { return Ok(layout) };
    let mut too_little = 1.0;
    let mut enough = 1.0;
    while let pages = pages_of(&layout)
        && pages > most_pages
    {
        if enough > MOST_COARSENING {
            let cause = format!("even at their smallest, the charts take {pages} pages");
            return Err(Error::Invalid(format!("{cause}; give a larger --max-pages or --page-size")));
        }
        too_little = enough;
        enough *= (pages as f32 / most_pages as f32).sqrt().max(1.4);
        layout = coarsened(enough)?;
    }
    let bisections = if enough > 1.0 { BISECTIONS } else { 0 };
    for _ in 0..bisections {
        let between = (too_little * enough).sqrt();
        let finer = coarsened(between)?;
        if pages_of(&finer) <= most_pages {
            (layout, enough) = (finer, between);
        } else {
            too_little = between;
        }
    }
    Ok(layout)
}

/// Packs the charts' rectangles, and returns the number of each one's page.
pub fn pack_rectangles(charts: &mut [Chart], options: &BakeOptions) -> (Pages, Vec<u32>) {
    let (size, numbers) = match options.page_size.map(UVec2::splat) {
        Some(size) => (size, pack_pages(charts, size)),
        None => (pack_tightly(charts), vec![0; charts.len()]),
    };
    (Pages { size, count: 1 + numbers.iter().max().unwrap_or(&0) }, numbers)
}

/// Moves each chart to its place in the image that holds all the pages.
pub fn arrange(charts: &mut [Chart], options: &BakeOptions) -> Result<Pages> {
    let (pages, numbers) = pack_rectangles(charts, options);
    move_onto(pages, charts, &numbers)
}

/// Moves each chart from its place on the page that has its number to its place in the image.
pub fn move_onto(pages: Pages, charts: &mut [Chart], numbers: &[u32]) -> Result<Pages> {
    if !pages.is_within_limits() {
        let (count, side) = (limits::PAGES, limits::LIGHTMAP_SIDE);
        return Err(Error::Invalid(format!(
            "the lightmap would exceed {count} pages, or {side}x{side} in all; give a larger --texel-size or --page-size"
        )));
    }
    charts.iter_mut().zip(numbers).for_each(|(chart, &page)| chart.move_to(chart.corner + pages.corner(page)));
    Ok(pages)
}

pub fn warn_of_coarsening(count: usize, things: &str) {
    if count > 0 {
        log::warn!("to fit on a page, {count} of the {things} got coarser texels; a larger --page-size keeps them");
    }
}
