//! The second stage: the form factors, round by round from the widest elements to the narrowest.
//!
//! An *element* is a point with a hemicube, and so one row of the matrix. It gathers light for a cluster of patches.
//! Where the oracle finds a cluster too coarse, its patches go on to a later round, of clusters half as wide.

mod chart_lookup;
mod clusters;
pub mod matrix;
pub mod neighbours;
pub mod oracle;
pub mod pixels;
pub mod portals;
pub mod projector;

use glam::{IVec3, UVec3};
use rayon::prelude::*;

use super::atlas::tables::AtlasTables;
use super::atlas::{Atlas, SamplePoint};
use super::progress::{Monitor, Step};
use super::shared::{Element, Hemicube, Summary};
use super::store::{List, Mirrored, stored};
use super::visibility::Occluders;
use crate::Result;
use crate::gpu::{Capture, Compute, Table};
use clusters::{Candidate, Cluster, cluster};
use matrix::Page;
use oracle::{Oracle, WIDEST_CLUSTER};
use pixels::Layout;
use projector::{Projector, hemicube};

stored! {
    pub struct FormFactors {
        /// One for each row of the matrix.
        pub elements: Mirrored<Element>,
        pub pages: List<Page>,
        /// For each leaf, the narrowest element that serves it.
        pub leaf_elements: Mirrored<u32>,
        /// For each leaf, the elements that its light is fitted to.
        pub neighbours: Table<u32>,
    }
}

impl FormFactors {
    pub fn compute(
        compute: &mut Compute,
        oracle: &Oracle,
        tables: &AtlasTables,
        occluders: &Occluders,
        monitor: &mut Monitor,
    ) -> Result<Self> {
        let Oracle { world, atlas, openings, .. } = *oracle;
        let projector =
            Projector::new(compute, world, atlas, occluders, &openings.portals(), oracle.settings.portal_rays)?;
        let mut refinement = Refinement::new(oracle);
        for round in (0..ROUNDS).rev() {
            let clusters = cluster(world, atlas, &std::mem::take(&mut refinement.waiting[round]), 2 << round);
            refinement.run_round(compute, &projector, clusters, |done| {
                // The rounds are taken to cost the same.
                monitor.report(Step::FormFactors, ((ROUNDS - 1 - round) as f32 + done) / (ROUNDS + 1) as f32)?;
                Ok(monitor.capture.take())
            })?;
        }
        drop(projector);
        let Refinement { elements, pages, leaf_elements, .. } = refinement;
        let elements = Mirrored::new(compute, "elements", elements)?;
        let leaf_elements = Mirrored::new(compute, "leaves' elements", leaf_elements)?;
        let neighbours = neighbours::find(compute, tables, occluders, &elements, &leaf_elements)?;
        Ok(Self { elements, pages: List(pages), leaf_elements, neighbours })
    }

    pub fn entry_count(&self) -> usize {
        self.pages.0.iter().map(|page| page.entries as usize).sum()
    }
}

/// Round `r` has clusters of `2 << r` texels.
const ROUNDS: usize = WIDEST_CLUSTER.ilog2() as usize;

/// The form factors so far.
struct Refinement<'a> {
    oracle: &'a Oracle<'a>,
    elements: Vec<Element>,
    pages: Vec<Page>,
    leaf_elements: Vec<u32>,
    leaf_roots: Vec<u32>,
    /// For each round.
    waiting: [Vec<Candidate>; ROUNDS],
}

impl<'a> Refinement<'a> {
    fn new(oracle: &'a Oracle) -> Self {
        let (patches, mut waiting) = (&oracle.atlas.patches, <[Vec<_>; ROUNDS]>::default());
        waiting[ROUNDS - 1] = patches.roots.iter().map(|&patch| Candidate { patch, coarser_light: None }).collect();
        let leaf_elements = vec![0; patches.leaves().len()];
        Self {
            oracle,
            elements: Vec::new(),
            pages: Vec::new(),
            leaf_elements,
            leaf_roots: patches.leaf_roots(),
            waiting,
        }
    }

    /// Gives each cluster its hemicube. `before_batch` gets the fraction that is done, and may ask for a capture.
    fn run_round(
        &mut self,
        compute: &mut Compute,
        projector: &Projector,
        clusters: Vec<Cluster>,
        mut before_batch: impl FnMut(f32) -> Result<Option<Capture>>,
    ) -> Result<()> {
        let Oracle { atlas, openings, .. } = *self.oracle;
        let sample = |cluster: &Cluster| &atlas.patches.all[cluster.leader.patch as usize].sample;
        let mut sized: Vec<_> = clusters
            .into_par_iter()
            .map(|cluster| (Layout::new(self.oracle.hemicube_size(&cluster)), cluster))
            .collect();
        // The largest hemicubes come first, since a capture takes the first batch.
        sized.par_sort_by_cached_key(|(layout, cluster)| {
            (std::cmp::Reverse(layout.pixel_count()), likeness(sample(cluster)))
        });
        let batches =
            sized.chunk_by(|a, b| a.0 == b.0).flat_map(|alike| alike.chunks(Projector::batch_size(alike[0].0)));

        // The device always has the next batch to work on while the host judges the last.
        let (first, mut started, mut in_flight) = (self.elements.len(), 0, None);
        for batch in batches.map(Some).chain([None]) {
            let next = batch.map(|batch| {
                let place = |(index, (_, cluster)): (usize, &(_, Cluster))| {
                    let hemicube = hemicube(atlas, sample(cluster), index as u32);
                    Hemicube { portals: openings.serving(&hemicube), ..hemicube }
                };
                let hemicubes: Vec<_> = (first + started..).zip(batch).map(place).collect();
                let mut capture = before_batch(started as f32 / sized.len() as f32)?;
                let rows = Capture::once(&mut capture, || projector.start(compute, &hemicubes, batch[0].0))?;
                started += batch.len();
                Result::Ok((batch, hemicubes, rows))
            });
            if let Some((batch, hemicubes, rows)) = std::mem::replace(&mut in_flight, next.transpose()?) {
                let (page, summaries) = projector.finish(compute, rows)?;
                self.pages.push(page);
                for (((_, cluster), hemicube), summary) in batch.iter().zip(&hemicubes).zip(&summaries) {
                    self.add_element(cluster, hemicube, summary);
                }
            }
        }
        Ok(())
    }

    fn add_element(&mut self, cluster: &Cluster, hemicube: &Hemicube, summary: &Summary) {
        let Atlas { patches, surfaces, .. } = self.oracle.atlas;
        let (side, mut spacing) = (patches.all[cluster.leader.patch as usize].sample.side, cluster.width);
        for &member in &cluster.members {
            self.leaf_elements[patches.leaves_of(member)].fill(self.elements.len() as u32);
        }
        if self.oracle.is_too_coarse(cluster, summary) {
            spacing = cluster.width.next_power_of_two() / 2;
            let finer =
                cluster.members.iter().map(|&patch| Candidate { patch, coarser_light: Some(summary.oracle_light) });
            self.waiting[spacing.ilog2() as usize - 1].extend(finer);
        }
        self.elements.push(Element {
            origin: hemicube.origin,
            spacing: spacing as f32 * surfaces.texel(side) * if surfaces.is_hidden(side) { -1.0 } else { 1.0 },
            normal: hemicube.normal,
            back_fraction: summary.back_fraction,
            tangent: hemicube.tangent,
            root: self.leaf_roots[patches.leaves_of(cluster.leader.patch).start],
        });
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
