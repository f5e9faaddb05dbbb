//! Packs charts by their shapes, so that small ones lie in the notches and the holes of large ones.
//!
//! The largest go first. Each is tried in its four turns, and takes the free place that ends highest up. Rows are sets of
//! bits, so a whole row of places is tried at once.

use std::cmp::Reverse;

use glam::{UVec2, Vec2};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::footprint::{Footprint, Outline, Run, Turn};

/// Charts of one texel are packed as squares of this side, since a block for each would be a waste.
const POOL_SIDE: u32 = 4;
/// A rectangle is tried with room for so many times its charts' area in a square, and the smallest result is kept.
const SLACKS: [f64; 4] = [1.08, 1.0, 1.2, 1.4];
/// With more charts, the last rows waste too little for a second try to pay.
const MOST_CHARTS_TO_RETRY: usize = 2000;

/// Where a chart was put.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spot {
    pub page: u32,
    /// Of its turned rectangle, without the gutter.
    pub corner: UVec2,
    pub turn: Turn,
}

impl Spot {
    /// From a point of the chart's own rectangle, which has this `size`, to its page. Both are in texels.
    pub fn place(self, point: Vec2, size: UVec2) -> Vec2 {
        self.corner.as_vec2() + self.turn.point(point, size)
    }
}

/// A chart, or a pool of those that are one texel each.
struct Piece {
    /// Their places among the footprints.
    charts: Vec<usize>,
    is_pool: bool,
    gutter: u32,
    /// One for each turn that gives a new one.
    outlines: Vec<(Turn, Outline)>,
}

/// Charts that are ready to be packed.
pub struct Nest {
    /// The largest first.
    pieces: Vec<Piece>,
    chart_count: usize,
    /// No two pieces share a square of so many texels a side.
    cell: u32,
}

impl Nest {
    pub fn new(footprints: &[Footprint], cell: u32) -> Self {
        let (single, larger): (Vec<_>, Vec<_>) =
            (0..footprints.len()).partition(|&chart| footprints[chart].size == UVec2::ONE);
        let alone = larger.par_iter().map(|&chart| Piece::new(vec![chart], &footprints[chart], cell));
        let mut pieces: Vec<_> = alone.collect();
        for charts in single.chunks(POOL_SIDE.pow(2) as usize) {
            let count = charts.len() as u32;
            let square = Footprint::rectangle(UVec2::new(count.min(POOL_SIDE), count.div_ceil(POOL_SIDE)), 0);
            let outlines = vec![(Turn::default(), square.outline(Turn::default(), cell))];
            pieces.push(Piece { charts: charts.into(), is_pool: true, gutter: 0, outlines });
        }
        pieces.sort_by_key(|piece| Reverse(piece.size().element_product()));
        Self { pieces, chart_count: footprints.len(), cell }
    }

    /// Packs them into a rectangle that is about square, and no wider than `widest`, which every chart must fit.
    /// Also returns its size.
    pub fn in_a_rectangle(&self, widest: u32) -> (Vec<Spot>, UVec2) {
        let area: u64 = self.pieces.iter().map(|piece| piece.outlines[0].1.area()).sum();
        let least_width = self.pieces.iter().map(|piece| piece.size().max_element()).max().unwrap_or(1);
        let tries = if self.pieces.len() > MOST_CHARTS_TO_RETRY { 1 } else { SLACKS.len() };
        let width = |slack: &f64| ((slack * area as f64).sqrt().ceil() as u32).min(widest / self.cell).max(least_width);
        let mut widths: Vec<_> = SLACKS[..tries].iter().map(width).collect();
        widths.dedup();
        let packings = widths.into_iter().map(|width| self.pack(UVec2::new(width, u32::MAX)));
        packings.min_by_key(|(_, size)| (size.y > widest, size.as_u64vec2().element_product())).unwrap_or_default()
    }

    /// Packs them onto square pages, which every chart must fit.
    pub fn on_pages(&self, side: u32) -> Vec<Spot> {
        self.pack(UVec2::splat(side / self.cell)).0
    }

