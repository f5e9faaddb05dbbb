//! Draws hemicubes, and sums the light that they see on the device; see shaders/radiosity/final_gather.comp.

use std::f32::consts::PI;

use glam::Vec4;

use crate::Result;
use crate::gpu::{Compute, Dispatch, Pending, Table, kernel};
use crate::radiosity::direct::Incident;
use crate::radiosity::form_factors::projector::{Projector, Run, cut_short};
use crate::radiosity::shared::{Batch, Hemicube};
use crate::radiosity::solve::Problem;

/// For each light group, the light on each hemicube of one list.
pub type LightsByGroup = Vec<Vec<Incident>>;

pub struct Gatherer<'a> {
    problems: &'a [Problem<'a>],
    /// Many scenes have no noisy element, so these are not made until one turns up.
    tables: Option<Tables>,
}

/// What the device needs in order to gather.
struct Tables {
    projector: Projector,
    /// For each light group, the radiance of every sender.
    sent: Vec<Table<Vec4>>,
}

/// A batch that the device is working on.
struct Started<'a> {
    batch: Batch,
    hemicubes: &'a [Hemicube],
    /// Which of those belong to which list.
    runs: &'a [Run],
    /// For each light group, what each segment has summed.
    sums: Vec<Pending<[Vec4; 2]>>,
}

impl<'a> Gatherer<'a> {
    pub fn new(problems: &'a [Problem<'a>]) -> Self {
        Self { problems, tables: None }
    }

    /// For each list and then each light group, the light on the list's hemicubes. Each list must be sorted from the
    /// largest. `before_batch` gets the fraction that is done.
    pub fn sum(
        &mut self,
        compute: &mut Compute,
        lists: &[&[Hemicube]],
        before_batch: impl FnMut(f32) -> Result<()>,
    ) -> Result<Vec<LightsByGroup>> {
        let mut lights = vec![vec![Vec::new(); self.problems.len()]; lists.len()];
        if self.tables.is_none() && lists.iter().any(|list| !list.is_empty()) {
            self.tables = Some(Tables::new(compute, self.problems)?);
        }
        if let Some(tables) = &self.tables {
            tables.sum_into(compute, lists, &mut lights, before_batch)?;
        }
        Ok(lights)
    }
}

impl Tables {
    fn new(compute: &mut Compute, problems: &[Problem]) -> Result<Self> {
        let Problem { tiles, form_factors, .. } = problems[0];
        let projector = form_factors.projector(compute, tiles)?.with_narrow_patches();
        tiles.memory.reserve(tiles.store, projector.scratch_bytes())?;
        let mut sent = Vec::new();
        for problem in problems {
            let table = compute.zeros("sent radiance", tiles.sender_count())?;
            problem.for_each_sent(|first, radiances| compute.write(&table, first, radiances))?;
            sent.push(table);
        }
        Ok(Self { projector, sent })
    }

    fn sum_into(
        &self,
        compute: &mut Compute,
        lists: &[&[Hemicube]],
        lights: &mut [LightsByGroup],
        mut before_batch: impl FnMut(f32) -> Result<()>,
    ) -> Result<()> {
        let batches = self.projector.batches(lists);
        let mut under_way = None;
        for (number, (hemicubes, runs)) in batches.iter().enumerate() {
            before_batch(number as f32 / batches.len() as f32)?;
            // The device has this batch to work on while the host reads the one before.
            let started = self.start(compute, hemicubes, runs)?;
            if let Some(earlier) = under_way.replace(started) {
                earlier.finish(compute, lights)?;
            }
        }
        under_way.map_or(Ok(()), |last| last.finish(compute, lights))
    }

    fn start<'a>(&self, compute: &mut Compute, hemicubes: &'a [Hemicube], runs: &'a [Run]) -> Result<Started<'a>> {
        let items = self.projector.project(compute, hemicubes)?;
        let portal_sky = self.projector.sample_portals(compute, &items)?;
        let deltas = items.upload_delta_form_factors(compute)?;
        let segments = items.segment_count();
        let mut sums = Vec::new();
        for sent in &self.sent {
            let table = compute.zeros::<[Vec4; 2]>("segment sums", segments)?;
            let gather = Dispatch {
                kernel: kernel!(c"final gather", "radiosity/final_gather.comp"),
                constants: &[self.projector.has_tints.into()],
                inputs: &[&items.pixels, &items.tints, &deltas, &portal_sky, &items.hemicubes, sent],
                outputs: &[&table],
            };
            compute.run(gather, &items.batch, segments)?;
            sums.push(compute.read_later(&table, 0..segments)?);
        }
        compute.submit()?;
        Ok(Started { batch: items.batch, hemicubes, runs, sums })
    }
}

impl Started<'_> {
    /// Waits for the sums, and adds each hemicube's light to the end of its list.
    fn finish(self, compute: &mut Compute, lights: &mut [LightsByGroup]) -> Result<()> {
        for (group, pending) in self.sums.into_iter().enumerate() {
            let segments = compute.finish(pending)?;
            // The kernel sets w where the driver cut a loop short.
            if segments.iter().any(|[radiance, _]| radiance.w != 0.0) {
                return Err(cut_short());
            }
            let segments_of = |row: usize| segments[row..].iter().step_by(self.batch.stride as usize);
            let light_on = |row: usize| incident(&self.hemicubes[row], segments_of(row));
            for Run { list, in_batch } in self.runs {
                lights[*list][group].extend(in_batch.clone().map(light_on));
            }
        }
        Ok(())
    }
}

/// Adds up a hemicube's segments, as shaders/radiosity/solve/collect.comp does those of a row.
fn incident<'a>(hemicube: &Hemicube, segments: impl Iterator<Item = &'a [Vec4; 2]>) -> Incident {
    let [radiance, moments] = segments.fold([Vec4::ZERO; 2], |sum, own| [sum[0] + own[0], sum[1] + own[1]]);
    [PI * radiance, PI * (hemicube.axes() * moments.truncate()).extend(moments.w)]
}
