//! The kernels of live light, the tables that they write, and the order in which they run.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use bytemuck::Zeroable;
use glam::{UVec2, Vec4};

use super::blockers::Blockers;
use super::inputs::PlanLight;
use super::schedule::{List, Schedule, Work};
use super::sources::Sources;
use super::tables::{Gathered, Tables, upload};
use crate::Result;
use crate::gpu::{
    Binding, BoundKernel, Commands, DescriptorSet, Device, Dispatch, GROUP_SIZE, Image, Kernels, SetLayout, Table, Use,
    kernel,
};
use crate::render::pipelines::Pipelines;
use crate::render::shared;
use crate::scene::live::LiveSystem;
use crate::scene::live::shared::{FACETS_A_MOVER, FIRST_LAMP, LivePass, Paint};

/// As in [`LivePass`].
#[derive(Clone, Copy)]
pub struct Counts {
    pub movers: usize,
    pub lights: usize,
    pub moved_lights: usize,
}

/// The tables that change.
struct State {
    spans: Table<UVec2>,
    paints: Table<Paint>,
    moved_lights: Table<u32>,
    /// For each link, what it meets in place of its sender.
    blockers: Table<u32>,
    blocked_at: Table<f32>,
    sources: Table<[Vec4; 2]>,
    sent: Table<Vec4>,
    gathered: Table<Gathered>,
}

pub struct Solver {
    state: State,
    lightmap: Arc<Image>,
    pass: LivePass,
    /// Those that are `None` would never have anything to do.
    find_blockers: Option<BoundKernel>,
    baked_lamps: BoundKernel,
    moved_lamps: Option<BoundKernel>,
    facets: Option<BoundKernel>,
    send: BoundKernel,
    pull: BoundKernel,
    gather: BoundKernel,
    gather_with_beam: BoundKernel,
    fit: BoundKernel,
    probes: Option<BoundKernel>,
}

impl State {
    fn new(
        commands: &mut Commands,
        system: &LiveSystem,
        sources: &Sources,
        counts: Counts,
        spans: usize,
    ) -> Result<Self> {
        let device = commands.device().clone();
        let blockable = if counts.movers > 0 { system.links.len() } else { 0 };
        let state = Self {
            spans: Table::new(&device, "live work", spans)?,
            paints: upload(commands, "live paints", &sources.paints)?,
            moved_lights: Table::new(&device, "moved lights", counts.lights)?,
            blockers: Table::new(&device, "links' blockers", blockable)?,
            blocked_at: Table::new(&device, "blockers' distances", blockable)?,
            sources: Table::new(&device, "live sources", system.samples.len())?,
            sent: Table::new(&device, "live sent radiance", system.sender_count())?,
            gathered: Table::new(&device, "live gathered light", system.first_guess.len())?,
        };
        commands.zero(state.blockers.buffer());
        commands.zero(state.sent.buffer());
        commands.barrier(Use::Copy, Use::ComputeOrCopy);
        Ok(state)
    }
}

/// A second descriptor set of a kernel.
type SecondSet<'a> = (&'a SetLayout, &'a DescriptorSet);

/// Gives each kernel its tables. shaders/live has one file for each.
struct Binder<'a> {
    device: &'a Arc<Device>,
    kernels: &'a mut Kernels,
    state: &'a State,
    tables: &'a Tables,
    mover_tables: &'a Blockers,
    has_movers: bool,
    /// These two are for the kernels that evaluate lights as the forward pass does.
    light_set: SecondSet<'a>,
    light_constants: &'a [u32],
}

