//! Draws a model to `model.png`.
//!
//!     cargo run --release --example render_model -- model.gltf

use rugose::scene::Scene;
use rugose::{Gpu, GpuOptions, RenderOptions, Renderer};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let scene = Scene::load(std::env::args_os().nth(1).unwrap_or("bricks".into()))?;
    scene.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));

    let gpu = Gpu::new(&GpuOptions::default())?;
    let options = RenderOptions::default();
    let camera = scene.view(options.size.x as f32 / options.size.y as f32);
    Renderer::new(&gpu)?.render(&scene, &camera, &options)?.save("model.png")?;
    println!("wrote model.png, on {}", gpu.info().name);
    Ok(())
}
