//! What each technique costs, and how wrong it is. docs/benchmark.md gives the method.

mod advice;
pub mod albedo;
mod ball;
mod baseline;
mod comparison;
mod csv;
mod errors;
mod eye;
mod html;
mod layer_costs;
pub mod play;
mod results;
mod settings;
mod statistics;
mod timing;
pub mod truth;
mod variants;
mod views;

use std::time::Instant;

pub use baseline::compare;
pub use comparison::comparison;
pub use csv::csv;
pub use html::{comparison_html, escape, html, play_html};
pub use results::{Pictures, Results};
pub use settings::Settings;
pub use timing::Screen;
pub use variants::{Sweep, variants};

use crate::frame::Target;
use crate::render::Plan;
use crate::scene::Scene;
use crate::{BakeOptions, Baker, Gpu, RenderOptions, Renderer, Result};
use advice::{Contest, Purpose};
use errors::Inspection;
use results::{Radiosity, Recommendation, Row, ViewRow};
use timing::Timing;
use views::View;

/// Results whose times leave a recommendation in doubt are timed again, up to this many times.
const MOST_REPEATS: usize = 6;

/// Says what is being done and how much of the whole is, and fails to stop the run.
pub type OnProgress<'a> = &'a mut dyn FnMut(&'static str, f32) -> Result<()>;

/// Times frames on `screen`, or without one, on an image of the same size.
pub fn run(
    gpu: &Gpu,
    scene: &Scene,
    settings: &Settings,
    screen: Option<&mut dyn Screen>,
    on_progress: OnProgress,
) -> Result<(Results, Pictures)> {
    let common = &settings.variants[0].options;
    let baked =
        settings.bake.as_ref().map(|options| time_radiosity(gpu, scene, settings, options, on_progress)).transpose()?;
    let lit = baked.as_ref().and_then(|baked| baked.1.as_ref()).unwrap_or(scene);
    let mut offscreen = Target::new(gpu, common.size)?;
    let mut run = Run {
        renderer: Renderer::new(gpu)?,
        screen: screen.map_or(&mut offscreen as &mut dyn Screen, |screen| screen),
        settings,
        figures: settings.variants.iter().map(|_| Figures::default()).collect(),
        pictures: Pictures(Vec::new()),
    };

    let choose = |truth: &truth::Truth| views::choose(truth, common.size, &settings.angles, settings.camera);
    let (views, mut for_surfaces) = run.measure(Purpose::Surfaces, scene, lit, choose, &mut |activity, done| {
        on_progress(activity, 0.1 + 0.6 * done)
    })?;
    let mut for_outlines = Recommendation::none("For outlines there is no advice, since the ball was left out.");
    if let Some((ball, view)) = settings.ball.then(|| ball::stage(scene, common.size)).flatten() {
        let on_progress = &mut |activity, done| on_progress(activity, 0.7 + 0.15 * done);
        (_, for_outlines) = run.measure(Purpose::Outlines, &ball, &ball, |_| vec![view], on_progress)?;
    }
    if !scene.meshes.iter().any(|mesh| scene.materials[mesh.material].has_heights()) {
        let reason = "No material here has a height map, so there is no relief to compare. Give one with --height.";
        for_surfaces = Recommendation::none(reason);
        for_outlines = Recommendation::default();
    }
    let mut layer_costs = Vec::new();
    if let Some(chosen) = for_surfaces.result.filter(|_| settings.layers) {
        let on_progress = &mut |done| on_progress("layers", 0.85 + 0.15 * done);
        let variant = &settings.variants[chosen];
        layer_costs = layer_costs::measure(&mut run.renderer, run.screen, lit, &views, variant, settings, on_progress)?;
    }

    let row = |(variant, own): (_, Figures)| Row {
        shader: own.shader,
        ..Row::new(variant, &own.timing, own.memory_bytes, own.views)
    };
    let mut rows: Vec<_> = settings.variants.iter().zip(run.figures).map(row).collect();
    advice::mark_pareto_front(&mut rows, settings.frames);
    let results = Results {
        layer_costs,
        recommendation: for_surfaces,
        recommendation_for_outlines: for_outlines,
        ..Results::new(gpu.info(), settings, rows, baked.map(|baked| baked.0))
    };
    Ok((results, run.pictures))
}

/// What is known of one variant so far.
#[derive(Default)]
struct Figures {
    /// These three are of the surfaces, and not of the ball.
    timing: Timing,
    memory_bytes: u64,
    shader: Option<crate::gpu::ShaderStatistics>,
    views: Vec<ViewRow>,
}

struct Run<'a> {
    renderer: Renderer,
    screen: &'a mut dyn Screen,
    settings: &'a Settings,
    figures: Vec<Figures>,
    pictures: Pictures,
}

