//! Packs the atlases' own charts anew, by their shapes, for a lightmap that has pages, gutters or blocks.

use glam::{UVec2, Vec2, Vec4};
use rayon::prelude::*;

use super::footprint::Footprint;
use super::nesting::{Nest, Spot};
use super::pages::{self, Rules};
use super::viewers::{self, Sight};
use crate::Result;
use crate::radiosity::BakeOptions;
use crate::radiosity::atlas::{Atlas, Chart};
use crate::scene::Pages;
use crate::world::World;

/// One of an atlas's charts, with its triangles.
pub struct ChartShape {
    chart: Chart,
    is_unseen: bool,
    /// From 0 to 1 between the centres of its rectangle's outermost texels.
    triangles: Vec<[Vec2; 3]>,
}

impl ChartShape {
    pub fn all_of(world: &World, atlas: &Atlas) -> Vec<Self> {
        let bare =
            |(&chart, sight): (&Chart, Sight)| Self { chart, is_unseen: sight != Sight::Likely, triangles: Vec::new() };
        let mut all: Vec<_> = atlas.charts.iter().zip(viewers::sight_of_charts(world, atlas)).map(bare).collect();
        for side in atlas.surfaces.sides() {
            let Some(own) = all.get_mut(atlas.chart_of_side[side as usize] as usize) else { continue };
            let unit_square = own.chart.resized(UVec2::splat(2));
            own.triangles.push(atlas.surfaces.corners(side).map(|corner| unit_square.place(corner) - 0.5));
        }
        all
    }

    fn texels(&self) -> Vec2 {
        (self.chart.size - 1).as_vec2()
    }

    fn footprint(&self, rules: Rules) -> Footprint {
        let size = rules.chart_size(self.texels(), self.is_unseen);
        let in_texels = |corners: &[Vec2; 3]| corners.map(|corner| 0.5 + corner * (size - 1).as_vec2());
        Footprint::of(self.triangles.iter().map(in_texels), size, rules.gutter_of(size, self.is_unseen))
    }

    /// Its chart in a rectangle of `size`, at a spot of its page.
    fn chart_at(&self, spot: Spot, size: UVec2) -> Chart {
        let [across, down] = self.chart.resized(size).rows;
        let origin = spot.place(Vec2::ZERO, size);
        let [along_x, along_y] = Vec2::AXES.map(|axis| spot.place(axis, size) - origin);
        let rows = [0, 1].map(|axis| across * along_x[axis] + down * along_y[axis] + Vec4::W * origin[axis]);
        Chart { rows, corner: spot.corner, size: spot.turn.size_of(size), ..self.chart }
    }
}

/// The charts on their pages.
struct PagedCharts {
    charts: Vec<Chart>,
    page_numbers: Vec<u32>,
    pages: Pages,
    /// So many were made smaller to fit a page.
    coarsened: usize,
}

/// Returns each chart where it lies in the image that holds all the pages.
pub fn refit(shapes: &[ChartShape], options: &BakeOptions) -> Result<(Vec<Chart>, Pages)> {
    let packing = pages::within_budget(options, |rules| Ok(pack(shapes, rules, options)), |own| own.pages.count)?;
    let PagedCharts { mut charts, page_numbers, pages, coarsened } = packing;
    pages::warn_of_coarsening(coarsened, "charts");
    pages::move_onto(pages, &mut charts, &page_numbers)?;
    Ok((charts, pages))
}

fn pack(shapes: &[ChartShape], rules: Rules, options: &BakeOptions) -> PagedCharts {
    let footprints: Vec<_> = shapes.par_iter().map(|own| own.footprint(rules)).collect();
    let nest = Nest::new(&footprints, rules.cell);
    let (spots, size) = match options.page_size {
        Some(side) => (nest.on_pages(side), UVec2::splat(side)),
        None => {
            let (spots, size) = nest.in_a_rectangle(rules.longest_side);
            // Block compression wants multiples of four.
            (spots, size.map(|side| side.next_multiple_of(4)))
        }
    };
    let page_numbers: Vec<_> = spots.iter().map(|spot| spot.page).collect();
    let sized = || shapes.iter().zip(footprints.iter().map(|footprint| footprint.size));
    let is_coarsened = |(own, size): &(&ChartShape, UVec2)| {
        !own.is_unseen && (own.texels() / rules.coarsening).cmpge(size.as_vec2()).any()
    };
    PagedCharts {
        charts: sized().zip(spots).map(|((own, size), spot)| own.chart_at(spot, size)).collect(),
        pages: Pages { size, count: 1 + page_numbers.iter().max().unwrap_or(&0) },
        page_numbers,
        coarsened: sized().filter(is_coarsened).count(),
    }
}