    /// `page` is in cells. Also returns how far the charts reach, in texels.
    fn pack(&self, page: UVec2) -> (Vec<Spot>, UVec2) {
        let mut sheet = Sheet::new(page);
        let mut spots = vec![Spot::default(); self.chart_count];
        let mut reach = UVec2::ONE;
        for piece in &self.pieces {
            let (turn, outline, at) = sheet.best_place(&piece.outlines);
            sheet.take(outline, at);
            reach = reach.max(at + outline.size);
            let corner = at.with_y(at.y % page.y) * self.cell + piece.gutter;
            for (number, &chart) in (0..).zip(&piece.charts) {
                let in_pool =
                    if piece.is_pool { UVec2::new(number % POOL_SIDE, number / POOL_SIDE) } else { UVec2::ZERO };
                spots[chart] = Spot { page: at.y / page.y, corner: corner + in_pool, turn };
            }
        }
        (spots, reach * self.cell)
    }
}

impl Piece {
    fn new(charts: Vec<usize>, footprint: &Footprint, cell: u32) -> Self {
        let mut outlines: Vec<(Turn, Outline)> = Vec::new();
        for turn in Turn::ALL {
            let outline = footprint.outline(turn, cell);
            if outlines.iter().all(|(_, earlier)| *earlier != outline) {
                outlines.push((turn, outline));
            }
        }
        Self { charts, is_pool: false, gutter: footprint.gutter, outlines }
    }

    /// In cells, before it is turned.
    fn size(&self) -> UVec2 {
        self.outlines[0].1.size
    }
}

/// The free cells of all pages, which lie one below another without end.
struct Sheet {
    page: UVec2,
    /// As far down as any cell is taken.
    rows: Vec<Row>,
    /// For each size of outline, the row in which the last search for one ended. Shapes of one size are much alike, so
    /// the next search starts there.
    first_rows: FxHashMap<UVec2, u32>,
}

#[derive(Clone)]
struct Row {
    free: Bits,
    longest_gap: u32,
}

impl Sheet {
    fn new(page: UVec2) -> Self {
        Self { page, rows: Vec::new(), first_rows: FxHashMap::default() }
    }

    /// The first outline must fit a page.
    fn best_place<'a>(&mut self, outlines: &'a [(Turn, Outline)]) -> (Turn, &'a Outline, UVec2) {
        let mut best = (outlines[0].0, &outlines[0].1, UVec2::ZERO);
        let mut least_bottom = u32::MAX;
        let page = self.page;
        for (turn, outline) in outlines.iter().filter(|(_, outline)| outline.size.cmple(page).all()) {
            let first_row = self.first_rows.get(&outline.size).copied().unwrap_or(0);
            let end_row = least_bottom.saturating_sub(outline.size.y);
            let found = (first_row..end_row).find_map(|y| Some(UVec2::new(self.first_column(outline, y)?, y)));
            if let Some(at) = found {
                best = (*turn, outline, at);
                least_bottom = at.y + outline.size.y;
            }
        }
        for (_, outline) in outlines {
            self.first_rows.insert(outline.size, least_bottom.saturating_sub(outline.size.y));
        }
        best
    }

    /// The leftmost place at which an outline fits with its top in row `y`.
    fn first_column(&self, outline: &Outline, y: u32) -> Option<u32> {
        let row_of = |run: &Run| self.rows.get((y + run.row) as usize);
        let crosses_pages = outline.size.y > self.page.y - y % self.page.y;
        let is_too_long = |run: &Run| row_of(run).is_some_and(|row| row.longest_gap < run.length);
        if crosses_pages || outline.runs.iter().any(is_too_long) {
            return None;
        }
        let mut columns = Bits::ones(self.page.x - outline.size.x + 1);
        for (run, row) in outline.runs.iter().filter_map(|run| Some((run, row_of(run)?))) {
            columns.keep_where(&row.free.starts_of_runs(run.length), run.start);
            columns.first()?;
        }
        columns.first()
    }

    fn take(&mut self, outline: &Outline, at: UVec2) {
        let empty = Row { free: Bits::ones(self.page.x), longest_gap: self.page.x };
        self.rows.resize(self.rows.len().max((at.y + outline.size.y) as usize), empty);
        for run in &outline.runs {
            self.rows[(at.y + run.row) as usize].free.clear(at.x + run.start..at.x + run.start + run.length);
        }
        for row in &mut self.rows[at.y as usize..][..outline.size.y as usize] {
            row.longest_gap = row.free.longest_run();
        }
    }
}

/// A set of columns. All beyond its words are absent.
#[derive(Clone)]
struct Bits(Vec<u64>);

impl Bits {
    fn ones(count: u32) -> Self {
        let word = |first: u32| u64::MAX >> (first + u64::BITS).saturating_sub(count);
        Self((0..count).step_by(u64::BITS as usize).map(word).collect())
    }

