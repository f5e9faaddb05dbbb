//! `rugose bake`: once, on each save, as one shard of many, or through Slurm.

mod report;
mod slurm;
mod watch;

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::ArgPredicate;

use super::args::{DeviceArgs, RadiosityArgs, SceneArgs, parse};
use super::device::on_gpu_with_scene;
use super::terminal;
use crate::gpu::Capture;
use crate::ledger::Outputs;
use crate::radiosity::Shard;
use crate::radiosity::memory::return_freed_memory;
use crate::{BakeOptions, Baked, Baker, DeviceInfo, Result, limits};

#[derive(clap::Args)]
#[command(mut_arg("scene", |scene| scene.required(true)))]
#[command(mut_arg("quality", |quality| quality.default_value_if("time_limit", ArgPredicate::IsPresent, "high")))]
pub struct Args {
    /// The .glb file to write; its lightmaps go beside it as .exr files
    #[arg(short, long, value_name = "FILE.glb", value_parser = parse::glb_path)]
    output: PathBuf,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    /// Write the source glTF as it is, plus light, and do not flatten or cut it
    #[arg(long)]
    keep_scene: bool,
    /// Use a mesh's own lightmap coordinates even if they have faults, and only warn of those
    #[arg(long, requires = "keep_scene")]
    keep_uvs: bool,
    /// Also bake light probes, for objects that move [default: if the scene has any]
    #[arg(long)]
    probes: bool,
    /// The distance between the probes near surfaces; it implies --probes [default: by quality]
    #[arg(long, value_name = "LENGTH", allow_hyphen_values = true, value_parser = parse::positive)]
    probe_spacing: Option<f32>,
    /// Spread the lightmap over square pages of this size [default: one page, as large as it needs to be]
    #[arg(long, value_name = "TEXELS", value_parser = clap::value_parser!(u32).range(64..=8192))]
    page_size: Option<u32>,
    /// Widen the texels until the lightmap fits on this many pages
    #[arg(long, value_name = "N", requires = "page_size", value_parser = clap::value_parser!(u32).range(1..=256))]
    max_pages: Option<u32>,
    /// Repeat every chart's border this far: 2 for bicubic filtering [default: enough for bilinear]
    #[arg(long, value_name = "TEXELS", value_parser = clap::value_parser!(u32).range(1..=16))]
    gutter: Option<u32>,
    /// Also write ambient occlusion, from all that lies within this distance of a surface
    #[arg(long, value_name = "DISTANCE", allow_hyphen_values = true, value_parser = parse::positive)]
    occlusion: Option<f32>,
    /// Keep the light in a format that stays compressed on a GPU, and compress the geometry too
    #[arg(long)]
    compress: bool,
    /// Write .ktx2 files beside the .exr files
    #[arg(long)]
    ktx2: bool,
    /// Leave punctual lights' direct light out of those files, for an engine that keeps its lamps live
    #[arg(long)]
    indirect_only: bool,
    /// Write the best bake that takes about this long, from a draft up to --error or --quality, which is then high by default
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true, conflicts_with_all = ["shard", "slurm", "capture"], value_parser = parse::positive)]
    time_limit: Option<f32>,
    /// Bake again whenever an input is saved, until stopped
    #[arg(long, conflicts_with_all = ["shard", "slurm", "capture"])]
    watch: bool,
    /// Do part I (from 0) of N into the cache, and write no output; the same command without it does what is left
    #[arg(long, value_name = "I/N", requires = "cache", conflicts_with = "slurm", value_parser = shard)]
    shard: Option<Shard>,
    /// Have Slurm run N such parts and the last step, and follow them
    #[arg(long, value_name = "N", requires = "cache", conflicts_with = "capture", value_parser = clap::value_parser!(u32).range(1..=10_000))]
    slurm: Option<u32>,
    /// An option for each of those jobs, such as --sbatch=--gres=gpu:1; repeatable
    #[arg(long, value_name = "OPTION", requires = "slurm", allow_hyphen_values = true)]
    sbatch: Vec<OsString>,
    #[command(flatten)]
    radiosity: RadiosityArgs,
    #[command(flatten)]
    scene: SceneArgs,
    #[command(flatten)]
    device: DeviceArgs,
}

