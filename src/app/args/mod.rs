//! The command line.

pub mod parse;
mod picture;
mod radiosity;
mod scene;

use std::path::PathBuf;

pub use picture::PictureArgs;
pub use radiosity::{Lighting, RadiosityArgs};
pub use scene::{CameraArgs, SceneArgs};

use super::{bake, bench, maps, render};
use crate::GpuOptions;
use crate::scene::Technique;

const EXAMPLES: &str = "\
Examples:
  rugose                                        the showcase, in a window
  rugose view Rock020/ --shape sphere           a folder of textures, on a sphere
  rugose render model.gltf -o model.png         one picture
  rugose bench Rock020/ --report report.html    which technique is worth its cost
  rugose bake room.obj -o room.glb              a lightmap";

/// An explicit Vulkan renderer for rough surfaces and the light that bounces between them
#[derive(clap::Parser)]
#[command(name = "rugose", version, after_help = EXAMPLES, args_conflicts_with_subcommands = true, max_term_width = 120)]
#[command(mut_args(|flag| { let is_flag = !flag.is_positional(); flag.hide(is_flag) }))]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub view: ViewArgs,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Open a scene in a window; this is the default
    #[command(after_help = "Example:\n  rugose view bricks --technique cone-step --split normal")]
    View(ViewArgs),
    /// Draw one image without a window
    #[command(
        after_help = "Example:\n  rugose render room.obj -o room.png --lighting radiosity --eye 0,1,3 --target 0,1,0"
    )]
    Render(render::Args),
    /// Measure each technique's cost and error
    #[command(after_help = "Example:\n  rugose bench Rock020/ --sweep steps --report report.html")]
    Bench(bench::Args),
    /// Solve radiosity into a lightmap, and write a GLB that holds it
    #[command(after_help = "Example:\n  rugose bake room.gltf -o baked.glb --sky 1,1,1.2 --cache .cache")]
    Bake(bake::Args),
    /// Print the form factors between materials
    #[command(after_help = "Example:\n  rugose form-factors cornell --patches cornell.mtx")]
    FormFactors(bake::FormFactorArgs),
    /// Make height, normal, hybrid, cone and distance maps
    #[command(after_help = "Example:\n  rugose maps normal height.png -o normal.png --depth 0.02")]
    Maps {
        #[command(subcommand)]
        job: maps::Job,
    },
    /// List the Vulkan devices and what each supports
    Devices {
        /// Print one JSON document
        #[arg(long)]
        json: bool,
    },
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  source <(rugose completions bash)")]
    Completions { shell: clap_complete::Shell },
}

#[derive(clap::Args)]
pub struct ViewArgs {
    /// Exit after this many frames
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub frames: Option<u64>,
    /// Draw the right half of the window with this technique
    #[arg(long, value_name = "TECHNIQUE", value_parser = parse::technique(), hide_possible_values = true)]
    pub split: Option<Technique>,
    /// Do not wait for the display's refresh
    #[arg(long)]
    pub no_vsync: bool,
    #[command(flatten)]
    pub draw: DrawArgs,
}

// What `view` and `render` share.
#[derive(clap::Args)]
pub struct DrawArgs {
    /// How the scene is lit [default: radiosity for built-in scenes and baked files, else direct]
    #[arg(long, value_enum)]
    pub lighting: Option<Lighting>,
    #[command(flatten)]
    pub scene: SceneArgs,
    #[command(flatten)]
    pub camera: CameraArgs,
    #[command(flatten)]
    pub picture: PictureArgs,
    #[command(flatten)]
    pub radiosity: RadiosityArgs,
    #[command(flatten)]
    pub device: DeviceArgs,
}

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Device")]
pub struct DeviceArgs {
    /// A device's index, or part of its name [default: the fastest kind]
    #[arg(long, value_name = "INDEX|NAME")]
    device: Option<String>,
    /// Run under the validation layer with synchronization checks, and fail on any message
    #[arg(long)]
    validate: bool,
    /// Under RenderDoc, capture a frame, or for a bake a batch of hemicubes
    #[arg(long, value_name = "FILE.rdc")]
    pub capture: Option<PathBuf>,
}

impl DeviceArgs {
    pub fn options(&self) -> GpuOptions {
        GpuOptions { device: self.device.clone(), validate: self.validate }
    }
}