    fn clear(&mut self, columns: std::ops::Range<u32>) {
        columns.for_each(|column| self.0[(column / u64::BITS) as usize] &= !(1 << (column % u64::BITS)));
    }

    fn first(&self) -> Option<u32> {
        let index = self.0.iter().position(|&word| word != 0)?;
        Some(index as u32 * u64::BITS + self.0[index].trailing_zeros())
    }

    /// The word that starts `offset` columns after the one with this `index`.
    fn shifted_word(&self, index: usize, offset: u32) -> u64 {
        let word = |index: usize| u128::from(self.0.get(index).copied().unwrap_or(0));
        let first = index + (offset / u64::BITS) as usize;
        ((word(first + 1) << u64::BITS | word(first)) >> (offset % u64::BITS)) as u64
    }

    /// Keeps each column for which `other` has the one `offset` further on.
    fn keep_where(&mut self, other: &Self, offset: u32) {
        self.0.iter_mut().enumerate().for_each(|(index, word)| *word &= other.shifted_word(index, offset));
    }

    /// The columns from which on `length` are all present. Each step doubles the length that is known.
    fn starts_of_runs(&self, length: u32) -> Self {
        let mut starts = self.clone();
        let mut known = 1;
        while known < length {
            let step = known.min(length - known);
            (0..starts.0.len()).for_each(|index| starts.0[index] &= starts.shifted_word(index, step));
            known += step;
        }
        starts
    }

    fn longest_run(&self) -> u32 {
        let mut longest = 0;
        let mut current = 0;
        for &word in &self.0 {
            let mut passed = 0;
            while passed < u64::BITS {
                let ones = (word >> passed).trailing_ones();
                current += ones;
                longest = longest.max(current);
                passed += ones;
                if passed < u64::BITS {
                    current = 0;
                    passed += (word >> passed).trailing_zeros();
                }
            }
        }
        longest
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::geometry::raster;
    use crate::surface::samples;

    /// The half of a rectangle of `size`, with texel centres on its corners.
    fn half_of(size: UVec2) -> [Vec2; 3] {
        [Vec2::ZERO, Vec2::X, Vec2::Y].map(|corner| 0.5 + corner * (size - 1).as_vec2())
    }

    proptest! {
        #![proptest_config(samples::config(48))]

        #[test]
        fn no_two_charts_share_a_cell_or_leave_their_page(
            sizes in prop::collection::vec((2..90u32, 2..30u32), 1..80),
            cell in prop::sample::select(&[1u32, 4][..]),
            gutter in 0..3u32,
        ) {
            const PAGE: u32 = 96;
            let sizes: Vec<_> = sizes.into_iter().map(UVec2::from).collect();
            let footprint = |&size: &UVec2| Footprint::of([half_of(size)], size, gutter);
            let spots = Nest::new(&Vec::from_iter(sizes.iter().map(footprint)), cell).on_pages(PAGE);
            let mut owners = FxHashMap::default();
            for (chart, (&size, spot)) in sizes.iter().zip(spots).enumerate() {
                let mut texels = Vec::new();
                raster::texels_read(half_of(size).map(|corner| spot.place(corner, size)), UVec2::splat(999), |at| texels.push(at));
                for step in [[-1, -1], [1, -1], [0, 0], [-1, 1], [1, 1]].map(glam::IVec2::from) {
                    for texel in texels.iter().map(|texel| texel + step * gutter as i32) {
                        prop_assert!(texel.min_element() >= 0 && texel.max_element() < PAGE as i32);
                        prop_assert_eq!(*owners.entry((spot.page, texel / cell as i32)).or_insert(chart), chart);
                    }
                }
            }
        }
    }

    #[test]
    fn two_halves_of_a_square_are_turned_to_fill_about_one() {
        let size = UVec2::splat(100);
        let half = Footprint::of([half_of(size)], size, 1);
        let (_, found) = Nest::new(&[half.clone(), half], 1).in_a_rectangle(1000);
        assert!(found.element_product() < 115 * 115, "{found}");
    }

    #[test]
    fn charts_of_one_texel_share_blocks_but_not_texels() {
        let dots = vec![Footprint::rectangle(UVec2::ONE, 0); 64];
        let (spots, size) = Nest::new(&dots, 4).in_a_rectangle(1000);
        assert_eq!(size.element_product(), 64);
        assert_eq!(rustc_hash::FxHashSet::from_iter(spots.iter().map(|spot| spot.corner)).len(), 64);
    }
}
