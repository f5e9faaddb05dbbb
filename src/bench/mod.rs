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
use crate::scene::Scene;
use crate::{BakeOptions, Baker, Gpu, RenderOptions, Renderer, Result};
use errors::Inspection;
use results::{Radiosity, Row, ViewRow};
use timing::Timing;
use views::View;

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
    let ball = settings.ball.then(|| ball::stage(scene, common.size)).flatten();
    let share = if ball.is_some() { 0.7 } else { 0.9 };

    let renderer = Renderer::new(gpu)?;
    let mut offscreen = Target::new(gpu, common.size)?;
    let figures = settings.variants.iter().map(|_| Figures::default()).collect();
    let mut run = Run {
        renderer,
        screen: screen.map_or(&mut offscreen as &mut dyn Screen, |screen| screen),
        settings,
        figures,
        pictures: Pictures(Vec::new()),
    };
    let choose = |truth: &truth::Truth| views::choose(truth, common.size, &settings.angles, settings.camera);
    run.measure(scene, lit, choose, &mut |activity, done| on_progress(activity, 0.1 + share * done))?;
    if let Some((ball, view)) = ball {
        run.measure(&ball, &ball, |_| vec![view], &mut |activity, done| on_progress(activity, 0.8 + 0.2 * done))?;
    }
    let Run { figures, pictures, .. } = run;
    let row = |(variant, own): (_, Figures)| Row {
        shader: own.shader,
        ..Row::new(variant, &own.timing, own.memory_bytes, own.views)
    };
    let rows = settings.variants.iter().zip(figures).map(row).collect();

    let mut results = Results::new(gpu.info(), settings, rows, baked.map(|baked| baked.0));
    advice::add(&mut results, scene.meshes.iter().any(|mesh| scene.materials[mesh.material].has_heights()));
    Ok((results, pictures))
}

/// What is known of one variant so far.
#[derive(Default)]
struct Figures {
    /// These three are of the first scene that was measured.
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
    /// Adds some views of a scene. Frames are timed on `lit`, which is the same scene under the light that was asked for.
    fn measure(
        &mut self,
        scene: &Scene,
        lit: &Scene,
        choose_views: impl FnOnce(&truth::Truth) -> Vec<View>,
        on_progress: OnProgress,
    ) -> Result<()> {
        let Self { renderer, screen, settings, figures, pictures } = self;
        let (inspection, count) = (Inspection::new(scene), settings.variants.len() as f32);
        let truth = inspection.truth();
        let views = choose_views(&truth);

        let mut plans = Vec::new();
        for (variant, figures) in settings.variants.iter().zip(&mut *figures) {
            on_progress("preparing", 0.1 * plans.len() as f32 / count)?;
            let plan = renderer.prepare(lit, &variant.options)?;
            if figures.views.is_empty() {
                (figures.memory_bytes, figures.shader) = (plan.surface_bytes(), plan.shader_statistics()?);
            }
            plans.push(plan);
        }
        let timings = timing::measure(*screen, &mut plans, &views, settings, &mut |done| {
            on_progress("timing", 0.1 + 0.45 * done)
        })?;
        drop(plans);

        on_progress("tracing truth", 0.55)?;
        let (references, first) =
            (inspection.references(&truth, &views, settings.variants[0].options.size), pictures.0.len());
        pictures.0.extend(references.iter().map(|reference| (reference.picture(), Vec::new())));
        for (number, ((variant, timing), figures)) in settings.variants.iter().zip(timings).zip(figures).enumerate() {
            on_progress("comparing", 0.65 + 0.35 * number as f32 / count)?;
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
            let fetches = errors::fetches(renderer, scene, &options, &views)?;
            for (index, (error, shown)) in inspection.compare(renderer, &options, &references)?.into_iter().enumerate()
            {
                let ((gpu_ms, cpu_ms, triangles), view) = (timing.of_view(index), views[index].name.clone());
                figures.views.push(ViewRow { view, gpu_ms, cpu_ms, triangles, height_fetches: fetches[index], error });
                pictures.0[first + index].1.push(shown);
            }
            if first == 0 {
                figures.timing = timing;
            }
        }
        Ok(())
    }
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
