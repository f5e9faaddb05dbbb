//! `rugose bake` and `rugose form-factors`.

use std::path::PathBuf;

use serde_json::json;

use super::args::{DeviceArgs, RadiosityArgs, SceneArgs, parse};
use super::device::on_gpu_with_scene;
use super::interrupt::Interrupt;
use super::terminal;
use crate::gpu::Capture;
use crate::{BakeOptions, Baker, Quality, Result, formats, output};

#[derive(clap::Args)]
#[command(mut_arg("scene", |scene| scene.required(true)))]
pub struct Args {
    /// The .glb file to write; its lightmaps go beside it as .exr files
    #[arg(short, long, value_name = "FILE.glb", value_parser = parse::glb_path)]
    output: PathBuf,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    /// Also bake light probes, for objects that move [default: if the scene has any]
    #[arg(long)]
    probes: bool,
    /// The distance between the probes near surfaces; it implies --probes [default: by quality]
    #[arg(long, value_name = "LENGTH", allow_hyphen_values = true, value_parser = parse::positive)]
    probe_spacing: Option<f32>,
    #[command(flatten)]
    radiosity: RadiosityArgs,
    #[command(flatten)]
    scene: SceneArgs,
    #[command(flatten)]
    device: DeviceArgs,
}

#[derive(clap::Args)]
#[command(mut_arg("scene", |scene| scene.required(true)))]
pub struct FormFactorArgs {
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    /// Also write the matrix between patches, in Matrix Market form
    #[arg(long, value_name = "FILE.mtx")]
    patches: Option<PathBuf>,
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
            sky_apart: self.radiosity.quality != Quality::Draft,
            probes: self.probes || self.probe_spacing.is_some(),
            probe_spacing: self.probe_spacing,
            ..self.radiosity.options()
        }
    }
}

pub fn run(args: &Args) -> Result<()> {
    let capture = Capture::if_wanted(args.device.capture.as_deref())?;
    let paths = formats::baked_paths(&args.output);
    let targets = paths.each_ref().map(PathBuf::as_path);
    let (baked, device, interrupt) = on_gpu_with_scene(
        &args.device,
        || args.scene.load(),
        &targets,
        |gpu, scene| {
            let interrupt = Interrupt::catch();
            let baked = interrupt
                .watch(capture, |monitor| Baker::new(gpu)?.bake_monitored(&scene, &args.options(), monitor))?;
            Ok((baked, gpu.info().clone(), interrupt))
        },
    )?;
    interrupt.check()?;
    let (files, report) = (baked.save(&args.output)?, &baked.report);
    if args.json {
        let mut document = json!(report);
        (document["version"], document["device"]) = (1.into(), json!(device));
        document["files"] = files.iter().map(|file| file.to_string_lossy()).collect();
        return terminal::print_json(&document);
    }
    let stage = |stage: &crate::Stage| {
        let parts = format!("host {:.2} s, device {:.2} s", stage.host_seconds, stage.device_seconds);
        vec![stage.name.clone(), format!("{:.2} s", stage.seconds), if stage.reused { "reused".into() } else { parts }]
    };
    let [width, height] = baked.scene.lightmap.as_ref().map_or(report.atlas_size, |lightmap| lightmap.size().into());
    terminal::print(format!(
        "{}{width}x{height} texels of {:.3e}, {} hemicubes, {}residual {:.1e} after {} sweeps, on {}\n{}",
        terminal::table(&Vec::from_iter(report.stages.iter().map(stage))),
        report.texel_size,
        report.hemicubes,
        if report.probes > 0 { format!("{} probes, ", report.probes) } else { String::new() },
        report.residual,
        report.sweeps,
        device.title(),
        files.iter().map(|file| format!("wrote {}\n", file.display())).collect::<String>(),
    ))
}

pub fn form_factors(args: &FormFactorArgs) -> Result<()> {
    let capture = Capture::if_wanted(args.device.capture.as_deref())?;
    let target = args.patches.as_deref();
    let (table, patches) = on_gpu_with_scene(
        &args.device,
        || args.scene.load(),
        target.as_slice(),
        |gpu, scene| {
            let mut baker = Baker::new(gpu)?;
            Interrupt::catch().watch(capture, |monitor| {
                let tables = baker.form_factor_tables(&scene, &args.radiosity.options(), monitor)?;
                Ok((tables.between_materials(), args.patches.as_ref().map(|path| (path, tables.between_patches()))))
            })
        },
    )?;
    if let Some((path, text)) = patches {
        output::write(path, text.as_bytes())?;
    }
    if args.json {
        let mut document = json!(table);
        document["version"] = 1.into();
        return terminal::print_json(&document);
    }
    let mut rows = vec![
        ["from \\ to".to_owned(), "area".to_owned()].into_iter().chain(table.names.iter().cloned()).collect::<Vec<_>>(),
    ];
    for ((name, area), fractions) in table.names.iter().zip(&table.areas).zip(&table.matrix) {
        rows.push(
            [name.clone(), format!("{area:.4}")]
                .into_iter()
                .chain(fractions.iter().map(|fraction| format!("{fraction:.4}")))
                .collect(),
        );
    }
    terminal::print(terminal::table(&rows))
}
