//! Flags that several commands take.

pub mod parse;
mod picture;
mod radiosity;
mod scene;
mod sky;

use std::path::PathBuf;

pub use picture::PictureArgs;
pub use radiosity::{Lighting, RadiosityArgs};
pub use scene::{CameraArgs, SceneArgs};

use crate::GpuOptions;
use crate::scene::Technique;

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
