//! Lays rectangles out on pages of a chosen size, or on one that just holds them.

use glam::UVec2;

use crate::radiosity::BakeOptions;
use crate::radiosity::atlas::Chart;
use crate::radiosity::atlas::pack::{pack, pack_pages};
use crate::scene::Pages;
use crate::{Error, Result, limits};

/// The longest that a rectangle may be, with its gutters.
pub fn longest_side(options: &BakeOptions) -> u32 {
    options.page_size.unwrap_or(limits::LIGHTMAP_SIDE)
}

/// Moves each chart to its place in the image that holds all the pages.
pub fn arrange(charts: &mut [Chart], options: &BakeOptions) -> Result<Pages> {
    let (size, numbers) = match options.page_size.map(UVec2::splat) {
        Some(size) => (size, pack_pages(charts, size)),
        None => (pack(charts), vec![0; charts.len()]),
    };
    move_onto(Pages { size, count: 1 + numbers.iter().max().unwrap_or(&0) }, charts, &numbers)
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

/// The atlas's own charts, with the gutters that are asked for, and none larger than a page.
pub fn refit(charts: &[Chart], options: &BakeOptions) -> Vec<Chart> {
    let refit = |chart: &Chart| {
        let gutter = options.gutter.unwrap_or(chart.gutter);
        Chart { gutter, ..chart.resized(chart.size.min(UVec2::splat(longest_side(options) - 2 * gutter))) }
    };
    let fitted: Vec<_> = charts.iter().map(refit).collect();
    warn_of_coarsening(charts.iter().zip(&fitted).filter(|(old, new)| old.size != new.size).count(), "charts");
    fitted
}

pub fn warn_of_coarsening(count: usize, things: &str) {
    if count > 0 {
        log::warn!("to fit on a page, {count} of the {things} got coarser texels; a larger --page-size keeps them");
    }
}
