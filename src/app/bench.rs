//! `rugose bench`.

use std::path::PathBuf;

use glam::UVec2;

use super::args::{CameraArgs, DeviceArgs, Lighting, PictureArgs, RadiosityArgs, SceneArgs, parse};
use super::device::on_gpu;
use super::flight::{self, Flight};
use super::terminal::{self, Bar};
use crate::bench::play::PlayResults;
use crate::bench::{self, Results, Screen, Settings, Sweep};
use crate::frame::{MovingScene, Target};
use crate::gpu::Capture;
use crate::ledger::Outputs;
use crate::scene::{Scene, Technique};
use crate::{DeviceInfo, Error, Gpu, GpuOptions, RenderOptions, Renderer, Result, output};

#[derive(clap::Args)]
#[command(
    mut_arg("scene", |scene| scene.default_value("bricks")),
    mut_arg("size", |size| size.help("Width and height in pixels [default: 1280x720, or 640x360 on a software device]")),
    mut_arg("samples", |samples| samples.help("Samples a pixel [default: 1]")),
    mut_arg("technique", |technique| technique.help("Measure this technique alone")),
)]
pub struct Args {
    /// Time whole frames along the animation, with each material's own technique; with no animation, the camera circles
    #[arg(long, conflicts_with_all = ["angles", "techniques", "sweep", "compare", "baseline", "budget"])]
    play: bool,
    /// The animation to play, by its name or, if it has none, its number [default: all together]
    #[arg(long, value_name = "NAME", requires = "play")]
    animation: Option<String>,
    /// Timed frames of each technique in each view [default: 100, or 7 on a software device; with --play, 600 or 60]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    frames: Option<u32>,
    /// Frames of each before those [default: 10, or 1 on a software device]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(0..=100_000))]
    warmup: Option<u32>,
    /// The views, in degrees from head-on
    #[arg(long, value_name = "DEGREES", value_delimiter = ',', default_value = "0,45,65,80", value_parser = parse::angle)]
    angles: Vec<f32>,
    /// Measure these techniques [default: all]
    #[arg(long, value_delimiter = ',', value_parser = parse::technique(), conflicts_with = "technique", hide_possible_values = true)]
    techniques: Vec<Technique>,
    /// Also measure a range of settings
    #[arg(long, value_enum, value_delimiter = ',')]
    sweep: Vec<Sweep>,
    /// Leave out the timing of radiosity, and light the frames directly
    #[arg(long)]
    no_radiosity: bool,
    /// Leave out the view of the relief on a ball
    #[arg(long)]
    no_ball: bool,
    /// Leave out the cost of layers and of hidden repeats, as --technique does
    #[arg(long)]
    no_layers: bool,
    /// Recommend the best look that a frame of --size can have in this many milliseconds
    #[arg(long, value_name = "MS", value_parser = parse::positive, conflicts_with = "compare")]
    budget: Option<f32>,
    /// Measure nothing, and set these earlier --json outputs side by side
    #[arg(long, value_name = "RUN.json", num_args = 1.., conflicts_with_all = ["baseline", "json", "csv", "window"])]
    compare: Vec<PathBuf>,
    /// Draw the timed frames in a window
    #[arg(long)]
    window: bool,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    /// Write the results as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write a page with a chart, and each technique's picture beside the truth
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Fail if anything is worse than in this earlier --json output
    #[arg(long, value_name = "OLD.json")]
    baseline: Option<PathBuf>,
    /// The percentage by which a time may grow beyond the noise [default: 5, or 30 on a software device]
    #[arg(long, value_name = "PERCENT", requires = "baseline", value_parser = parse::not_negative)]
    tolerance: Option<f32>,
    /// How the timed frames are lit [default: radiosity for built-in scenes and baked files, else direct]
    #[arg(long, value_enum)]
    lighting: Option<Lighting>,
    #[command(flatten)]
    scene: SceneArgs,
    #[command(flatten)]
    camera: CameraArgs,
    #[command(flatten)]
    picture: PictureArgs,
    #[command(flatten)]
    radiosity: RadiosityArgs,
    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(args: &Args) -> Result<()> {
    if !args.compare.is_empty() {
        return compare(args);
    }
    if args.play {
        return play(args);
    }
    // The truth is that of the full meshes.
    let options = RenderOptions { lod_pixels: args.picture.lod_pixels.unwrap_or(0.0), ..args.picture.options()? };
    let mut capture = Capture::if_wanted(args.device.capture.as_deref())?;
    let baseline = args.baseline.as_ref().map(|path| Results::open(path).map(|old| (path, old))).transpose()?;
    let mut scene = args.scene.load()?;
    let results = [&args.csv, &args.report, &args.device.capture].into_iter().flatten();
    Outputs::of(results).check()?;
    if Lighting::for_scene(args.lighting, &scene) == Lighting::Direct {
        scene.lightmap = None;
    }

    // A baseline is compared over the views that it has.
    let ball = !args.no_ball && baseline.as_ref().is_none_or(|(_, old)| old.has_ball());
    let mut measure = |gpu: &Gpu, screen: Option<&mut dyn Screen>| {
        let (settings, bar) = (args.settings(gpu, &scene, &options, ball)?, Bar::new());
        if capture.is_some() {
            let (mut renderer, options) =
                (Renderer::new(gpu)?, &settings.variants[settings.variants.len() - 1].options);
            Capture::once(&mut capture, || {
                renderer.render(&scene, &args.camera.camera(&scene, options.size)?, options)
            })?;
        }
        bench::run(gpu, &scene, &settings, screen, &mut |activity, done| {
            bar.show(activity, done);
            Ok(())
        })
    };
    let device = GpuOptions { shader_statistics: true, ..args.device.options() };
    let (results, pictures) = match args.window {
        true => super::viewer::with_screen(
            &device,
            |gpu| args.sized(gpu, &options),
            |gpu, screen| measure(gpu, Some(screen)),
        )?,
        false => on_gpu(&device, |gpu| measure(gpu, None))?,
    };

    if args.json { terminal::print_json(&results) } else { terminal::print(summary(&results)) }?;
    if let Some(path) = &args.csv {
        output::write(path, bench::csv(&results).as_bytes())?;
    }
    if let Some(path) = &args.report {
        output::write(path, bench::html(&results, &pictures).as_bytes())?;
    }
    let Some((path, old)) = baseline else { return Ok(()) };
    let tolerance = args.tolerance.unwrap_or(if results.device.software { 30.0 } else { 5.0 });
    let regressions =
        bench::compare(&old, &results, f64::from(tolerance) / 100.0).map_err(|cause| Error::file(path, cause))?;
    if !regressions.is_empty() {
        return Err(Error::Invalid(format!("regression against {}:\n  {}", path.display(), regressions.join("\n  "))));
    }
    log::info!("no regression against {}", path.display());
    Ok(())
}

fn play(args: &Args) -> Result<()> {
    let options = args.picture.options()?;
    let mut scene = args.scene.load_instanced()?;
    scene.rig.check_name(None, args.animation.as_deref()).map_err(|error| Error::file(args.scene.path(), error))?;
    let results = [&args.csv, &args.report, &args.device.capture].into_iter().flatten();
    Outputs::of(results).check()?;
    if Lighting::for_scene(args.lighting, &scene) != Lighting::Radiosity {
        scene.lightmap = None;
    }
    let device = args.device.options();
    let results = if args.window {
        let sized = |gpu: &Gpu| args.sized(gpu, &options);
        super::viewer::with_screen(&device, sized, |gpu, screen| args.measure_play(gpu, scene, screen))?
    } else {
        on_gpu(&device, |gpu| args.measure_play(gpu, scene, &mut Target::new(gpu, args.sized(gpu, &options).size)?))?
    };

    if args.json {
        terminal::print_json(&results)?;
    } else {
        let table = terminal::table(&results.table());
        terminal::print(format!(
            "{} on {}\n{}\n\n{table}",
            results.scene,
            results.device.title(),
            results.conditions()
        ))?;
    }
    args.csv.iter().try_for_each(|path| output::write(path, results.csv().as_bytes()))?;
    args.report.iter().try_for_each(|path| output::write(path, bench::play_html(&results).as_bytes()))
}

fn check_timestamps(device: &DeviceInfo) -> Result<()> {
    if !device.timestamps {
        return Err(Error::Unsupported(format!("{} has no timestamps, so its passes cannot be timed", device.name)));
    }
    Ok(())
}

fn compare(args: &Args) -> Result<()> {
    let runs = args.compare.iter().map(|path| Results::open(path)).collect::<Result<Vec<_>>>()?;
    Outputs::of(&args.report).check()?;
    let conditions = |run: &Results| (run.scene.clone(), run.size, run.samples, run.results[0].views.len());
    for (path, _) in args.compare.iter().zip(&runs).filter(|(_, run)| conditions(run) != conditions(&runs[0])) {
        log::warn!("{}: its scene, size, samples or views are not those of the first file", path.display());
    }
    terminal::print(terminal::table(&bench::comparison(&runs)))?;
    args.report.iter().try_for_each(|path| output::write(path, bench::comparison_html(&runs).as_bytes()))
}

impl Args {
    fn sized(&self, gpu: &Gpu, options: &RenderOptions) -> RenderOptions {
        let usual = if gpu.info().software { UVec2::new(640, 360) } else { options.size };
        RenderOptions {
            size: self.picture.size.unwrap_or(usual),
            samples: self.picture.samples.unwrap_or(1),
            ..options.clone()
        }
    }

