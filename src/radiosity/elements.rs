//! Decides which patches get a hemicube, and computes their form factors.
//!
//! The choice must not depend on the light, or new colours would need new form factors. It follows instead how fast
//! *any* light can change: by Ward's split-sphere bound, no faster than the inverse of the distance to what a point sees.

use glam::{IVec3, UVec3};
use rayon::prelude::*;

use super::atlas::{Atlas, Site};
use super::hemicube::{Projector, hemicube};
use super::matrix::Page;
use super::patches::Patch;
use super::progress::{Monitor, Step};
use super::quality::{Settings, WIDEST_ELEMENT};
use super::shared::Summary;
use super::stencil::{Element, Stencils};
use super::store::{Folder, Stored};
use super::world::World;
use crate::Result;
use crate::cache::Key;
use crate::gpu::{Capture, Commands};

/// The sine of the greatest angle between normals that one element may serve.
const MOST_BEND: f32 = 0.2;

pub struct FormFactors {
    /// One for each row of the matrix.
    pub elements: Vec<Element>,
    pub pages: Vec<Page>,
    pub stencils: Stencils,
}

impl FormFactors {
    pub fn compute(
        commands: &mut Commands,
        world: &World,
        atlas: &Atlas,
        settings: &Settings,
        monitor: &mut Monitor,
    ) -> Result<Self> {
        let patches = &atlas.patches.all;
        let mut projector = Projector::new(commands, world, atlas, settings.resolution, patches.len() as u32)?;
        let (mut elements, mut pages) = (Vec::<Element>::new(), Vec::new());
        let mut project = |mut round: Vec<u32>, elements: &mut Vec<Element>| {
            let resolution_of = |patch: u32| settings.resolution_for(patches[patch as usize].width);
            round.par_sort_by_cached_key(|&patch| (resolution_of(patch), likeness(&patches[patch as usize].site)));
            let (mut rest, mut finer) = (&round[..], Vec::new());
            while let Some(resolution) = rest.first().map(|&patch| resolution_of(patch)) {
                let alike = rest.partition_point(|&patch| resolution_of(patch) == resolution);
                let batch = rest.split_off(..projector.batch_size(resolution).min(alike)).unwrap_or_default();
                let place = |(index, &patch): (u32, &u32)| hemicube(world, atlas, &patches[patch as usize].site, index);
                let hemicubes: Vec<_> = (elements.len() as u32..).zip(batch).map(place).collect();
                let (page, summaries) =
                    Capture::once(&mut monitor.capture, || projector.run(commands, &hemicubes, resolution))?;
                pages.push(page);
                let verdicts: Vec<_> = batch
                    .par_iter()
                    .zip(&summaries)
                    .map(|(&patch, summary)| is_too_coarse(world, atlas, patch, summary, settings))
                    .collect();
                for ((&index, summary), subdivided) in batch.iter().zip(&summaries).zip(verdicts) {
                    let patch = &patches[index as usize];
                    finer.extend(patch.children().filter(|_| subdivided));
                    let width = if subdivided { patch.width / 2 } else { patch.width };
                    elements.push(Element {
                        patch: index,
                        spacing: width.max(2) as f32 * atlas.texel,
                        back_share: summary.back_share,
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

        let mut round = atlas.patches.no_wider_than(WIDEST_ELEMENT);
        while !round.is_empty() {
            round = project(round, &mut elements)?;
        }
        let mut stencils = Stencils::new(world, atlas, &elements);
        // A leaf that can see no element, in some nook, becomes one itself.
        let first_orphan = elements.len();
        project(stencils.orphans(), &mut elements)?;
        (first_orphan..elements.len()).for_each(|element| stencils.adopt(elements[element].patch, element as u32));
        Ok(Self { elements, pages, stencils })
    }

    pub fn entry_count(&self) -> usize {
        self.pages.iter().map(Page::entry_count).sum()
    }

    pub fn save(&self, commands: &mut Commands, folder: &Folder, key: &Key) -> Result<()> {
        if folder.0.is_some() {
            let entries = self.pages.iter().map(|page| page.download(commands)).collect::<Result<Vec<_>>>()?;
            folder.save(Step::FormFactors.name(), key, |writer| {
                self.elements.write(writer);
                self.stencils.write(writer);
                self.pages.iter().zip(&entries).for_each(|(page, entries)| _ = writer.add(&page.starts).add(entries));
            });
        }
        Ok(())
    }

    pub fn load(commands: &mut Commands, folder: &Folder, key: &Key) -> Result<Option<Self>> {
        let Some(mut reader) = folder.open(Step::FormFactors.name(), key) else { return Ok(None) };
        let Some((elements, stencils)) = reader.array().zip(Stencils::read(&mut reader)) else { return Ok(None) };
        let stored_pages = std::iter::from_fn(|| reader.array().zip(reader.array()));
        let pages =
            stored_pages.map(|(starts, entries)| Page::upload(commands, starts, &entries)).collect::<Result<_>>()?;
        Ok(Some(Self { elements, pages, stencils }))
    }
}

/// Orders sites by the way they face and then along a Morton curve, so that the hemicubes which share a subgroup
/// see much the same.
fn likeness(site: &Site) -> (i32, u32) {
    let (facing, cell) = ((site.normal * 1.6).round().as_ivec3(), ((site.position + 0.5) * 1024.0).as_uvec3());
    (
        facing.dot(IVec3::new(1, 5, 25)),
        (0..10u32).map(|bit| ((cell >> bit) & 1).dot(UVec3::new(1, 2, 4)) << (3 * bit)).sum(),
    )
}

fn is_too_coarse(world: &World, atlas: &Atlas, index: u32, summary: &Summary, settings: &Settings) -> bool {
    let patch = &atlas.patches.all[index as usize];
    // The mean bounds the gradient; the nearest obstacle catches a thin leg that the mean would overlook.
    let nearness = summary.mean_nearness.max(summary.greatest_nearness * 0.15);
    // Every size of element looks alike in a room's corner, so smaller ones must be held to less, or it never ends.
    let allowed = settings.coarseness * WIDEST_ELEMENT as f32 / patch.width as f32;
    let changes_fast = patch.width as f32 * atlas.texel * nearness > allowed || patch.bend > MOST_BEND;
    let is_shut_in = |leaf: &Patch| {
        let (from, normal) = (atlas.surfaces.lifted(&leaf.site, world.lift), atlas.surfaces.normal(leaf.site.side));
        world.tracer().nearest(from, from + normal).is_some_and(|lid| world.face_normal(lid.triangle).dot(normal) > 0.0)
    };
    let is_hidden = || {
        patch.covered_texels == patch.texel_count
            || (summary.back_share > Element::BURIED
                && atlas.patches.all[atlas.patches.leaves_of(index)].iter().all(is_shut_in))
    };
    let partly_covered = (1..patch.texel_count).contains(&patch.covered_texels);
    patch.height > 0 && (partly_covered || (changes_fast && !is_hidden()))
}
