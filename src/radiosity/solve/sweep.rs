//! One bounce of light, on the device. shaders/radiosity/solve.glsl states the system.

use std::ops::Range;

use glam::{UVec4, Vec3, Vec4};

use super::coarse::CoarseLevel;
use crate::Result;
use crate::gpu::{Compute, Dispatch, Table, kernel};
use crate::radiosity::atlas::Atlas;
use crate::radiosity::atlas::patches::Patch;
use crate::radiosity::form_factors::FormFactors;
use crate::radiosity::form_factors::matrix::Page;
use crate::radiosity::shared::{FIRST_PATCH, QUARTERS, Sweep};

/// What the device knows of a leaf patch.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Leaf {
    /// Radiance emitted, or reflected straight from lamps.
    pub source: Vec3,
    pub area: f32,
    pub reflectance: Vec3,
    pub coarse_element: u32,
}

/// What a sweep carries.
#[derive(Clone, Copy, PartialEq)]
pub enum Carry {
    /// Only what the leaves reflect.
    Reflections,
    /// That, their sources, and the sky.
    Everything,
    /// The same, to every element and not just the coarse-level elements, and it sums where the light comes from.
    Last,
}

/// A page of the matrix.
struct Rows<'a> {
    page: &'a Page,
    elements: Range<u32>,
    coarse: Range<u32>,
}

pub struct Solver<'a> {
    pub coarse: CoarseLevel,
    pages: Vec<Rows<'a>>,
    /// For each height above the leaves, its range of the parents.
    heights: Vec<Range<u32>>,
    sky: Vec3,
    leaves: Table<Leaf>,
    parents: Table<[UVec4; 2]>,
    coarse_element_rows: Table<u32>,
    /// What each sender sent in the last sweep.
    pub sent: Table<Vec4>,
    gathered: Table<Vec4>,
    /// Of each element, from a [`Carry::Last`], in each hemicube's own axes.
    pub moments: Table<Vec4>,
}

impl<'a> Solver<'a> {
    pub fn new(
        compute: &mut Compute,
        atlas: &Atlas,
        form_factors: &'a FormFactors,
        coarse: CoarseLevel,
        leaves: &[Leaf],
        sky: Vec3,
    ) -> Result<Self> {
        let (patches, element_count) = (&atlas.patches.all, form_factors.elements.len());
        let (mut pages, mut coarse_element_rows, mut first) = (Vec::new(), Vec::new(), 0);
        for page in &form_factors.pages.0 {
            let (elements, first_coarse_element) = (first..first + page.row_count(), coarse_element_rows.len());
            let within =
                coarse.elements[first_coarse_element..].iter().take_while(|element| elements.contains(element));
            coarse_element_rows.extend(within.map(|element| element - elements.start));
            first = elements.end;
            pages.push(Rows { page, elements, coarse: first_coarse_element as u32..coarse_element_rows.len() as u32 });
        }
        let above = |height: u32| (patches.partition_point(|patch| patch.height < height) - leaves.len()) as u32;
        let tallest = patches.last().map_or(0, |patch| patch.height);
        Ok(Self {
            pages,
            heights: (1..=tallest).map(|height| above(height)..above(height + 1)).collect(),
            sky,
            leaves: compute.upload("leaf patches", leaves)?,
            parents: compute.upload("parent patches", &parents(atlas))?,
            coarse_element_rows: compute.upload("coarse_element rows", &coarse_element_rows)?,
            sent: compute.zeros("sent radiance", FIRST_PATCH as usize + patches.len())?,
            gathered: compute.table("gathered radiance", element_count)?,
            moments: compute.table("gathered moments", element_count)?,
            coarse,
        })
    }

    /// The radiance that is gathered when the leaves reflect what their coarse-level elements have `received`.
    pub fn sweep(&self, compute: &mut Compute, received: &[Vec4], carry: Carry) -> Result<Vec<Vec4>> {
        let (count, source_fraction) = (self.leaves.len() as u32, f32::from(carry != Carry::Reflections));
        let from = |first| Sweep {
            first,
            count,
            first_parent: FIRST_PATCH + count,
            source_fraction,
            sky: self.sky,
            padding: 0.0,
        };
        let received = compute.upload("received radiance", received)?;
        let send = Dispatch {
            kernel: kernel!(c"send", "radiosity/send.comp"),
            constants: &[],
            inputs: &[&self.leaves, &received],
            outputs: &[&self.sent],
        };
        compute.run(send, &from(0), count.max(QUARTERS) as usize)?;
        let pull = Dispatch { kernel: kernel!(c"pull", "radiosity/pull.comp"), inputs: &[&self.parents], ..send };
        self.heights.iter().try_for_each(|parents| compute.run(pull, &from(parents.start), parents.len()))?;

        let mut results = 0..0;
        for Rows { page, elements, coarse } in &self.pages {
            results = if carry == Carry::Last { elements.clone() } else { coarse.clone() };
            let gather = Dispatch {
                kernel: kernel!(c"gather", "radiosity/gather.comp"),
                constants: &[(carry == Carry::Last).into()],
                inputs: &[&self.sent, &self.coarse_element_rows, &page.starts, &page.pairs],
                outputs: &[&self.gathered, &self.moments],
            };
            compute.run(gather, &from(results.start), results.len())?;
        }
        let gathered = compute.read_later(&self.gathered, 0..results.end as usize)?;
        compute.finish(gathered)
    }
}

/// For each patch above the leaves: its children as senders, and the bits of their fractions of its area.
fn parents(atlas: &Atlas) -> Vec<[UVec4; 2]> {
    let patches = &atlas.patches.all;
    let describe = |parent: &Patch| {
        let (mut senders, mut areas) = (UVec4::ZERO, Vec4::ZERO);
        for (slot, child) in parent.children().enumerate() {
            (senders[slot], areas[slot]) = (FIRST_PATCH + child, patches[child as usize].area.max(1e-30));
        }
        [senders, bytemuck::cast(areas / areas.element_sum())]
    };
    patches[atlas.patches.leaves().len()..].iter().map(describe).collect()
}