    fn measure_play(&self, gpu: &Gpu, mut scene: Scene, screen: &mut dyn Screen) -> Result<PlayResults> {
        check_timestamps(gpu.info())?;
        let mut capture = Capture::if_wanted(self.device.capture.as_deref())?;
        let options = self.sized(gpu, &self.picture.options()?);
        let lighting = Lighting::for_scene(self.lighting, &scene);
        let wants_bake = !self.no_radiosity && lighting != Lighting::Direct;
        if wants_bake && scene.lightmap.is_none() {
            scene = flight::baked(gpu, &scene, &self.radiosity.options_for(lighting))?;
        }
        let (usual_frames, usual_warmup) = if gpu.info().software { (60, 2) } else { (600, 10) };
        let frames = self.frames.unwrap_or(usual_frames);
        let flight = Flight::new(&scene, self.animation.as_deref(), frames, &self.camera, options.size)?;
        scene.set_time(self.animation.as_deref(), flight.time(0))?;
        let mut moving = MovingScene::new(gpu, scene, &options)?;

        let go_to = |frame, scene: &mut MovingScene| Ok((flight.time(frame), flight.go_to(frame, scene)?));
        let bar = Bar::new();
        let mut on_progress = |activity, done| {
            bar.show(activity, done);
            Ok(())
        };
        let warmup = self.warmup.unwrap_or(usual_warmup);
        let played = bench::play::measure(screen, &mut moving, &go_to, warmup, frames, &mut on_progress)?;
        // A capture would slow a timed frame, so it gets one of its own, from the middle of the animation.
        if capture.is_some() {
            let camera = flight.go_to(frames / 2, &mut moving)?;
            Capture::once(&mut capture, || {
                screen.frame(&mut |frame| moving.record(frame, camera))?.measured().map(drop)
            })?;
        }
        Ok(PlayResults::new(gpu, self.scene.name(), &options, played))
    }