impl Binder<'_> {
    /// Every kernel reads the spans of its work first.
    fn bind(&mut self, dispatch: Dispatch, second_set: Option<SecondSet>) -> Result<BoundKernel> {
        let inputs = &[&[&*self.state.spans], dispatch.inputs].concat();
        self.kernels.bind_with(self.device, Dispatch { inputs, ..dispatch }, second_set)
    }

    fn find_blockers(&mut self) -> Result<BoundKernel> {
        let Self { state, tables, mover_tables: Blockers { movers, nodes, triangles, .. }, .. } = *self;
        let dispatch = Dispatch {
            kernel: kernel!(c"find blockers", "live/find_blockers.comp"),
            constants: &[],
            inputs: &[&tables.rows, &tables.links, movers, nodes, triangles],
            outputs: &[&state.blockers, &state.blocked_at],
        };
        self.bind(dispatch, None)
    }

    fn baked_lamps(&mut self) -> Result<BoundKernel> {
        let Self { state, tables, has_movers, .. } = *self;
        let dispatch = Dispatch {
            kernel: kernel!(c"baked lamps", "live/baked_lamps.comp"),
            constants: &[has_movers.into()],
            inputs: &[&tables.rows, &tables.samples, &tables.links, &state.blockers, &state.paints, &state.sent],
            outputs: &[&state.sources],
        };
        self.bind(dispatch, None)
    }

    fn moved_lamps(&mut self) -> Result<BoundKernel> {
        let Self { state, tables, light_set, light_constants, .. } = *self;
        let dispatch = Dispatch {
            kernel: kernel!(c"moved lamps", "live/moved_lamps.comp"),
            constants: light_constants,
            inputs: &[&tables.rows, &state.moved_lights],
            outputs: &[&state.sources],
        };
        self.bind(dispatch, Some(light_set))
    }

    fn facets(&mut self) -> Result<BoundKernel> {
        let Self { state, mover_tables, light_set, light_constants, .. } = *self;
        let dispatch = Dispatch {
            kernel: kernel!(c"light facets", "live/facets.comp"),
            constants: light_constants,
            inputs: &[&mover_tables.movers, &mover_tables.facets, &state.paints],
            outputs: &[&state.sent],
        };
        self.bind(dispatch, Some(light_set))
    }

    fn send(&mut self) -> Result<BoundKernel> {
        let State { sources, gathered, sent, .. } = self.state;
        let kernel = kernel!(c"send", "live/send.comp");
        self.bind(Dispatch { kernel, constants: &[], inputs: &[sources, gathered], outputs: &[sent] }, None)
    }

    fn pull(&mut self) -> Result<BoundKernel> {
        let Self { state, tables, mover_tables, .. } = *self;
        let dispatch = Dispatch {
            kernel: kernel!(c"pull", "live/pull.comp"),
            constants: &[],
            inputs: &[&tables.wide_patches, &mover_tables.movers],
            outputs: &[&state.sent],
        };
        self.bind(dispatch, None)
    }

    fn gather(&mut self, with_beam: bool) -> Result<BoundKernel> {
        let Self { state, tables, has_movers, .. } = *self;
        let dispatch = Dispatch {
            kernel: kernel!(c"gather", "live/gather.comp"),
            constants: &[has_movers.into(), with_beam.into()],
            inputs: &[&tables.rows, &tables.links, &state.blockers, &tables.landings, &state.sent],
            outputs: &[&state.gathered],
        };
        self.bind(dispatch, None)
    }

    fn fit(&mut self, has_emitters: bool, lightmap: SecondSet) -> Result<BoundKernel> {
        let Self { state, tables, has_movers, .. } = *self;
        let dispatch = Dispatch {
            kernel: kernel!(c"fit texels", "live/fit.comp"),
            constants: &[has_movers.into(), has_emitters.into()],
            inputs: &[
                &tables.rows,
                &tables.samples,
                &tables.links,
                &state.blockers,
                &state.gathered,
                &tables.gathered_at_rest,
                &tables.texels,
                &tables.emitted,
                &state.sent,
                &tables.emitters_at_rest,
            ],
            outputs: &[],
        };
        self.bind(dispatch, Some(lightmap))
    }

    /// `first_vectors` says where each probe's harmonics are in the `light_buffer`.
    fn probes(&mut self, first_vectors: &Table<u32>, light_buffer: &Table<Vec4>) -> Result<BoundKernel> {
        let Self { state, tables, has_movers, .. } = *self;
        let Tables { rows, links, landings, baked_harmonics, harmonics_at_rest, .. } = tables;
        let dispatch = Dispatch {
            kernel: kernel!(c"gather probes", "live/probes.comp"),
            constants: &[has_movers.into()],
            inputs: &[rows, links, &state.blockers, landings, &state.sent, baked_harmonics, first_vectors],
            outputs: &[harmonics_at_rest, light_buffer],
        };
        self.bind(dispatch, None)
    }
}

