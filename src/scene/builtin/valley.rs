//! A dry river bed between crags, in the evening. The ground is one mesh and one material: stones, with layers of sand and
//! turf by a mask, and of rock by the slope. None of them shows its repeats.

use glam::{Affine2, UVec2, Vec2, Vec3, Vec3Swizzles, vec2, vec3};
use image::{ImageBuffer, Rgb};

use super::noise::{self, smoothstep};
use super::soils;
use crate::scene::{
    Camera, Channel, Environment, Image, Layer, LayerWeight, Material, Mesh, Scene, Technique, Texture,
};

/// The ground's corner and its size, along x and z, in metres.
const CORNER: Vec2 = vec2(-16.0, -34.0);
const SIZE: Vec2 = vec2(32.0, 44.0);
const CELLS: UVec2 = UVec2::new(96, 132);
const MASK_TEXELS: UVec2 = UVec2::new(256, 352);

pub fn scene() -> Scene {
    let eye = vec2(river_x(6.0) + 0.4, 6.0);
    let mut scene = Scene {
        camera: Some(Camera::new(vec3(eye.x, altitude(eye) + 1.35, eye.y), vec3(0.6, -0.2, -6.0), 46.0)),
        environment: Some(Environment::daylight(25.0, 205.0)),
        exposure: 0.4,
        ..Scene::default()
    };
    scene.add(ground(), add_terrain);
    scene
}

fn ground() -> Material {
    let masks = masks();
    let by_mask = |channel| LayerWeight::Mask(masks.clone().with_channel(channel));
    let layers = vec![
        Layer { softness: 0.03, ..Layer::new(laid(soils::sand(), 0.045), by_mask(Channel::Red)) },
        Layer { softness: 0.04, ..Layer::new(laid(soils::turf(), 0.0), by_mask(Channel::Green)) },
        Layer { softness: 0.04, ..Layer::new(laid(soils::crag(), 0.0), LayerWeight::Slope { from: 24.0, to: 44.0 }) },
    ];
    // The maps are projected, so that they do not stretch on the cliffs. Only the masks lie on the mesh's coordinates.
    Material {
        name: "ground".into(),
        layers,
        triplanar_width: Some(1.0),
        technique: Some(Technique::Relief),
        ..laid(soils::river_stones(), 0.0)
    }
}

/// With its repeats hidden, and its highest points this many metres beneath the polygon.
fn laid(mut soil: Material, depth: f32) -> Material {
    if let Some(height) = &mut soil.height {
        height.mid = 1.0 + depth / height.scale.unwrap_or(1.0);
    }
    Material { hide_repeats: true, occlusion_map: None, ..soil }
}

/// Where the middle of the river bed is.
fn river_x(z: f32) -> f32 {
    2.2 * (0.17 * z + 0.4).sin() + 0.011 * z.min(0.0).powi(2) - 1.0
}

/// How far a point is from there, with the banks' bays and spurs.
fn from_river(at: Vec2) -> f32 {
    (at.x - river_x(at.y)).abs() + 1.5 * noise::solid(0.22 * at.extend(0.0), 3, 131)
}

fn altitude(at: Vec2) -> f32 {
    let out = from_river(at);
    let bank = 0.45 * smoothstep(1.6, 3.6, out) + 0.09 * (out - 3.0).max(0.0);
    let cliffs = 2.4 * smoothstep(4.6, 7.2, out) + 2.8 * smoothstep(9.0, 12.0, out);
    let ruggedness = noise::solid(0.4 * at.extend(3.5), 3, 132);
    bank + cliffs * (1.0 + 0.3 * ruggedness) + 0.14 * ruggedness
}

/// The weight of the sand in red, and that of the turf in green.
fn masks() -> Texture {
    let pixels = ImageBuffer::from_fn(MASK_TEXELS.x, MASK_TEXELS.y, |x, y| {
        let at = CORNER + SIZE * (UVec2::new(x, y).as_vec2() + 0.5) / MASK_TEXELS.as_vec2();
        let out = from_river(at);
        let drifts = noise::solid(vec3(0.8 * at.x, 0.35 * at.y, 1.5), 3, 133);
        let sand = 0.33 + 0.6 * drifts + 0.14 * smoothstep(1.3, 0.0, out);
        let turf = smoothstep(1.5, 4.2, out + 1.6 * noise::solid(0.9 * at.extend(7.5), 3, 134));
        Rgb([sand, turf, 0.0].map(|weight| (65535.0 * weight.clamp(0.0, 1.0)) as u16))
    });
    let transform = Affine2::from_scale(SIZE.recip()) * Affine2::from_translation(-CORNER);
    Texture { transform, ..Texture::new(Image::new("valley masks", pixels)) }
}

fn add_terrain(mesh: &mut Mesh) {
    let cell = SIZE / CELLS.as_vec2();
    for row in 0..=CELLS.y {
        for column in 0..=CELLS.x {
            let at = CORNER + cell * UVec2::new(column, row).as_vec2();
            let slope = |step: Vec2| (altitude(at + step) - altitude(at - step)) / (2.0 * step.length());
            mesh.positions.push(vec3(at.x, altitude(at), at.y));
            mesh.normals.push(vec3(-slope(cell * Vec2::X), 1.0, -slope(cell * Vec2::Y)).normalize());
        }
    }
    mesh.uv_sets = vec![mesh.positions.iter().copied().map(Vec3::xz).collect()];
    let vertex = |column: u32, row: u32| row * (CELLS.x + 1) + column;
    for (column, row) in (0..CELLS.y).flat_map(|row| (0..CELLS.x).map(move |column| (column, row))) {
        let [near_left, near_right] = [column, column + 1].map(|column| vertex(column, row + 1));
        let [far_left, far_right] = [column, column + 1].map(|column| vertex(column, row));
        mesh.triangles.extend([[near_left, near_right, far_right], [near_left, far_right, far_left]]);
    }
}
