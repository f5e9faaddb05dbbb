//! One bounce of light: the patches send, and the elements gather.

use std::ops::Range;

use glam::Vec4;

use super::sources::Sources;
use crate::Result;
use crate::gpu::{Compute, Dispatch, Table, kernel};
use crate::radiosity::atlas::Atlas;
use crate::radiosity::atlas::tables::AtlasTables;
use crate::radiosity::direct::IncidentTable;
use crate::radiosity::form_factors::FormFactors;
use crate::radiosity::form_factors::matrix::Page;
use crate::radiosity::shared::{Element, FIRST_PATCH, Sweep};

pub struct Transport<'a> {
    tables: &'a AtlasTables,
    pages: &'a [Page],
    /// For each height above the leaves, its range of the parents.
    heights: Vec<Range<usize>>,
    elements: &'a Table<Element>,
    /// Each element's first segment, and one more for the end.
    segment_starts: Table<u32>,
    segment_sums: Table<[Vec4; 2]>,
    pub sent: Table<Vec4>,
    pub gathered: IncidentTable,
}

impl<'a> Transport<'a> {
    pub fn new(
        compute: &mut Compute,
        atlas: &Atlas,
        tables: &'a AtlasTables,
        form_factors: &'a FormFactors,
    ) -> Result<Self> {
        let (patches, pages) = (&atlas.patches.all, &form_factors.pages.0);
        let above = |height: u32| patches.partition_point(|patch| patch.height < height) - tables.leaves.len();
        let (mut starts, mut segments) = (vec![0], 0);
        for page in pages.iter().flat_map(|page| std::iter::repeat_n(page, page.rows as usize)) {
            segments += page.segments;
            starts.push(segments);
        }
        Ok(Self {
            tables,
            pages,
            heights: (1..=patches.last().map_or(0, |patch| patch.height))
                .map(|height| above(height)..above(height + 1))
                .collect(),
            elements: &form_factors.elements.table,
            segment_starts: compute.upload("segment starts", &starts)?,
            segment_sums: compute.zeros("segment sums", segments as usize)?,
            sent: compute.table("sent radiance", FIRST_PATCH as usize + patches.len())?,
            gathered: compute.table("gathered light", form_factors.elements.len())?,
        })
    }

    /// Sets the radiance of every sender, given what each element has `received`.
    pub fn send(&self, compute: &mut Compute, sources: &Sources, received: &Table<Vec4>, sweep: &Sweep) -> Result<()> {
        let send = Dispatch {
            kernel: kernel!(c"send", "radiosity/solve/send.comp"),
            constants: &[],
            inputs: &[&sources.radiance, &sources.leaf_colors, &sources.leaf_elements, received, &sources.sky],
            outputs: &[&self.sent],
        };
        compute.run(send, sweep, FIRST_PATCH as usize + self.tables.leaves.len())?;
        let pull =
            Dispatch { kernel: kernel!(c"pull", "radiosity/solve/pull.comp"), inputs: &[&self.tables.parents], ..send };
        self.heights
            .iter()
            .try_for_each(|parents| compute.run(pull, &Sweep { first: parents.start as u32, ..*sweep }, parents.len()))
    }

    /// Multiplies the matrix by what was sent, and enters the result in the `history`.
    pub fn gather(
        &self,
        compute: &mut Compute,
        received: &Table<Vec4>,
        history: &Table<[Vec4; 2]>,
        sweep: &Sweep,
        with_moments: bool,
    ) -> Result<()> {
        let mut first = 0;
        for page in self.pages {
            let gather = Dispatch {
                kernel: kernel!(c"gather", "radiosity/solve/gather.comp"),
                constants: &[(page.tints.len() > 0).into(), with_moments.into()],
                inputs: &[&self.sent, &page.slice_starts, &page.pairs, &page.tints],
                outputs: &[&self.segment_sums],
            };
            let of_page = Sweep { first, page_rows: page.rows, page_segments: page.segments, ..*sweep };
            compute.run(gather, &of_page, (page.stride() * page.segments) as usize)?;
            first += page.rows * page.segments;
        }
        let collect = Dispatch {
            kernel: kernel!(c"collect rows", "radiosity/solve/collect.comp"),
            constants: &[],
            inputs: &[&self.segment_starts, &self.segment_sums, received, self.elements],
            outputs: &[history, &self.gathered],
        };
        compute.run(collect, sweep, self.elements.len())
    }
}
