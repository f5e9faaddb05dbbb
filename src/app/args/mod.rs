//! Flags that several commands take.

mod motion;
pub mod parse;
mod picture;
mod radiosity;
mod scene;
mod sky;

use std::path::PathBuf;

use glam::Vec3;

pub use motion::MotionArgs;
pub use picture::PictureArgs;
pub use radiosity::{Lighting, RadiosityArgs};
pub use scene::{CameraArgs, SceneArgs};
#[cfg(feature = "viewer")]
pub use sky::SkyArgs;

use crate::scene::{Scene, Technique};
use crate::{BakeOptions, Error, GpuOptions, RenderOptions, Result};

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
#[derive(Clone, clap::Args)]
pub struct DrawArgs {
    /// How the scene is lit [default: radiosity for built-in scenes and baked files, else direct]
    #[arg(long, value_enum, default_value_if("as_shipped", "true", "radiosity"))]
    pub lighting: Option<Lighting>,
    /// A factor on a light group's baked light and on its sources; may be repeated
    #[arg(long, value_name = "NAME=R,G,B", value_parser = parse::group)]
    group: Vec<(String, Vec3)>,
    /// Add a model that was not in the bake, lit by probes and punctual lights; may be repeated
    #[arg(long, value_name = "MODEL")]
    insert: Vec<PathBuf>,
    #[command(flatten)]
    pub scene: SceneArgs,
    #[command(flatten)]
    pub camera: CameraArgs,
    #[command(flatten)]
    pub motion: MotionArgs,
    #[command(flatten)]
    pub picture: PictureArgs,
    #[command(flatten)]
    pub radiosity: RadiosityArgs,
    #[command(flatten)]
    pub device: DeviceArgs,
}

impl DrawArgs {
    pub fn render_options(&self) -> Result<RenderOptions> {
        let options = RenderOptions { groups: self.group.iter().cloned().collect(), ..self.picture.options()? };
        options.check().map(|()| options)
    }

    pub fn bake_options(&self, lighting: Lighting) -> BakeOptions {
        let options = self.radiosity.options_for(lighting);
        BakeOptions { sky_apart: options.sky_apart || (!self.group.is_empty() && !options.live), ..options }
    }

    /// The scene in its first pose, with what is inserted in it.
    pub fn load(&self) -> Result<Scene> {
        let mut scene = self.scene.load_instanced()?;
        let blame = |error| Error::file(self.scene.path(), error);
        // What baked light lacks does not matter where it is not used.
        let is_unused =
            self.lighting == Some(Lighting::Direct) || Lighting::for_scene(self.lighting, &scene) == Lighting::Live;
        let unused = scene.lightmap.take_if(|_| is_unused);
        scene.check_groups(&self.render_options()?.groups).map_err(blame)?;
        for path in &self.insert {
            let model = Scene::load_instanced(path)?;
            model.warnings.iter().for_each(|warning| log::warn!("{warning}"));
            scene.insert(model).map_err(blame)?;
        }
        scene.lightmap = scene.lightmap.or(unused);
        self.motion.pose(&mut scene).map_err(blame)?;
        Ok(scene)
    }
}

#[cfg(feature = "viewer")]
impl DrawArgs {
    /// For another scene, without the flags that were about the first.
    pub fn for_another(&self, path: PathBuf) -> Self {
        let mut scene = SceneArgs::default();
        scene.scene = Some(path);
        let radiosity = self.radiosity.for_another_scene();
        Self {
            scene,
            radiosity,
            lighting: None,
            group: Vec::new(),
            insert: Vec::new(),
            motion: MotionArgs::default(),
            ..self.clone()
        }
    }

    /// For the same scene, once it is saved to a scene file. That has its shape and its sky.
    pub fn for_saved(&self, path: &std::path::Path) -> Self {
        let mut args = self.clone();
        args.scene.scene = Some(path.to_owned());
        args.scene.shape = None;
        args.scene.sky = Default::default();
        args
    }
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
    /// With `none`, leave out what is done for one driver alone, and run the code that hardware runs
    #[arg(long, value_enum, default_value = "auto")]
    quirks: Quirks,
    /// Under RenderDoc, capture a frame, or for a bake a batch of hemicubes
    #[arg(long, value_name = "FILE.rdc")]
    pub capture: Option<PathBuf>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
enum Quirks {
    #[default]
    Auto,
    None,
}

impl DeviceArgs {
    pub fn options(&self) -> GpuOptions {
        GpuOptions {
            device: self.device.clone(),
            validate: self.validate,
            no_quirks: self.quirks == Quirks::None,
            shader_statistics: false,
        }
    }
}
