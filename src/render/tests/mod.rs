//! The renderer against answers found on the host. Every test runs under validation.

mod ambient;
mod blending;
mod crevices;
mod culling;
mod faults;
mod frames;
mod layers;
mod light;
mod live;
mod metal;
mod motion;
mod relief;
mod shadows;
mod shell;
mod tessellation;
mod textures;
mod traced;
mod triplanar;

use std::io::Write;

use glam::{Affine2, UVec2, Vec2, Vec3, Vec4};
use image::{ImageBuffer, Luma};

use super::*;
use crate::scene::{Camera, Height, HeightSource, Image, Material, Scene, Shading, Shape, Technique, Texture};
use crate::{Gpu, Result};

const SIZE: UVec2 = UVec2::splat(128);
const TEXELS: u32 = 64;

/// From the floor's plane to its texture: turned; mirrored; stretched and sheared.
fn mappings() -> [Affine2; 3] {
    [
        Affine2::from_angle(0.6),
        Affine2::from_scale(Vec2::new(-1.0, 1.0)),
        Affine2::from_cols_array(&[1.3, 0.0, 0.4, 0.4, 0.2, 0.1]),
    ]
}

fn with_renderer<T>(test: impl FnOnce(&mut Renderer) -> T) -> T {
    Gpu::test(|gpu| test(&mut Renderer::new(gpu).unwrap()))
}

/// For what only some devices can show. A test that cannot go on says so, past the harness's capture.
fn can_test(is_offered: bool, feature: &str) -> bool {
    if !is_offered {
        let test = std::thread::current();
        writeln!(std::io::stderr(), "{}: cut short, since the device has no {feature}", test.name().unwrap_or(""))
            .unwrap();
    }
    is_offered
}

fn options(technique: Technique, aov: Aov) -> RenderOptions {
    RenderOptions {
        size: SIZE,
        samples: 1,
        technique: Some(technique),
        aov,
        shadow_size: 1024,
        ..RenderOptions::default()
    }
}

fn draw(renderer: &mut Renderer, scene: &Scene, camera: &Camera, options: &RenderOptions) -> Vec<Vec4> {
    let pixels: Vec<Vec4> =
        bytemuck::pod_collect_to_vec(renderer.render_linear(scene, camera, options).unwrap().as_raw());
    assert!(pixels.iter().all(|pixel| pixel.is_finite()));
    pixels
}

/// How many submissions bring a plan's shadows up to date for a camera.
fn submissions(plan: &mut Plan, camera: &Camera) -> usize {
    plan.update(camera, SIZE).unwrap();
    plan.updates.submissions().len()
}

fn heights(height: impl Fn(Vec2) -> f32) -> HeightSource {
    let texel = |x, y| Luma([(65535.0 * height((UVec2::new(x, y).as_vec2() + 0.5) / TEXELS as f32)) as u16]);
    HeightSource::Map(Texture::new(Image::new("heights", ImageBuffer::from_fn(TEXELS, TEXELS, texel))))
}

fn hills() -> HeightSource {
    let wave = |uv: Vec2, x: f32, y: f32| (std::f32::consts::TAU * (x * uv.x + y * uv.y)).sin();
    heights(|uv| 0.5 + 0.3 * wave(uv, 2.0, 1.0) + 0.17 * wave(uv + 0.1, 1.0, -3.0))
}

fn relief(source: HeightSource, scale: f32, mid: f32) -> Material {
    Material { height: Some(Height { source, scale: Some(scale), mid }), ..Material::diffuse("relief", Vec3::ONE) }
}

/// A square of four units, at y = 0.
fn floor(material: Material, mapping: Affine2) -> Scene {
    let mut scene = Scene::default();
    scene.add(material, |mesh| {
        mesh.add_quad(Vec3::new(-2.0, 0.0, 2.0), 4.0 * Vec3::X, 4.0 * Vec3::NEG_Z);
        mesh.uv_sets[0] = mesh.positions.iter().map(|p| mapping.transform_point2(Vec2::new(p.x, p.z))).collect();
    });
    scene
}

/// Looks at the origin from `degrees` above the floor.
fn above(degrees: f32) -> Camera {
    let (up, along) = degrees.to_radians().sin_cos();
    Camera::new(2.5 * Vec3::new(0.6 * along, up, 0.8 * along), Vec3::ZERO, 10.0)
}

fn rays(camera: &Camera) -> impl Iterator<Item = Vec3> {
    (0..SIZE.element_product())
        .map(|pixel| camera.ray(UVec2::new(pixel % SIZE.x, pixel / SIZE.x).as_vec2() + 0.5, SIZE))
}

/// Where each pixel's ray meets y = 0.
fn on_floor(camera: &Camera) -> impl Iterator<Item = Vec3> {
    rays(camera).map(|ray| camera.eye - ray * camera.eye.y / ray.y)
}

/// A ball of radius 1, seen from the side.
fn ball(material: Material) -> (Scene, Camera) {
    let scene = Scene { meshes: vec![Shape::Sphere.mesh()], materials: vec![material], ..Scene::default() };
    (scene, Camera::new(Vec3::new(2.0, 1.5, 3.0), Vec3::ZERO, 34.0))
}

fn metal(roughness: f32) -> Material {
    Material {
        shading: Shading::MetallicRoughness { metallic: 1.0, roughness, specular: 1.0 },
        ..Material::diffuse("metal", Vec3::ONE)
    }
}

fn mean(values: impl IntoIterator<Item = impl Into<f32>>) -> f32 {
    let (sum, count) =
        values.into_iter().fold((0.0, 0), |(sum, count), value| (sum + f64::from(value.into()), count + 1));
    assert!(count > 0);
    (sum / f64::from(count)) as f32
}
