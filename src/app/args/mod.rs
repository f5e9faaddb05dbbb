//! The command line.

pub mod parse;
mod picture;
mod radiosity;
mod scene;

use std::path::PathBuf;

pub use picture::PictureArgs;
pub use radiosity::{Lighting, RadiosityArgs};
pub use scene::{CameraArgs, SceneArgs};

use super::{bake, maps, render};
use crate::GpuOptions;

/// An explicit Vulkan renderer for rough surfaces and the light that bounces between them
#[derive(clap::Parser)]
#[command(name = "rugose", version)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Draw one image without a window
    Render(render::Args),
    /// Solve radiosity into a lightmap, and write a GLB that holds it
    Bake(bake::Args),
    /// Print the form factors between materials
    FormFactors(bake::FormFactorArgs),
    /// Make height, normal, hybrid, cone and distance maps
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
    Completions { shell: clap_complete::Shell },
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
