//! One bounce of light within a block of tiles: their patches send, and their elements gather.
//!
//! It depends on geometry alone, so the light groups share it.

use std::ops::Range;

use glam::{UVec4, Vec4};

use crate::Result;
use crate::gpu::{Compute, Dispatch, Table, kernel};
use crate::radiosity::atlas::Atlas;
use crate::radiosity::direct::Incident;
use crate::radiosity::form_factors::FormFactors;
use crate::radiosity::form_factors::label::shifted;
use crate::radiosity::form_factors::matrix::{CLEAR, Entry, Rows, Tints};
use crate::radiosity::shared::{Element, LeafLight, RowSegments, SLICE, Sweep};
use crate::radiosity::tiles::Tiles;

/// The most that every device takes in one table. It holds about a hundred thousand segments.
const MOST_PAGE_BYTES: u64 = 128 << 20;
/// Rows go to the device in parts of about this many pairs.
const PAIRS_AT_ONCE: u32 = 1 << 18;

pub struct Transport {
    /// The block's tiles.
    pub tiles: Vec<usize>,
    pages: Vec<Page>,
    /// For each patch above the leaves: its children as senders, and the bits of their fractions of its area.
    parents: Table<[UVec4; 2]>,
    parent_senders: Table<u32>,
    /// For each height above the leaves, its range of the parents.
    heights: Vec<Range<usize>>,
    elements: Table<Element>,
    rows: Table<RowSegments>,
    segment_sums: Table<[Vec4; 2]>,
    pub gathered: Table<Incident>,
}

/// As many of the block's segments as one table holds. One dispatch gathers them.
struct Page {
    slice_starts: Table<u32>,
    pairs: Table<[Entry; 2]>,
    /// Empty if no row has any.
    tints: Table<Tints>,
}

impl Transport {
    pub fn new(compute: &mut Compute, tiles: &Tiles, form_factors: &FormFactors, block: &[usize]) -> Result<Self> {
        let labels = || block.iter().map(|&index| &form_factors.labels[index]);
        let row_count = labels().map(|label| label.row_count as usize).sum();
        let elements = compute.table("elements", row_count)?;
        let rows = compute.table("rows' segments", row_count)?;
        let mut pager = Pager::new(
            compute,
            labels().map(|label| label.pairs as usize).sum(),
            labels().any(|label| label.tints > 0),
        );
        let mut parents = Vec::new();
        let mut first_row = 0;
        let mut first_segment = 0;
        for &index in block {
            let own = form_factors.rows(tiles, index)?;
            let moved = |row: &RowSegments| RowSegments { first: first_segment + row.first, ..*row };
            compute.write(&rows, first_row, &Vec::from_iter(own.rows.iter().map(moved)))?;
            compute.write(&elements, first_row, &form_factors.elements(tiles, index)?.all)?;
            pager.add(compute, &own, &form_factors.labels[index].shifts(tiles))?;
            add_parents(&mut parents, &*tiles.atlas(index)?, tiles.all[index].first_sender);
            first_row += own.rows.len();
            first_segment += own.segment_count();
        }

        let mut end = 0;
        let range_of = |of_height: &Vec<_>| {
            end += of_height.len();
            end - of_height.len()..end
        };
        let heights = parents.iter().map(range_of).collect();
        let (senders, parents): (Vec<_>, Vec<_>) = parents.into_iter().flatten().unzip();
        Ok(Self {
            tiles: block.to_vec(),
            pages: pager.finish(compute)?,
            parents: compute.upload("parent patches", &parents)?,
            parent_senders: compute.upload("parents' senders", &senders)?,
            heights,
            elements,
            rows,
            segment_sums: compute.zeros("segment sums", first_segment as usize)?,
            gathered: compute.table("gathered light", row_count)?,
        })
    }

    /// Sets the radiance of the block's senders, given what each element has `received`.
    pub fn send(
        &self,
        compute: &mut Compute,
        leaves: &Table<LeafLight>,
        received: &Table<Vec4>,
        sent: &Table<Vec4>,
        sweep: &Sweep,
    ) -> Result<()> {
        let kernel = kernel!(c"send", "radiosity/solve/send.comp");
        let send = Dispatch { kernel, constants: &[], inputs: &[leaves, received], outputs: &[sent] };
        compute.run(send, sweep, leaves.len())?;
        let kernel = kernel!(c"pull", "radiosity/solve/pull.comp");
        let pull = Dispatch { kernel, inputs: &[&self.parents, &self.parent_senders], ..send };
        self.heights
            .iter()
            .try_for_each(|parents| compute.run(pull, &Sweep { first: parents.start as u32, ..*sweep }, parents.len()))
    }

    /// Multiplies the block's rows by what all senders have `sent`.
    pub fn gather(&self, compute: &mut Compute, sent: &Table<Vec4>, sweep: &Sweep, with_moments: bool) -> Result<()> {
        let mut first = 0;
        for page in &self.pages {
            let gather = Dispatch {
                kernel: kernel!(c"gather", "radiosity/solve/gather.comp"),
                constants: &[(page.tints.len() > 0).into(), with_moments.into()],
                inputs: &[sent, &page.slice_starts, &page.pairs, &page.tints],
                outputs: &[&self.segment_sums],
            };
            let segments = SLICE * (page.slice_starts.len() as u32 - 1);
            compute.run(gather, &Sweep { first, ..*sweep }, segments as usize)?;
            first += segments;
        }
        Ok(())
    }

