//! Computes the form factors, round by round from the widest elements to the narrowest.

pub mod hemicube;
pub mod interior;
pub mod matrix;
pub mod oracle;
pub mod stencil;

use glam::{IVec3, UVec3};
use rayon::prelude::*;

use super::atlas::{Atlas, SamplePoint};
use super::progress::{Monitor, Step};
use super::settings::{Settings, WIDEST_ELEMENT};
use super::store::{List, stored};
use super::world::World;
use crate::Result;
use crate::gpu::{Capture, Compute};
use hemicube::{Projector, hemicube};
use interior::Interior;
use matrix::Page;
use oracle::{Candidate, Oracle};
use stencil::{Element, Stencils};

stored! {
    pub struct FormFactors {
        /// One for each row of the matrix.
        pub elements: Vec<Element>,
        pub pages: List<Page>,
        pub stencils: Stencils,
    }
}

impl FormFactors {
    pub fn compute(
        compute: &mut Compute,
        world: &World,
        atlas: &Atlas,
        settings: &Settings,
        interior: Option<&Interior>,
        monitor: &mut Monitor,
    ) -> Result<Self> {
        let patches = &atlas.patches.all;
        let oracle = Oracle { world, atlas, settings, interior };
        let resolution_of = |patch: u32| oracle.resolution_for(patch);
        let finest = interior.map_or(settings.resolution, |interior| interior.resolution);
        let mut projector = Projector::new(compute, world, atlas, finest, patches.len() as u32)?;
        let (mut elements, mut pages) = (Vec::<Element>::new(), Vec::new());
        let mut project = |mut round: Vec<Candidate>, elements: &mut Vec<Element>| {
            round.par_sort_by_cached_key(|next| {
                (resolution_of(next.patch), likeness(&patches[next.patch as usize].sample))
            });
            let (mut rest, mut finer) = (&round[..], Vec::new());
            let largest = round.last().map(|next| resolution_of(next.patch));
            while let Some(resolution) = rest.first().map(|next| resolution_of(next.patch)) {
                let alike = rest.partition_point(|next| resolution_of(next.patch) == resolution);
                let batch = rest.split_off(..projector.batch_size(resolution).min(alike)).unwrap_or_default();
                let place = |(index, next): (u32, &Candidate)| {
                    hemicube(world, atlas, &patches[next.patch as usize].sample, index)
                };
                let hemicubes: Vec<_> = (elements.len() as u32..).zip(batch).map(place).collect();
                // The smaller hemicubes come first, and may see nothing but sky.
                let mut capture = monitor.capture.take_if(|_| Some(resolution) == largest);
                let (page, summaries) = Capture::once(&mut capture, || projector.run(compute, &hemicubes, resolution))?;
                pages.push(page);
                let verdicts: Vec<_> = batch
                    .par_iter()
                    .zip(&summaries)
                    .map(|(next, summary)| oracle.is_too_coarse(next, summary))
                    .collect();
                for ((next, summary), subdivided) in batch.iter().zip(&summaries).zip(verdicts) {
                    let patch = &patches[next.patch as usize];
                    let child = |patch| Candidate { patch, parent_oracle_light: Some(summary.oracle_light) };
                    finer.extend(patch.children().filter(|_| subdivided).map(child));
                    let width = if subdivided { patch.width / 2 } else { patch.width };
                    elements.push(Element {
                        patch: next.patch,
                        spacing: width.max(2) as f32 * atlas.surfaces.texel(patch.sample.side),
                        back_fraction: summary.back_fraction,
                    });
                }
                // The rest of the round will subdivide as this part has, and the next round about half as much.
                let next_round = (finer.len() * round.len() / (round.len() - rest.len())) as f32;
                monitor.report(
                    Step::FormFactors,
                    elements.len() as f32 / ((elements.len() + rest.len()) as f32 + 1.5 * next_round),
                )?;
            }
            Result::Ok(finer)
        };

        let mut round = Candidate::all(atlas.patches.no_wider_than(WIDEST_ELEMENT));
        while !round.is_empty() {
            round = project(round, &mut elements)?;
        }
        let mut stencils = Stencils::new(world, atlas, &elements);
        // A leaf that can see no element, in some nook, becomes one itself.
        let first_orphan = elements.len();
        project(Candidate::all(stencils.orphans()), &mut elements)?;
        (first_orphan..elements.len()).for_each(|element| stencils.adopt(elements[element].patch, element as u32));
        Ok(Self { elements, pages: List(pages), stencils })
    }

    pub fn entry_count(&self) -> usize {
        self.pages.0.iter().map(Page::entry_count).sum()
    }
}

/// Orders sample points by the way they face and then along a Morton curve, so that the hemicubes which share a subgroup
/// see much the same.
fn likeness(sample: &SamplePoint) -> (i32, u32) {
    let (facing, cell) = ((sample.normal * 1.6).round().as_ivec3(), ((sample.position + 0.5) * 1024.0).as_uvec3());
    (
        facing.dot(IVec3::new(1, 5, 25)),
        (0..10u32).map(|bit| ((cell >> bit) & 1).dot(UVec3::new(1, 2, 4)) << (3 * bit)).sum(),
    )
}
