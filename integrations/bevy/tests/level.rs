//! Bakes a level, draws it with Bevy, and compares that with Rugose's own picture. `tools/check-bevy` runs it.

use std::path::Path;
use std::process::Command;
use std::sync::mpsc;

use bevy::camera::{Hdr, RenderTarget};
use bevy::core_pipeline::tonemapping::{DebandDither, Tonemapping};
use bevy::pbr::Lightmap;
use bevy::prelude::*;
use bevy::render::RenderPlugin;
use bevy::render::gpu_readback::{Readback, ReadbackComplete};
use bevy::render::pipelined_rendering::PipelinedRenderingPlugin;
use bevy::render::render_resource::{TextureFormat, TextureUsages};
use bevy::window::ExitCondition;
use bevy_rugose::{LightGroups, RugosePlugin, exposure};
use exr::prelude::{Vec2 as Pair, read_first_rgba_layer_from_file};
use half::f16;

const SIZE: usize = 192;
const FOLDER: &str = env!("CARGO_TARGET_TMPDIR");

fn rugose(words: &[&str]) {
    let program = std::env::var("RUGOSE").unwrap_or("rugose".into());
    assert!(Command::new(program).args(words).current_dir(FOLDER).status().unwrap().success());
}

fn rugose_picture(flags: &[&str]) -> Vec<Vec4> {
    rugose(&[&["render", "yard.glb", "-o", "yard.exr", "--size=192x192", "--samples=1"], flags].concat());
    let set = |pixels: &mut Vec<Vec4>, Pair(x, y): Pair<usize>, pixel: (f32, f32, f32, f32)| {
        pixels[y * SIZE + x] = pixel.into()
    };
    let image =
        read_first_rgba_layer_from_file(Path::new(FOLDER).join("yard.exr"), |_, _| vec![Vec4::ZERO; SIZE * SIZE], set);
    image.unwrap().layer_data.channel_data.pixels
}

/// With the level loaded, and a channel of the pictures that it draws.
fn app() -> (App, mpsc::Receiver<Vec<u8>>) {
    let plugins = DefaultPlugins
        .set(WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() })
        .set(RenderPlugin { synchronous_pipeline_compilation: true, ..default() })
        .set(AssetPlugin { file_path: FOLDER.into(), ..default() })
        .disable::<PipelinedRenderingPlugin>();
    let mut app = App::new();
    app.add_plugins((plugins, RugosePlugin));
    app.finish();
    app.cleanup();

    let (world, (sender, pictures)) = (app.world_mut(), mpsc::channel());
    let level = world.resource::<AssetServer>().load("yard.glb#Scene0");
    world.spawn(WorldAssetRoot(level));
    let mut target = Image::new_target_texture(SIZE as u32, SIZE as u32, TextureFormat::Rgba16Float, None);
    target.texture_descriptor.usage |= TextureUsages::COPY_SRC;
    let target = world.resource_mut::<Assets<Image>>().add(target);
    let place = Transform::from_xyz(1.5, 3.5, 6.0).looking_at(Vec3::new(0.0, 0.6, -0.5), Vec3::Y);
    let plain = (Hdr, Msaa::Off, Tonemapping::None, DebandDither::Disabled);
    world.spawn((Camera3d::default(), RenderTarget::from(target.clone()), place, exposure(0.0), plain));
    world
        .spawn(Readback::texture(target))
        .observe(move |read: On<ReadbackComplete>| _ = sender.send(read.data.clone()));
    for _ in 0..2000 {
        app.update();
        if app.world_mut().query::<&Lightmap>().iter(app.world()).next().is_some() {
            return (app, pictures);
        }
    }
    panic!("the level did not load");
}

#[test]
fn the_level_is_within_3_percent_of_rugoses_picture_by_day_and_by_night() {
    let level = concat!(env!("CARGO_MANIFEST_DIR"), "/../level/yard.toml");
    rugose(&[
        "bake",
        level,
        "-o",
        "yard.glb",
        "--quality=draft",
        "--keep-scene",
        "--page-size=128",
        "--texel-size=0.05",
    ]);
    let ((mut app, pictures), points) = (app(), rugose_picture(&["--aov=position"]));
    let night = [("sun", Vec3::ZERO), ("sky", Vec3::new(0.02, 0.03, 0.06)), ("lamp", Vec3::new(8.0, 4.0, 4.0))];
    for groups in [&[][..], &night] {
        app.insert_resource(LightGroups(groups.iter().map(|&(name, factor)| (name.into(), factor)).collect()));
        (0..20).for_each(|_| app.update());
        let bytes = pictures.try_iter().last().unwrap();
        let found: Vec<_> = bytes.as_chunks().0.iter().map(|&pair| f16::from_le_bytes(pair).to_f32()).collect();
        let flags: Vec<_> =
            groups.iter().map(|(name, Vec3 { x, y, z })| format!("--group={name}={x},{y},{z}")).collect();
        let wanted = rugose_picture(&Vec::from_iter(flags.iter().map(String::as_str)));

        let difference = |counts: &dyn Fn(Vec4) -> bool| {
            let pixels = || (0..SIZE * SIZE).filter(|&at| counts(points[at]));
            let error: f32 =
                pixels().map(|at| (Vec3::from_slice(&found[4 * at..]) - wanted[at].xyz()).abs().element_sum()).sum();
            error / pixels().map(|at| wanted[at].xyz().element_sum()).sum::<f32>()
        };
        let level = difference(&|point| point.w > 0.0);
        let visitor = difference(&|point| point.xz().distance(Vec2::new(1.0, 1.2)) < 0.45 && point.y > 0.19);
        println!("{} groups set: level {:.2}%, visitor {:.2}%", groups.len(), 100.0 * level, 100.0 * visitor);
        // Rugose blends the probes at each pixel, and the plug-in at a few points of the mesh.
        assert!(level < 0.03 && visitor < 0.1);
    }
}
