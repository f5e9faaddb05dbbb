//! `rugose export`: a baked file's light, in an engine's own form.

use std::path::PathBuf;

use super::terminal;
use crate::Result;
use crate::formats::godot;

#[derive(clap::Args)]
pub struct Args {
    /// A .glb file that `rugose bake` wrote
    #[arg(value_name = "BAKED.glb")]
    baked: PathBuf,
    /// The engine
    #[arg(long = "for", value_enum, value_name = "ENGINE")]
    engine: Engine,
    /// The folder to write into
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Also write where the light comes from, for normal maps; that takes four times the memory
    #[arg(long)]
    directional: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Engine {
    /// The arrays of a LightmapGIData, which the add-on reads
    Godot,
}

pub fn run(args: &Args) -> Result<()> {
    let files = match args.engine {
        Engine::Godot => godot::export(&args.baked, &args.output, args.directional)?,
    };
    terminal::print(files.iter().map(|file| format!("wrote {}\n", file.display())).collect::<String>())
}