impl Solver {
    pub fn new(
        commands: &mut Commands,
        pipelines: &mut Pipelines,
        system: &LiveSystem,
        tables: &Tables,
        mover_tables: &Blockers,
        (sources, plan_light): (&Sources, PlanLight),
        most_spans: usize,
    ) -> Result<Self> {
        let counts = Counts { movers: mover_tables.count(), lights: plan_light.light_count, moved_lights: 0 };
        let state = State::new(commands, system, sources, counts, most_spans)?;
        let first_vectors =
            system.probes.iter().map(|&probe| plan_light.set.harmonics.get(probe as usize).copied().unwrap_or(0));
        let first_vectors = upload(commands, "probes' places", &Vec::from_iter(first_vectors))?;

        let Pipelines { layouts, kernels, .. } = pipelines;
        let lightmap = plan_light.set.lightmap.clone();
        let image_set = layouts.live_lightmap.set("live lightmap", &[Binding::StorageImage(&lightmap)])?;
        let has_movers = counts.movers > 0;
        let mut binder = Binder {
            device: commands.device(),
            kernels,
            state: &state,
            tables,
            mover_tables,
            has_movers,
            light_set: (&layouts.lighting, &plan_light.set.set),
            light_constants: &light_constants(plan_light, !plan_light.set.harmonics.is_empty()),
        };
        let solver = Self {
            pass: pass_of(system),
            find_blockers: has_movers.then(|| binder.find_blockers()).transpose()?,
            baked_lamps: binder.baked_lamps()?,
            moved_lamps: (counts.lights > 0).then(|| binder.moved_lamps()).transpose()?,
            facets: has_movers.then(|| binder.facets()).transpose()?,
            send: binder.send()?,
            pull: binder.pull()?,
            gather: binder.gather(false)?,
            gather_with_beam: binder.gather(true)?,
            fit: binder.fit(!system.emitted.is_empty(), (&layouts.live_lightmap, &image_set))?,
            probes: (!system.probes.is_empty())
                .then(|| binder.probes(&first_vectors, &plan_light.set.lights))
                .transpose()?,
            lightmap,
            state,
        };
        solver.upload_sources(commands, sources);
        Ok(solver)
    }

    pub fn upload_sources(&self, commands: &mut Commands, sources: &Sources) {
        let State { sent, paints, moved_lights, .. } = &self.state;
        // The kernels write other parts of the senders' table.
        commands.barrier(Use::Compute, Use::Copy);
        commands.write_inline(sent.buffer(), 0, &sources.sky);
        commands.write_inline(sent.buffer(), FIRST_LAMP as usize * size_of::<Vec4>(), &sources.lamps);
        commands.write_inline(paints.buffer(), 0, &sources.paints[..paints.len()]);
        commands.write_inline(moved_lights.buffer(), 0, &sources.moved);
    }

    /// Brings the solve to the light as it was baked. The first plan of a bake has to find that, from the bake's own.
    pub fn start_at_rest(
        &self,
        commands: &mut Commands,
        tables: &Tables,
        schedule: &mut Schedule,
        system: &LiveSystem,
    ) -> Result<()> {
        let copy = |commands: &mut Commands, from: &Table<Gathered>, to: &Table<Gathered>| {
            commands.barrier(Use::ComputeOrCopy, Use::Copy);
            commands.copy(from.buffer(), 0, to.buffer(), 0, from.len() * size_of::<Gathered>());
            commands.barrier(Use::Copy, Use::ComputeOrCopy);
        };
        let is_found = tables.is_rest_found.swap(true, Ordering::Relaxed);
        let sweeps = if is_found { 1 } else { schedule.sweeps_to_settle };
        let work = schedule.sweep_of_all(system);
        let pass = LivePass { is_rest: 1, ..self.pass };
        copy(commands, &tables.gathered_at_rest, &self.state.gathered);
        self.upload_work(commands, work);
        run(commands, &self.baked_lamps, work, List::RelitSamples, pass);
        for sweep in 1..=sweeps {
            self.sweep(commands, work, pass, sweep == sweeps);
            // All of them at once could keep a weak device busy for too long.
            commands.submit()?;
            commands.begin()?;
        }
        if !is_found {
            self.probes.iter().for_each(|probes| run(commands, probes, work, List::Probes, pass));
            copy(commands, &self.state.gathered, &tables.gathered_at_rest);
        }
        commands.barrier(Use::ComputeOrCopy, Use::Read);
        Ok(())
    }

