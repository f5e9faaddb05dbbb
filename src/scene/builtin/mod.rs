//! Scenes made by code, textures and all.

mod masonry;
mod noise;
mod painting;
mod shapes;
mod showcase;
mod soils;
mod valley;

use glam::{Quat, Vec2, Vec3};

use super::{Camera, Light, LightKind, Material, Mesh, Scene};

pub const NAMES: [&str; 4] = ["showcase", "cornell", "bricks", "valley"];

pub fn by_name(name: &str) -> Option<Scene> {
    let scene = match name {
        "showcase" => showcase::scene(),
        "cornell" => cornell(),
        "bricks" => bricks(),
        "valley" => valley::scene(),
        _ => return None,
    };
    Some(Scene { prefers_radiosity: true, ..scene })
}

/// A two-metre box after the one that Goral, Torrance, Greenberg and Battaile built at Cornell.
fn cornell() -> Scene {
    let mut scene = Scene { camera: Some(Camera::new(Vec3::new(0.0, 1.0, 3.85), Vec3::Y, 39.0)), ..Scene::default() };
    let white = Vec3::splat(0.73);
    let [x, y, z] = Vec3::AXES.map(|axis| 2.0 * axis);
    let corner = Vec3::new(-1.0, 0.0, -1.0);
    scene.add(Material::diffuse("white", white), |mesh| {
        mesh.add_quad(corner, z, x);
        mesh.add_quad(corner + y, x, z);
        mesh.add_quad(corner, x, y);
    });
    scene.add(Material::diffuse("red", Vec3::new(0.65, 0.06, 0.05)), |mesh| mesh.add_quad(corner, y, z));
    scene.add(Material::diffuse("green", Vec3::new(0.12, 0.46, 0.14)), |mesh| mesh.add_quad(corner + x, z, y));
    scene.add(Material { emission: Vec3::new(20.0, 17.0, 12.5), ..Material::diffuse("lamp", white) }, |mesh| {
        mesh.add_quad(Vec3::new(-0.25, 1.995, -0.2), 0.25 * x, 0.2 * z);
    });
    for (name, place, height, turn) in
        [("tall block", Vec2::new(-0.33, -0.3), 1.2, 0.31), ("short block", Vec2::new(0.34, 0.36), 0.6, -0.3)]
    {
        scene.add(Material::diffuse(name, white), |mesh| {
            mesh.add_box(Vec3::new(-0.3, 0.0, -0.3), Vec3::new(0.3, height, 0.3), false);
            shapes::place(mesh, Quat::from_rotation_y(turn), Vec3::new(place.x, 0.0, place.y));
        });
    }
    scene
}

/// One square of brick paving under a low sun: the plain case for comparing techniques.
fn bricks() -> Scene {
    let sun = Light::new(LightKind::Directional { direction: Vec3::new(0.8, -0.5, 0.2).normalize() }, 5.0);
    let mut scene = Scene {
        camera: Some(Camera::new(Vec3::new(0.35, 0.5, 0.95), Vec3::new(-0.02, -0.06, 0.18), 40.0)),
        lights: vec![Light { name: "sun".into(), color: Vec3::new(1.0, 0.92, 0.8), ..sun }],
        sky: Vec3::new(0.36, 0.43, 0.55),
        ..Scene::default()
    };
    scene.add(masonry::brick(), |mesh| mesh.add_quad(Vec3::new(-2.0, 0.0, 1.0), 3.0 * Vec3::X, 3.0 * Vec3::NEG_Z));
    scene
}

impl Scene {
    /// Adds a material, and a mesh of the same name that `build` fills. Returns the material's index.
    pub fn add(&mut self, material: Material, build: impl FnOnce(&mut Mesh)) -> usize {
        let mut mesh = Mesh::new(material.name.clone(), self.materials.len());
        build(&mut mesh);
        self.meshes.push(mesh);
        self.materials.push(material);
        self.materials.len() - 1
    }
}