impl Run<'_> {
    /// Adds some views of a scene, and returns them with what they recommend. Frames are timed on `lit`, which is the same
    /// scene under the light that was asked for.
    fn measure(
        &mut self,
        purpose: Purpose,
        scene: &Scene,
        lit: &Scene,
        choose_views: impl FnOnce(&truth::Truth) -> Vec<View>,
        on_progress: OnProgress,
    ) -> Result<(Vec<View>, Recommendation)> {
        let settings = self.settings;
        let inspection = Inspection::new(scene);
        let truth = inspection.truth();
        let views = choose_views(&truth);
        on_progress("tracing truth", 0.0)?;
        let references = inspection.references(&truth, &views, settings.variants[0].options.size);
        let first_view = self.pictures.0.len();
        self.add_errors(&inspection, &references, scene, &views, &mut |done| {
            on_progress("comparing", 0.1 + 0.35 * done)
        })?;

        let mut plans = Vec::new();
        for variant in &settings.variants {
            on_progress("preparing", 0.45 + 0.1 * plans.len() as f32 / settings.variants.len() as f32)?;
            plans.push(self.renderer.prepare(lit, &variant.options)?);
        }
        let mut all: Vec<_> = plans.iter_mut().collect();
        let timings = timing::measure(self.screen, &mut all, &views, settings, &mut |done| {
            on_progress("timing", 0.55 + 0.45 * done)
        })?;
        let mut contest = self.contest(purpose, first_view);
        add_rounds(&mut contest, 0..plans.len(), &timings);
        for ((figures, timing), plan) in self.figures.iter_mut().zip(timings).zip(&plans) {
            for (index, view) in figures.views[first_view..].iter_mut().enumerate() {
                (view.gpu_ms, view.cpu_ms, view.triangles) = timing.of_view(index);
            }
            if purpose == Purpose::Surfaces {
                figures.timing = timing;
                figures.memory_bytes = plan.surface_bytes();
                figures.shader = plan.shader_statistics()?;
            }
        }
        self.settle(&mut contest, &mut plans, &views, &mut || on_progress("timing longer", 1.0))?;
        Ok((views, contest.recommendation()))
    }

    /// Gives each variant a row and pictures for each view, with no times yet.
    fn add_errors(
        &mut self,
        inspection: &Inspection,
        references: &[errors::Reference],
        scene: &Scene,
        views: &[View],
        on_progress: &mut dyn FnMut(f32) -> Result<()>,
    ) -> Result<()> {
        let Self { renderer, settings, figures, pictures, .. } = self;
        let first_view = pictures.0.len();
        pictures.0.extend(references.iter().map(|reference| (reference.picture(), Vec::new())));
        for (number, (variant, figures)) in settings.variants.iter().zip(figures).enumerate() {
            on_progress(number as f32 / settings.variants.len() as f32)?;
            // The truth has no shadows of the sky; and no two devices filter alike with anisotropy.
            let options = RenderOptions {
                wireframe: false,
                sky_shadows: false,
                crevices: false,
                reflections: crate::ReflectionMethod::Probes,
                anisotropy: Some(1),
                // The errors are to hold on any device, and only some compress maps unasked.
                textures: variant.options.textures.or(Some(crate::TextureStorage::Plain)),
                ..variant.options.clone()
            };
            let fetches = errors::fetches(renderer, scene, &options, views)?;
            for (index, (error, shown)) in inspection.compare(renderer, &options, references)?.into_iter().enumerate() {
                let view = views[index].name.clone();
                figures.views.push(ViewRow { view, height_fetches: fetches[index], error, ..ViewRow::default() });
                pictures.0[first_view + index].1.push(shown);
            }
        }
        Ok(())
    }

    /// With the errors of the views from `first_view` on, and no rounds yet.
    fn contest(&self, purpose: Purpose, first_view: usize) -> Contest {
        let of_view = |view: &ViewRow| match purpose {
            Purpose::Surfaces => view.error.ranked(),
            Purpose::Outlines => view.error.silhouette_percent,
        };
        let mean = |views: &[ViewRow]| views.iter().map(of_view).sum::<f64>() / views.len() as f64;
        Contest {
            purpose,
            labels: self.settings.variants.iter().map(|variant| variant.label()).collect(),
            displaces: self.settings.variants.iter().map(|variant| variant.technique.displaces()).collect(),
            errors: self.figures.iter().map(|figures| mean(&figures.views[first_view..])).collect(),
            rounds: Vec::new(),
            budget: self.settings.budget,
        }
    }

    /// Times the results that leave the recommendation in doubt again, until none does.
    fn settle(
        &mut self,
        contest: &mut Contest,
        plans: &mut [Plan],
        views: &[View],
        on_progress: &mut dyn FnMut() -> Result<()>,
    ) -> Result<()> {
        for _ in 0..MOST_REPEATS {
            let undecided = contest.undecided();
            if undecided.is_empty() {
                break;
            }
            let in_doubt = plans.iter_mut().enumerate().filter(|(index, _)| undecided.contains(index));
            let mut in_doubt: Vec<_> = in_doubt.map(|(_, plan)| plan).collect();
            let timings = timing::measure(self.screen, &mut in_doubt, views, self.settings, &mut |_| on_progress())?;
            add_rounds(contest, undecided, &timings);
        }
        Ok(())
    }
}

