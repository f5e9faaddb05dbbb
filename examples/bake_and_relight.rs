//! Builds a room, bakes its light, then repaints it and bakes again without a single new hemicube.
//!
//!     cargo run --release --example bake_and_relight

use rugose::glam::{Vec3, vec3};
use rugose::scene::{Camera, Material, Scene};
use rugose::{BakeOptions, Baker, Gpu, GpuOptions, RenderOptions, Renderer};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut scene = Scene::default();
    let walls = scene.add(Material::diffuse("walls", Vec3::splat(0.7)), |mesh| {
        mesh.add_box(vec3(-2.0, 0.0, -2.0), vec3(2.0, 2.6, 3.0), true);
    });
    scene.add(Material::diffuse("cabinet", vec3(0.7, 0.25, 0.08)), |mesh| {
        mesh.add_box(vec3(-1.0, 0.0, -1.4), vec3(0.4, 1.0, -0.7), false);
    });
    let mut lamp = Material::diffuse("lamp", Vec3::ZERO);
    lamp.emission = Vec3::splat(40.0);
    let lamp = scene.add(lamp, |mesh| mesh.add_quad(vec3(0.5, 2.55, -0.8), 0.4 * Vec3::X, 0.4 * Vec3::Z));

    let gpu = Gpu::new(&GpuOptions::default())?;
    let (mut baker, mut renderer) = (Baker::new(&gpu)?, Renderer::new(&gpu)?);
    let camera = Camera::new(vec3(0.8, 1.4, 2.8), vec3(0.0, 1.2, -1.0), 55.0);
    let mut bake = |scene: &Scene, name: &str| -> Result<(), Box<dyn std::error::Error>> {
        let baked = baker.bake(scene, &BakeOptions::default())?;
        renderer.render(&baked.scene, &camera, &RenderOptions::default())?.save(format!("{name}.png"))?;
        baked.save(format!("{name}.glb"))?;
        let reused: Vec<_> = baked.report.stages.iter().filter(|stage| stage.reused).map(|stage| &stage.name).collect();
        println!("{name}: {:.3} s, reusing {reused:?}", baked.report.seconds());
        Ok(())
    };

    bake(&scene, "room")?;
    scene.materials[walls].base_color = vec3(0.35, 0.55, 0.7).extend(1.0);
    scene.materials[lamp].emission = vec3(70.0, 48.0, 26.0);
    bake(&scene, "room-repainted")
}
