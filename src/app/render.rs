//! `rugose render`.

use std::path::PathBuf;

use image::DynamicImage;

use super::args::{CameraArgs, DeviceArgs, PictureArgs, SceneArgs, parse};
use super::on_gpu;
use crate::gpu::Capture;
use crate::{Renderer, Result, output};

#[derive(clap::Args)]
#[command(mut_arg("scene", |scene| scene.required(true)))]
pub struct Args {
    /// A .png file (tone-mapped sRGB) or an .exr file (linear 32-bit RGBA)
    #[arg(short, long, value_name = "FILE", value_parser = parse::picture_path)]
    pub output: PathBuf,
    #[command(flatten)]
    pub scene: SceneArgs,
    #[command(flatten)]
    pub camera: CameraArgs,
    #[command(flatten)]
    pub picture: PictureArgs,
    #[command(flatten)]
    pub device: DeviceArgs,
}

pub fn run(args: &Args) -> Result<()> {
    let options = args.picture.options()?;
    let mut capture = Capture::if_wanted(args.device.capture.as_deref())?;
    output::check_writable(&args.output)?;
    let scene = args.scene.load()?;
    let camera = args.camera.camera(&scene, options.size)?;
    let picture = on_gpu(&args.device.options(), |gpu| {
        let mut renderer = Renderer::new(gpu)?;
        Capture::once(&mut capture, || {
            Ok(match output::has_extension(&args.output, "exr") {
                true => DynamicImage::from(renderer.render_linear(&scene, &camera, &options)?),
                false => DynamicImage::from(renderer.render(&scene, &camera, &options)?).into_rgb8().into(),
            })
        })
    })?;
    output::write_picture(&args.output, &picture)
}