impl Args {
    fn options(&self) -> BakeOptions {
        BakeOptions {
            // Each group is a lightmap of its own, which a small file has only if its author names some.
            sky_apart: self.radiosity.options().keeps_sky_apart() && !self.compress,
            probes: self.probes || self.probe_spacing.is_some(),
            probe_spacing: self.probe_spacing,
            keep_scene: self.keep_scene,
            keep_uvs: self.keep_uvs,
            page_size: self.page_size,
            max_pages: self.max_pages,
            gutter: self.gutter,
            occlusion: self.occlusion,
            ktx2: self.ktx2,
            compress: self.compress,
            indirect_only: self.indirect_only,
            time_limit: self.time_limit.map(|seconds| Duration::try_from_secs_f32(seconds).unwrap_or(Duration::MAX)),
            ..self.radiosity.options()
        }
    }

    /// The number of pages is not known yet, so this has every later page's files that are already there.
    fn outputs(&self) -> Vec<PathBuf> {
        let of_page = |page: u32| self.options().export().paths(&self.output, self.page_size.map(|_| page));
        let later =
            (1..limits::PAGES).filter(|_| self.page_size.is_some()).flat_map(of_page).filter(|path| path.exists());
        [self.output.clone()].into_iter().chain(of_page(0)).chain(later).collect()
    }
}

fn shard(text: &str) -> std::result::Result<Shard, String> {
    let numbers =
        text.split_once('/').and_then(|(index, count)| Some((index.trim().parse().ok()?, count.trim().parse().ok()?)));
    match numbers {
        Some((index, count)) if index < count => Ok(Shard { index, count }),
        _ => Err("expected a part's number and the number of parts, from 0/4 to 3/4 for four".into()),
    }
}

pub fn run(args: &Args) -> Result<()> {
    match (args.shard, args.slurm) {
        (Some(shard), _) => bake_shard(args, shard),
        (_, Some(parts)) => slurm::run(args, parts),
        _ if args.watch => watch::run(args),
        _ => bake_once(args),
    }
}

fn bake_once(args: &Args) -> Result<()> {
    let capture = Capture::if_wanted(args.device.capture.as_deref())?;
    let (baked, device) = on_gpu_with_scene(
        &args.device,
        || args.scene.load_still(),
        Outputs::of(args.outputs()),
        |gpu, scene| {
            let baked = terminal::with_bar(capture, |monitor| {
                Baker::new(gpu)?.bake_monitored(&scene, &args.options(), monitor)
            })?;
            Ok((baked, gpu.info().clone()))
        },
    )?;
    save(args, &baked, &device)
}

fn save(args: &Args, baked: &Baked, device: &DeviceInfo) -> Result<()> {
    if args.radiosity.memory.is_some() {
        // Within a limit, encoding counts on the memory that the stages had.
        return_freed_memory();
    }
    let files = baked.save(&args.output)?;
    report::of_bake(baked, device, &files, args.json)
}

fn bake_shard(args: &Args, shard: Shard) -> Result<()> {
    let capture = Capture::if_wanted(args.device.capture.as_deref())?;
    let (stages, device) = on_gpu_with_scene(
        &args.device,
        || args.scene.load_still(),
        Outputs::default(),
        |gpu, scene| {
            let stages = terminal::with_bar(capture, |monitor| {
                Baker::new(gpu)?.bake_shard(&scene, &args.options(), shard, monitor)
            })?;
            Ok((stages, gpu.info().clone()))
        },
    )?;
    report::of_shard(shard, &stages, &device, args.json)
}