    fn settings(&self, gpu: &Gpu, scene: &Scene, options: &RenderOptions, ball: bool) -> Result<Settings> {
        let (device, options) = (gpu.info(), self.sized(gpu, options));
        check_timestamps(device)?;
        let mut techniques: Vec<_> = self.techniques.iter().copied().chain(self.picture.technique).collect();
        let can_run = |technique: &Technique| technique.runs_on(device);
        if !techniques.iter().all(can_run) {
            return Err(Error::Unsupported(format!(
                "{} has no tessellation shaders to measure; try `shell`",
                device.name
            )));
        }
        if techniques.is_empty() {
            techniques.extend(Technique::all().filter(can_run));
        }
        techniques.sort();
        techniques.dedup();
        let (frames, warmup) = if device.software { (7, 1) } else { (100, 10) };
        let has_own_view = self.camera.eye.is_some() || (scene.camera.is_some() && scene.meshes.len() > 1);
        Ok(Settings {
            scene_name: self.scene.name(),
            variants: bench::variants(&techniques, &self.sweep, &options),
            angles: self.angles.clone(),
            camera: has_own_view.then(|| self.camera.camera(scene, options.size)).transpose()?,
            ball,
            layers: !self.no_layers && self.picture.technique.is_none(),
            budget: self.budget.map(f64::from),
            warmup: self.warmup.unwrap_or(warmup),
            frames: self.frames.unwrap_or(frames),
            bake: (!self.no_radiosity).then(|| self.radiosity.options()),
            use_bake: Lighting::for_scene(self.lighting, scene) != Lighting::Direct,
        })
    }
}

fn summary(results: &Results) -> String {
    let radiosity = results
        .radiosity
        .as_ref()
        .map_or(String::new(), |radiosity| format!("Radiosity of {}\n\n", radiosity.summary()));
    let optional = |rows: Option<Vec<_>>| rows.map_or(String::new(), |rows| terminal::table(&rows) + "\n");
    let [shaders, outlines, layers] =
        [results.shader_table(), results.outline_table(), results.layer_table()].map(optional);
    let passes = terminal::table(&results.pass_table());
    let table = terminal::table(&results.table());
    format!(
        "{} on {}\n{}\n\n{passes}\n{shaders}{radiosity}{table}\n{outlines}{layers}{}",
        results.scene,
        results.device.title(),
        results.conditions(),
        results.advice().join("\n")
    )
}
