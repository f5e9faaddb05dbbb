//! Places the charts of all tiles' atlases in the lightmap, and finds the seams between tiles.

use rustc_hash::FxHashMap;

use super::pages;
use super::refit::{ChartShape, refit};
use crate::Result;
use crate::geometry::weld_within;
use crate::radiosity::BakeOptions;
use crate::radiosity::atlas::Chart;
use crate::radiosity::atlas::seams::{Border, Seam, Seams};
use crate::radiosity::tiles::Tiles;
use crate::scene::Pages;

/// The charts of all tiles' atlases, where they lie in the lightmap.
pub struct CutCharts {
    all: Vec<Chart>,
    /// Each tile's first, and one more for the end.
    firsts: Vec<usize>,
    /// Whether they are packed by their shapes, and may have other sizes than in their atlases.
    pub are_refitted: bool,
    /// Those between tiles.
    pub seams: Seams,
}

impl CutCharts {
    pub fn new(tiles: &Tiles, options: &BakeOptions) -> Result<(Self, Pages)> {
        let are_refitted = options.refits_charts();
        let mut all = Vec::new();
        let mut shapes = Vec::new();
        let mut firsts = vec![0];
        let mut borders = Vec::new();
        for index in tiles.indices() {
            let atlas = tiles.atlas(index)?;
            borders.extend(
                atlas.borders.iter().map(|border| Border { chart: all.len() as u32 + border.chart, ..*border }),
            );
            all.extend(&atlas.charts);
            firsts.push(all.len());
            if are_refitted {
                shapes.extend(ChartShape::all_of(tiles.world, &atlas));
            }
        }
        let pages;
        if are_refitted {
            (all, pages) = refit(&shapes, options)?;
        } else {
            pages = pages::arrange(&mut all, options)?;
        }
        let seams = Seams::without_gutters(pages.image_size(), &all, &paired(&borders, tiles.world.ray_offset));
        Ok((Self { all, firsts, are_refitted, seams }, pages))
    }

    pub fn of_tile(&self, index: usize) -> &[Chart] {
        &self.all[self.firsts[index]..self.firsts[index + 1]]
    }
}

/// The seams of which two tiles each have a half. The two run between the same ends, in opposite directions.
fn paired(borders: &[Border], tolerance: f32) -> Vec<Seam> {
    let points = weld_within(&Vec::from_iter(borders.iter().flat_map(|border| border.ends)), tolerance);
    let mut unpaired = FxHashMap::default();
    let mut seams = Vec::new();
    for (border, &[from, to]) in borders.iter().zip(points.as_chunks().0) {
        let is_back = border.side % 2 == 1;
        match unpaired.remove(&(to, from, is_back)) {
            Some(other) => seams.push(Seam { charts: [other, border.chart], ends: border.ends }),
            None => _ = unpaired.insert((from, to, is_back), border.chart),
        }
    }
    seams
}
