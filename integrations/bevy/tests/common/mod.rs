//! Bakes variants of the test level, and draws them with Rugose and with Bevy.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::mpsc;
use std::time::{Duration, Instant};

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
use serde_json::Value;

const SIZE: usize = 192;

/// Linear RGBA, row by row from the top.
pub type Picture = Vec<Vec4>;

/// Light groups by name, with their factors.
pub type Groups<'a> = &'a [(&'a str, Vec3)];

/// A baked level, in a folder of its own.
pub struct Yard {
    folder: PathBuf,
    /// The point that each pixel shows. Its w is 0 in the sky.
    points: Picture,
}

impl Yard {
    /// Bakes the level after `change` has edited its glTF.
    pub fn bake(name: &str, flags: &[&str], change: impl FnOnce(&mut Value)) -> Self {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("../level");
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        fs::create_dir_all(&folder).unwrap();
        let mut gltf = serde_json::from_slice(&fs::read(source.join("yard.gltf")).unwrap()).unwrap();
        change(&mut gltf);
        fs::write(folder.join("yard.gltf"), gltf.to_string()).unwrap();
        let scene = fs::read_to_string(source.join("yard.toml")).unwrap();
        // The scene file ends with its sun, which would replace any lights that the glTF was given.
        let has_own_lights = gltf.pointer("/extensions/KHR_lights_punctual").is_some();
        let scene = if has_own_lights { scene.split_once("[[lights]]").unwrap().0 } else { &scene };
        fs::write(folder.join("yard.toml"), scene).unwrap();

        Self::bake_in(folder, flags)
    }

    /// The same for the other level, which has mixed lights, a normal map and a back face.
    pub fn bake_court(name: &str, flags: &[&str]) -> Self {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("../level");
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        fs::create_dir_all(&folder).unwrap();
        fs::copy(source.join("court.gltf"), folder.join("court.gltf")).unwrap();
        fs::copy(source.join("court.toml"), folder.join("yard.toml")).unwrap();
        Self::bake_in(folder, flags)
    }

    fn bake_in(folder: PathBuf, flags: &[&str]) -> Self {
        let mut yard = Self { folder, points: Vec::new() };
        let settings = ["--quality=draft", "--keep-scene", "--page-size=128", "--texel-size=0.05"];
        yard.rugose(&[&["bake", "yard.toml", "-o", "yard.glb"], &settings[..], flags].concat());
        yard.points = yard.render(&["--aov=position"]);
        yard
    }

    fn rugose(&self, words: &[&str]) {
        let program = std::env::var("RUGOSE").unwrap_or("rugose".into());
        assert!(Command::new(program).args(words).current_dir(&self.folder).status().unwrap().success());
    }

    fn render(&self, flags: &[&str]) -> Picture {
        self.rugose(&[&["render", "yard.glb", "-o", "yard.exr", "--size=192x192", "--samples=1"], flags].concat());
        let blank = |_, _: &_| vec![Vec4::ZERO; SIZE * SIZE];
        let set = |pixels: &mut Picture, Pair(x, y): Pair<usize>, pixel: (f32, f32, f32, f32)| {
            pixels[y * SIZE + x] = pixel.into()
        };
        let image = read_first_rgba_layer_from_file(self.folder.join("yard.exr"), blank, set);
        image.unwrap().layer_data.channel_data.pixels
    }

    pub fn rugose_picture(&self, groups: Groups) -> Picture {
        let flags: Vec<_> =
            groups.iter().map(|(name, Vec3 { x, y, z })| format!("--group={name}={x},{y},{z}")).collect();
        self.render(&Vec::from_iter(flags.iter().map(String::as_str).chain(["--as-shipped"])))
    }

    /// Over the pixels that show a point which `counts` accepts: the summed difference, over the sum of `wanted`.
    pub fn difference(&self, found: &Picture, wanted: &Picture, counts: impl Fn(Vec3) -> bool) -> f32 {
        let pixels = || (0..SIZE * SIZE).filter(|&at| self.points[at].w > 0.0 && counts(self.points[at].xyz()));
        let error: f32 = pixels().map(|at| (found[at] - wanted[at]).xyz().abs().element_sum()).sum();
        error / pixels().map(|at| wanted[at].xyz().element_sum()).sum::<f32>()
    }

    /// The relative error that a hundredth of the level's pixels exceed. Shade counts as much as light.
    pub fn worst_hundredth(&self, found: &Picture, wanted: &Picture) -> f32 {
        let error =
            |at: usize| (found[at] - wanted[at]).xyz().abs().element_sum() / (wanted[at].xyz().element_sum() + 1e-3);
        let mut errors: Vec<_> = (0..SIZE * SIZE).filter(|&at| self.points[at].w > 0.0).map(error).collect();
        errors.sort_by(|a, b| b.total_cmp(a));
        errors[errors.len() / 100]
    }
}

/// Bevy, with a level loaded and a camera where the level's own is.
pub struct Game {
    pub app: App,
    pictures: mpsc::Receiver<Vec<u8>>,
}

impl Game {
    /// The camera is exposed by `stops`.
    pub fn load(yard: &Yard, stops: f32) -> Self {
        Self::load_with(yard, stops, |_| {})
    }

    /// `set_up` gets the app before it starts.
    pub fn load_with(yard: &Yard, stops: f32, set_up: impl FnOnce(&mut App)) -> Self {
        let plugins = DefaultPlugins
            .set(WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() })
            .set(RenderPlugin { synchronous_pipeline_compilation: true, ..default() })
            .set(AssetPlugin { file_path: yard.folder.display().to_string(), ..default() })
            .disable::<PipelinedRenderingPlugin>();
        let mut app = App::new();
        app.add_plugins((plugins, RugosePlugin));
        set_up(&mut app);
        app.finish();
        app.cleanup();

        let world = app.world_mut();
        let level = world.resource::<AssetServer>().load("yard.glb#Scene0");
        world.spawn(WorldAssetRoot(level));
        let mut target = Image::new_target_texture(SIZE as u32, SIZE as u32, TextureFormat::Rgba16Float, None);
        target.texture_descriptor.usage |= TextureUsages::COPY_SRC;
        let target = world.resource_mut::<Assets<Image>>().add(target);
        let place = Transform::from_xyz(1.5, 3.5, 6.0).looking_at(Vec3::new(0.0, 0.6, -0.5), Vec3::Y);
        let plain = (Hdr, Msaa::Off, Tonemapping::None, DebandDither::Disabled);
        world.spawn((Camera3d::default(), RenderTarget::from(target.clone()), place, exposure(stops), plain));
        let (sender, pictures) = mpsc::channel();
        world
            .spawn(Readback::texture(target))
            .observe(move |read: On<ReadbackComplete>| _ = sender.send(read.data.clone()));

        let deadline = Instant::now() + Duration::from_secs(300);
        while app.world_mut().query::<&Lightmap>().iter(app.world()).next().is_none() {
            assert!(Instant::now() < deadline, "the level did not load");
            app.update();
        }
        Self { app, pictures }
    }

    pub fn picture(&mut self, groups: Groups) -> Picture {
        self.app.insert_resource(LightGroups(groups.iter().map(|&(name, factor)| (name.into(), factor)).collect()));
        (0..20).for_each(|_| self.app.update());
        let bytes = self.pictures.try_iter().last().unwrap();
        let channels: Vec<_> = bytes.as_chunks().0.iter().map(|&pair| f16::from_le_bytes(pair).to_f32()).collect();
        channels.chunks_exact(4).map(Vec4::from_slice).collect()
    }
}
