//! Tries a technique that Rugose lacks, iterative parallax, and measures it against one that it has.
//!
//!     cargo run --release --features custom-techniques --example add_technique

use rugose::scene::{Scene, Technique};
use rugose::{Aov, Gpu, GpuOptions, RenderOptions, Renderer};

/// Each round moves half way to the depth that the last one found.
const ITERATIVE_PARALLAX: &str = "
Hit technique(Surface surface) {
    Ray ray = viewRay(surface, surface.level);
    float t = 0.0;
    for (int round = 0; round < 6; round++) t += 0.5 * probe(ray, t).gap;
    return hitAt(surface, ray, t);
}";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (scene, gpu) = (Scene::load("bricks")?, Gpu::new(&GpuOptions::default())?);
    let (camera, mut renderer) = (scene.view(16.0 / 9.0), Renderer::new(&gpu)?);
    let options = |technique, aov| {
        let mut options = RenderOptions::default();
        (options.technique, options.aov, options.samples) = (Some(technique), aov, 1);
        options
    };

    let exact = renderer.render_linear(&scene, &camera, &options(Technique::ConeStep, Aov::Position))?;
    let report = |renderer: &mut Renderer, name: &str| {
        let found = renderer.render_linear(&scene, &camera, &options(Technique::Parallax, Aov::Position))?;
        let error: f32 = found.iter().zip(exact.iter()).map(|(found, exact)| (found - exact).abs()).sum();
        println!("{name}: {:.2} mm from cone stepping", 1e3 * error / (found.width() * found.height()) as f32);
        rugose::Result::<()>::Ok(())
    };
    report(&mut renderer, "parallax")?;
    renderer.replace_technique(Technique::Parallax, ITERATIVE_PARALLAX)?;
    report(&mut renderer, "iterative parallax")?;
    renderer.render(&scene, &camera, &options(Technique::Parallax, Aov::Color))?.save("iterative-parallax.png")?;
    Ok(())
}
