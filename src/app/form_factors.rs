//! `rugose form-factors`.

use std::path::PathBuf;

use serde_json::json;

use super::args::{DeviceArgs, RadiosityArgs, SceneArgs};
use super::device::on_gpu_with_scene;
use super::terminal;
use crate::gpu::Capture;
use crate::ledger::Outputs;
use crate::{Baker, Result, output};

#[derive(clap::Args)]
#[command(mut_arg("scene", |scene| scene.required(true)))]
pub struct Args {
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

pub fn run(args: &Args) -> Result<()> {
    let capture = Capture::if_wanted(args.device.capture.as_deref())?;
    let (table, patches) = on_gpu_with_scene(
        &args.device,
        || args.scene.load(),
        Outputs::of(&args.patches),
        |gpu, scene| {
            let mut baker = Baker::new(gpu)?;
            terminal::with_bar(capture, |monitor| {
                baker.read_form_factors(&scene, &args.radiosity.options(), monitor, |tables| {
                    (tables.between_materials(), args.patches.as_ref().map(|path| (path, tables.between_patches())))
                })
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