    /// Adds up what each row's segments have gathered, and enters that in the `history`.
    pub fn collect(
        &self,
        compute: &mut Compute,
        received: &Table<Vec4>,
        history: &Table<[Vec4; 2]>,
        sweep: &Sweep,
    ) -> Result<()> {
        let collect = Dispatch {
            kernel: kernel!(c"collect rows", "radiosity/solve/collect.comp"),
            constants: &[],
            inputs: &[&self.rows, &self.segment_sums, received, &self.elements],
            outputs: &[history, &self.gathered],
        };
        compute.run(collect, sweep, self.elements.len())
    }
}

/// Adds each of a tile's patches above the leaves, with its sender, to the list of its height.
fn add_parents(by_height: &mut Vec<Vec<(u32, [UVec4; 2])>>, atlas: &Atlas, first_sender: u32) {
    let patches = &atlas.patches.all;
    for (sender, parent) in (first_sender..).zip(patches).skip(atlas.patches.leaves().len()) {
        let mut children = UVec4::ZERO;
        let mut areas = Vec4::ZERO;
        for (slot, child) in parent.children().enumerate() {
            children[slot] = first_sender + child;
            areas[slot] = patches[child as usize].area.max(1e-30);
        }
        by_height.resize(by_height.len().max(parent.height as usize), Vec::new());
        by_height[parent.height as usize - 1].push((sender, [children, bytemuck::cast(areas / areas.element_sum())]));
    }
}

/// Fills pages with the slices of one tile after another.
struct Pager {
    most_pairs: usize,
    /// Those that are still to come.
    pairs_left: usize,
    has_tints: bool,
    full: Vec<Page>,
    /// The tables of the page that is being filled, and its slices so far.
    open: Option<(Table<[Entry; 2]>, Table<Tints>)>,
    slice_starts: Vec<u32>,
}

impl Pager {
    fn new(compute: &Compute, pairs_left: usize, has_tints: bool) -> Self {
        let most_pairs = compute.most_table_bytes().min(MOST_PAGE_BYTES) as usize / size_of::<[Entry; 2]>();
        Self { most_pairs, pairs_left, has_tints, full: Vec::new(), open: None, slice_starts: vec![0] }
    }

    /// `shifts` give the senders their present numbers.
    fn add(&mut self, compute: &mut Compute, rows: &Rows, shifts: &[u32]) -> Result<()> {
        let mut starts = &rows.slice_starts[..];
        while starts.len() > 1 {
            let slices = starts.partition_point(|&start| start <= starts[0] + PAIRS_AT_ONCE).max(2) - 1;
            self.add_slices(compute, rows, &starts[..=slices], shifts)?;
            starts = &starts[slices..];
        }
        Ok(())
    }

    /// `starts` has each slice's first pair, and one more for the end.
    fn add_slices(&mut self, compute: &mut Compute, rows: &Rows, starts: &[u32], shifts: &[u32]) -> Result<()> {
        let range = starts[0] as usize..starts[starts.len() - 1] as usize;
        if self.open.as_ref().is_some_and(|(pairs, _)| self.filled() + range.len() > pairs.len()) {
            self.close(compute)?;
        }
        let (pairs, tints) = self.open.take().map_or_else(|| self.new_tables(compute), Ok)?;
        let first = self.filled();
        let own = &rows.pairs[range.clone()];
        if shifts.iter().all(|&shift| shift == 0) {
            compute.write(&pairs, first, own)?;
        } else {
            let renumbered = |pair: &[Entry; 2]| pair.map(|entry| entry.with_sender(shifted(entry.sender(), shifts)));
            compute.write(&pairs, first, &Vec::from_iter(own.iter().map(renumbered)))?;
        }
        if self.has_tints {
            let own = rows.tints.get(range.clone()).map_or_else(|| vec![CLEAR; range.len()], <[_]>::to_vec);
            compute.write(&tints, first, &own)?;
        }
        self.slice_starts.extend(starts[1..].iter().map(|start| start - starts[0] + first as u32));
        self.pairs_left -= range.len();
        self.open = Some((pairs, tints));
        Ok(())
    }

    fn filled(&self) -> usize {
        self.slice_starts[self.slice_starts.len() - 1] as usize
    }

    fn new_tables(&self, compute: &Compute) -> Result<(Table<[Entry; 2]>, Table<Tints>)> {
        let len = self.pairs_left.min(self.most_pairs);
        let tints = compute.table("form factors' tints", if self.has_tints { len } else { 0 })?;
        Ok((compute.table("form factors", len)?, tints))
    }

    fn close(&mut self, compute: &mut Compute) -> Result<()> {
        if let Some((pairs, tints)) = self.open.take() {
            let slice_starts = compute.upload("slice starts", &std::mem::replace(&mut self.slice_starts, vec![0]))?;
            self.full.push(Page { slice_starts, pairs, tints });
        }
        Ok(())
    }

    fn finish(mut self, compute: &mut Compute) -> Result<Vec<Page>> {
        self.close(compute)?;
        Ok(self.full)
    }
}