    pub fn record(&self, commands: &mut Commands, work: &Work, counts: Counts) {
        let Counts { movers, lights, moved_lights } = counts;
        let pass =
            LivePass { movers: movers as u32, lights: lights as u32, moved_lights: moved_lights as u32, ..self.pass };
        self.upload_work(commands, work);
        self.find_blockers.iter().for_each(|find_blockers| run(commands, find_blockers, work, List::StaleRows, pass));
        run(commands, &self.baked_lamps, work, List::RelitSamples, pass);
        if let Some(moved_lamps) = self.moved_lamps.as_ref().filter(|_| moved_lights > 0) {
            run(commands, moved_lamps, work, List::RelitSamples, pass);
        }
        if let Some(facets) = self.facets.as_ref().filter(|_| work.sweeps > 0) {
            facets.record(commands, &pass, movers * FACETS_A_MOVER as usize);
            commands.barrier(Use::Compute, Use::Compute);
        }
        (1..=work.sweeps).for_each(|sweep| self.sweep(commands, work, pass, sweep == work.sweeps));

        commands.transition(&self.lightmap, Use::Sampled, Use::Compute);
        run(commands, &self.fit, work, List::FittedSamples, pass);
        commands.transition(&self.lightmap, Use::Compute, Use::Sampled);
        self.probes.iter().for_each(|probes| run(commands, probes, work, List::Probes, pass));
        commands.barrier(Use::Compute, Use::Read);
    }

    fn upload_work(&self, commands: &mut Commands, work: &Work) {
        commands.write_inline(self.state.spans.buffer(), 0, &work.spans);
        // The last frame's draws read the probes, and uploads have written beside what the kernels write.
        commands.barrier(Use::Read, Use::Compute);
        commands.barrier(Use::ComputeOrCopy, Use::Compute);
    }

    fn sweep(&self, commands: &mut Commands, work: &Work, pass: LivePass, is_last: bool) {
        run(commands, &self.send, work, List::SweptSamples, pass);
        run(commands, &self.pull, work, List::SweptPatches, pass);
        run(commands, if is_last { &self.gather_with_beam } else { &self.gather }, work, List::SweptElements, pass);
    }
}

fn run(commands: &mut Commands, kernel: &BoundKernel, work: &Work, list: List, pass: LivePass) {
    let spans = work.list(list);
    if !spans.is_empty() {
        let invocations = spans.len() * GROUP_SIZE as usize;
        kernel.record(commands, &LivePass { first_span: spans.start as u32, ..pass }, invocations);
        commands.barrier(Use::Compute, Use::ComputeOrCopy);
    }
}

fn pass_of(system: &LiveSystem) -> LivePass {
    LivePass {
        origin: system.centre,
        diagonal: system.diagonal,
        first_sample_sender: system.first_sample_sender(),
        samples: system.samples.len() as u32,
        elements: system.first_guess.len() as u32,
        lightmap_scale: system.scale,
        ..LivePass::zeroed()
    }
}

/// For the kernels that include shaders/interface/light_set.glsl.
fn light_constants(plan_light: PlanLight, has_probes: bool) -> [u32; 10] {
    let features = [
        (shared::LIVE, true),
        (shared::LIGHT_PROBES, has_probes),
        (shared::PANE_SHADOWS, plan_light.has_pane_shadows),
        (shared::FIXTURES, plan_light.has_fixtures),
    ];
    /// The constants' ids in that file.
    const GROUPS: usize = 8;
    const LIGHT_FEATURES: usize = 9;
    let mut constants = [0; LIGHT_FEATURES + 1];
    constants[GROUPS] = plan_light.group_factors.count();
    constants[LIGHT_FEATURES] = crate::render::shared::bits_that_hold(features);
    constants
}
