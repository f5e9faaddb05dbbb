//! Live light: keeps a lightmap and its probes up to date while lamps, colours, the sky and large things change.
//! docs/live.md describes the method.
//!
//! In each frame, `sources` and `blockers` note what has changed, `schedule` chooses the work that fits the budget, and
//! `solver` records it. The host reads nothing back.

mod blockers;
mod inputs;
mod schedule;
mod shape;
mod solver;
mod sources;
mod tables;

use std::sync::Arc;

use glam::{Vec3, Vec4};

use super::RenderOptions;
use super::assets::Assets;
use super::cache::Same;
use super::pipelines::Pipelines;
use super::updates::Updates;
use crate::Result;
use crate::gpu::Commands;
use crate::scene::live::LiveSystem;
use crate::scene::{Bounds, Scene};
use blockers::Blockers;
pub use inputs::{Moment, PlanLight};
use schedule::{Schedule, Viewpoint};
use solver::{Counts, Solver};
use sources::Sources;
pub use tables::Tables;

/// In links, for each submission of a plan's first frame. That frame does all the work there is.
const SETTLING_BUDGET: u64 = 64 << 20;

pub struct LiveLight {
    system: Arc<LiveSystem>,
    sources: Sources,
    blockers: Blockers,
    schedule: Schedule,
    solver: Solver,
    /// In links.
    budget: u64,
    /// The boxes around the meshes that stand still and that probes light.
    still_and_probed: Vec<Bounds>,
    has_drawn: bool,
}

impl LiveLight {
    /// It starts as the bake left it.
    pub fn new(
        commands: &mut Commands,
        assets: &mut Assets,
        pipelines: &mut Pipelines,
        (scene, system): (&Scene, &Arc<LiveSystem>),
        plan_light: PlanLight,
        options: &RenderOptions,
    ) -> Result<Self> {
        let tables = assets.live.get(Same(system.clone()), || Tables::new(commands, scene, system))?;
        let sources = Sources::new(scene, system, plan_light);
        let blockers = Blockers::new(commands, scene, &mut assets.colors)?;
        let mut schedule = Schedule::new(system, sources.sweeps_to_settle(system));
        let solver = Solver::new(
            commands,
            pipelines,
            system,
            &tables,
            &blockers,
            (&sources, plan_light),
            schedule.most_spans(),
        )?;
        solver.start_at_rest(commands, &tables, &mut schedule, system)?;

        let is_still_and_probed = |mesh: &&crate::scene::Mesh| mesh.lightmap_uvs.is_empty() && !mesh.moves();
        let usual_budget = commands.device().quirks().live_links;
        Ok(Self {
            system: system.clone(),
            sources,
            blockers,
            schedule,
            solver,
            budget: options.live_budget.map_or(usual_budget, |millions| (f64::from(millions) * 1e6) as u64),
            still_and_probed: scene.meshes.iter().filter(is_still_and_probed).map(|mesh| mesh.bounds()).collect(),
            has_drawn: false,
        })
    }

    pub fn repaint(&mut self, material: usize, base_color: Vec4, emission: Vec3) {
        self.sources.repaint(material, base_color, emission);
    }

    pub fn set_sky(&mut self, scene: &Scene) {
        self.sources.set_sky(scene);
    }

    /// Its radiance, without its suns or its group's factor.
    pub fn mean_sky(&self) -> Vec3 {
        self.sources.mean_sky()
    }

    /// Whether more frames would change nothing, as long as the scene stays as it is.
    pub fn is_settled(&self) -> bool {
        self.has_drawn && !self.sources.is_edited && self.schedule.is_settled()
    }

    /// Records one frame's work, if there is any. The shadow maps must be up to date.
    pub fn update(&mut self, updates: &mut Updates, moment: Moment) -> Result<()> {
        let Self { system, sources, blockers, schedule, solver, .. } = self;
        let is_first = !std::mem::replace(&mut self.has_drawn, true);
        if sources.follow(system, &moment, is_first, schedule) {
            solver.upload_sources(updates.commands()?, sources);
        }
        if (moment.has_new_pose || is_first) && blockers.follow(system, moment.pose, schedule) {
            blockers.upload(updates.commands()?);
        }
        if moment.has_new_pose {
            sources.follow_shadows(moment.movers, schedule);
        }

        let counts =
            Counts { movers: blockers.count(), lights: moment.lights.len(), moved_lights: sources.moved.len() };
        schedule.set_load(counts.movers, counts.moved_lights);
        let probed = || self.still_and_probed.iter().copied().chain(moment.movers.all.iter().map(|mover| mover.bounds));
        let viewpoint = Viewpoint {
            eye: moment.view.origin,
            frustum: &moment.view.frustum(),
            is_probed: &|region| probed().any(|own| own.overlaps(region)),
        };
        if is_first {
            while let Some(work) = schedule.settle(system, &viewpoint, SETTLING_BUDGET) {
                updates.commands()?.pass(c"solve", |commands| solver.record(commands, work, counts));
                updates.submit()?;
            }
        } else if let Some(work) = schedule.next_frame(system, &viewpoint, self.budget) {
            updates.commands()?.pass(c"solve", |commands| solver.record(commands, work, counts));
        }
        Ok(())
    }
}
