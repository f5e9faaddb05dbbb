//! A bake's account of itself, while it runs and afterwards.

use std::ops::ControlFlow;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::warnings::Warning;
use crate::gpu::{Capture, Compute};
use crate::scene::Scene;
use crate::{Error, Result};

/// How far a bake has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The name of the stage that is running.
    pub stage: &'static str,
    /// An estimate of the fraction of the whole that is done. It never falls.
    pub done: f32,
}

/// One stage of a bake.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stage {
    /// `atlas`, `form-factors`, `direct-light`, `solve`, `lightmap`, `probes` or `live`.
    pub name: String,
    /// Wall-clock time.
    pub seconds: f64,
    /// Whether all of its result came from an earlier bake.
    pub reused: bool,
    /// The fraction of its result that did, from 0 to 1.
    #[serde(default)]
    pub reused_fraction: f32,
    /// The part of the time in which the host worked, and did not wait for the device.
    #[serde(default)]
    pub host_seconds: f64,
    /// The device's time in kernels, by its timestamps; 0 if it has none. The two can overlap.
    #[serde(default)]
    pub device_seconds: f64,
    /// How often it ran a kernel. A run that would keep the device busy for too long takes several dispatches.
    #[serde(default)]
    pub kernel_runs: u64,
    /// The invocations of all those runs.
    #[serde(default)]
    pub invocations: u64,
}

impl Stage {
    fn not_begun(step: Step) -> Self {
        Self {
            name: step.name().into(),
            seconds: 0.0,
            reused: true,
            reused_fraction: 1.0,
            host_seconds: 0.0,
            device_seconds: 0.0,
            kernel_runs: 0,
            invocations: 0,
        }
    }
}

/// What a bake did.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct BakeReport {
    /// In the order in which they ran.
    pub stages: Vec<Stage>,
    /// The lightmap's width and height.
    pub atlas_size: [u32; 2],
    /// The width of the finest texels, in scene units.
    pub texel_size: f32,
    /// The tiles that the scene was divided into.
    pub tiles: usize,
    /// Charts in their atlases.
    pub charts: usize,
    /// Patches of all sizes.
    pub patches: usize,
    /// Elements, each of which has one hemicube.
    pub hemicubes: usize,
    /// Pixels across the top face of the widest elements' hemicubes.
    pub hemicube_size: u32,
    /// The finer hemicubes that this bake drew once the light was known, for the elements where it was noisy.
    pub final_hemicubes: usize,
    /// Entries of the sparse form-factor matrix.
    pub form_factors: usize,
    /// Light probes.
    pub probes: usize,
    /// Sweeps of the solver, for all light groups.
    pub sweeps: u32,
    /// |E + rho F B - B| / |B| when the solver stopped, both summed by area; or a fixed fraction of the worst small
    /// region's, if that is more.
    pub residual: f32,
}

impl BakeReport {
    /// The time of all stages.
    pub fn seconds(&self) -> f64 {
        self.stages.iter().map(|stage| stage.seconds).sum()
    }

    /// The part of that in which the host worked, which no faster device shortens.
    pub fn host_seconds(&self) -> f64 {
        self.stages.iter().map(|stage| stage.host_seconds).sum()
    }

    /// Hemicubes a second over the whole form-factor stage, if it drew them all.
    pub fn hemicubes_per_second(&self) -> Option<f64> {
        let stage =
            self.stages.iter().find(|stage| stage.name == Step::FormFactors.name() && stage.reused_fraction == 0.0)?;
        Some(self.hemicubes as f64 / stage.seconds)
    }
}

#[derive(Clone, Copy)]
pub enum Step {
    Atlas,
    FormFactors,
    DirectLight,
    Solve,
    Lightmap,
    Probes,
    Live,
}

/// Each step's name, and the fraction of a usual bake that is done when it ends.
const STEPS: [(&str, f32); 7] = [
    ("atlas", 0.06),
    ("form-factors", 0.6),
    ("direct-light", 0.7),
    ("solve", 0.8),
    ("lightmap", 1.0),
    ("probes", 1.0),
    ("live", 1.0),
];

impl Step {
    pub fn name(self) -> &'static str {
        STEPS[self as usize].0
    }
}

/// Whoever is watching a bake.
pub struct Monitor<'a> {
    on_progress: &'a mut dyn FnMut(Progress) -> ControlFlow<()>,
    /// Receives the scene as it stands while the solver converges.
    pub on_preview: Option<&'a mut dyn FnMut(Scene)>,
    /// Taken by the first batch of hemicubes.
    pub capture: Option<Capture>,
    /// Whether the bake is also to make a picture of its elements.
    pub wants_element_colors: bool,
    /// If this is not `None`, the bake puts all the scene's mistakes here, be they new or not.
    pub warnings: Option<Vec<Warning>>,
    /// Whether new mistakes in the scene are logged.
    pub(super) warns: bool,
    done: f32,
    /// The stages that have ended, and when the last one did.
    stages: Vec<Stage>,
    lap: Instant,
}

impl<'a> Monitor<'a> {
    pub fn new(on_progress: &'a mut dyn FnMut(Progress) -> ControlFlow<()>) -> Self {
        Self {
            on_progress,
            on_preview: None,
            capture: None,
            wants_element_colors: false,
            warnings: None,
            warns: true,
            done: 0.0,
            stages: Vec::new(),
            lap: Instant::now(),
        }
    }

    /// Notes the end of a stage with the fraction of it that was `reused`, and waits for its work on the device. A stage
    /// that ends more than once is listed once, with the least fraction.
    pub(super) fn end(&mut self, step: Step, reused: f32, compute: &mut Compute) -> Result<()> {
        let times = compute.flush()?;
        let seconds = std::mem::replace(&mut self.lap, Instant::now()).elapsed().as_secs_f64();
        let place = self.stages.iter().position(|stage| stage.name == step.name()).unwrap_or_else(|| {
            self.stages.push(Stage::not_begun(step));
            self.stages.len() - 1
        });
        let stage = &mut self.stages[place];
        stage.seconds += seconds;
        stage.host_seconds += (seconds - times.waited).max(0.0);
        stage.device_seconds += times.device;
        stage.kernel_runs += times.runs;
        stage.invocations += times.invocations;
        stage.reused_fraction = stage.reused_fraction.min(reused.max(0.0));
        stage.reused = stage.reused_fraction == 1.0;
        Ok(())
    }

    pub(super) fn take_stages(&mut self) -> Vec<Stage> {
        std::mem::take(&mut self.stages)
    }

    /// Tells the watcher of a bake that has a monitor of its own.
    pub(super) fn pass_on(&mut self, progress: Progress) -> ControlFlow<()> {
        (self.on_progress)(progress)
    }

    /// Fails if the watcher wants the bake to stop.
    pub(super) fn check(&mut self, step: Step) -> Result<()> {
        match (self.on_progress)(Progress { stage: step.name(), done: self.done }) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Error::Interrupted),
        }
    }

    /// The same, once a `fraction` of a step is done.
    pub(super) fn report(&mut self, step: Step, fraction: f32) -> Result<()> {
        let (start, end) =
            ((step as usize).checked_sub(1).map_or(0.0, |previous| STEPS[previous].1), STEPS[step as usize].1);
        self.done = self.done.max(start + (end - start) * fraction.clamp(0.0, 1.0));
        self.check(step)
    }
}