/// `timings` has one for each of the `results`, from the same rounds.
fn add_rounds(contest: &mut Contest, results: impl IntoIterator<Item = usize>, timings: &[Timing]) {
    let mut rounds = vec![vec![None; contest.errors.len()]; timings[0].samples().len()];
    for (result, timing) in results.into_iter().zip(timings) {
        rounds.iter_mut().zip(timing.samples()).for_each(|(round, time)| round[result] = Some(time));
    }
    contest.rounds.extend(rounds);
}

/// Also returns the lit scene, if frames are to be drawn under it.
fn time_radiosity(
    gpu: &Gpu,
    scene: &Scene,
    settings: &Settings,
    options: &BakeOptions,
    on_progress: OnProgress,
) -> Result<(Radiosity, Option<Scene>)> {
    let mut bake = |baker: &mut Baker, scene: &Scene| {
        let mut report = |progress: crate::Progress| {
            on_progress("radiosity", 0.1 * progress.done)
                .map_or(std::ops::ControlFlow::Break(()), std::ops::ControlFlow::Continue)
        };
        baker.bake_with_progress(scene, options, &mut report)
    };
    // One material on one shape has nothing for light to bounce between.
    let stand_in =
        (scene.meshes.len() == 1 && scene.triangle_count() < 5000).then(|| Scene::load("cornell")).transpose()?;
    let (mut baker, mut timed) = (Baker::new(gpu)?, stand_in.clone().unwrap_or_else(|| scene.clone()));
    let first = bake(&mut baker, &timed)?;
    timed.materials.iter_mut().for_each(|material| material.base_color *= glam::Vec4::new(0.9, 1.0, 0.8, 1.0));
    let start = Instant::now();
    bake(&mut baker, &timed)?;
    let radiosity = Radiosity {
        scene: if stand_in.is_some() { "cornell".into() } else { settings.scene_name.clone() },
        relight_seconds: start.elapsed().as_secs_f64(),
        hemicubes_per_second: first.report.hemicubes_per_second(),
        report: first.report,
    };
    let lit = match stand_in {
        _ if !settings.use_bake || scene.lightmap.is_some() => None,
        Some(_) => Some(bake(&mut baker, scene)?.scene),
        None => Some(first.scene),
    };
    Ok((radiosity, lit))
}
