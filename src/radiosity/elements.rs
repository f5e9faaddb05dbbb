//! Decides which patches get a hemicube, and computes their form factors.
//!
//! The choice must not depend on the light, or new colours would need new form factors. It follows instead how fast
//! *any* light can change: by Ward's split-sphere bound, no faster than the inverse of the distance to what a point sees.

use super::atlas::Atlas;
use super::hemicube::{Projector, hemicube};
use super::matrix::Page;
use super::patches::Patch;
use super::progress::{Monitor, Step};
use super::quality::Settings;
use super::shared::Summary;
use super::stencil::{Element, Stencils};
use super::store::{Folder, Stored};
use super::world::World;
use crate::Result;
use crate::cache::Key;
use crate::gpu::{Capture, Commands};

/// An element that sees this share of back faces is inside something.
const BURIED: f32 = 0.97;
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
        // Work is counted in texels whose elements are settled, and in part for those still being subdivided.
        let mut progress = 0.0;
        let mut project = |round: &[u32], elements: &mut Vec<Element>| {
            let (mut rest, mut finer) = (round, Vec::new());
            while !rest.is_empty() {
                let batch = rest.split_off(..projector.batch_size().min(rest.len())).unwrap_or_default();
                let place = |(index, &patch): (u32, &u32)| hemicube(world, atlas, &patches[patch as usize].site, index);
                let hemicubes: Vec<_> = (elements.len() as u32..).zip(batch).map(place).collect();
                let (page, summaries) = Capture::once(&mut monitor.capture, || projector.run(commands, &hemicubes))?;
                pages.push(page);
                for (&index, summary) in batch.iter().zip(&summaries) {
                    let patch = &patches[index as usize];
                    let subdivided = is_too_coarse(patch, summary, atlas.texel, settings);
                    finer.extend(patch.children().filter(|_| subdivided));
                    let width = if subdivided { patch.width / 2 } else { patch.width };
                    elements.push(Element {
                        patch: index,
                        spacing: width.max(2) as f32 * atlas.texel,
                        buried: (summary.back_share > BURIED).into(),
                    });
                    progress += 1.0;
                }
                let waiting = (rest.len() + 2 * finer.len()) as f32
                    + rest.len() as f32 * (finer.len() as f32 / (round.len() - rest.len()) as f32) * 2.0;
                monitor.report(Step::FormFactors, progress / (progress + waiting))?;
            }
            Result::Ok(finer)
        };

        let mut round = atlas.patches.no_wider_than(settings.widest_element);
        while !round.is_empty() {
            round = project(&round, &mut elements)?;
        }
        let mut stencils = Stencils::new(world, atlas, &elements);
        // A leaf that can see no element, in some nook, becomes one itself.
        let orphans = stencils.adopt_orphans(elements.len() as u32);
        project(&orphans, &mut elements)?;
        Ok(Self { elements, pages, stencils })
    }

    pub fn entry_count(&self) -> usize {
        self.pages.iter().map(Page::entry_count).sum()
    }

    pub fn save(&self, commands: &mut Commands, folder: &Folder, key: &Key) -> Result<()> {
        if folder.0.is_some() {
            let entries = self.pages.iter().map(|page| page.download(commands)).collect::<Result<Vec<_>>>()?;
            folder.save("form-factors", key, |writer| {
                self.elements.write(writer);
                self.stencils.write(writer);
                self.pages.iter().zip(&entries).for_each(|(page, entries)| _ = writer.add(&page.starts).add(entries));
            });
        }
        Ok(())
    }

    pub fn load(commands: &mut Commands, folder: &Folder, key: &Key) -> Result<Option<Self>> {
        let Some(mut reader) = folder.open("form-factors", key) else { return Ok(None) };
        let Some((elements, stencils)) = reader.array().zip(Stencils::read(&mut reader)) else { return Ok(None) };
        let stored_pages = std::iter::from_fn(|| reader.array().zip(reader.array()));
        let pages =
            stored_pages.map(|(starts, entries)| Page::upload(commands, starts, &entries)).collect::<Result<_>>()?;
        Ok(Some(Self { elements, pages, stencils }))
    }
}

fn is_too_coarse(patch: &Patch, summary: &Summary, texel: f32, settings: &Settings) -> bool {
    let partly_covered = (1..patch.texel_count).contains(&patch.covered_texels);
    let is_hidden = summary.back_share > BURIED || patch.covered_texels == patch.texel_count;
    // The mean bounds the gradient; the nearest obstacle catches a thin leg that the mean would overlook.
    let nearness = summary.mean_nearness.max(summary.greatest_nearness * super::tune("NEAR", 0.15));
    let changes_fast = patch.width as f32 * texel * nearness > settings.coarseness || patch.bend > MOST_BEND;
    patch.height > 0 && (partly_covered || (changes_fast && !is_hidden && patch.width > settings.narrowest_element))
}
