//! The scene's relief on a ball, seen along its outline: where techniques that assume a flat polygon go wrong.

use glam::{UVec2, Vec3};

use super::views::{FOV, View, distance_for_texel};
use crate::scene::{Camera, Light, Scene, Shape};
use crate::surface::{Relief, ReliefMaps, deepened};

pub const NAME: &str = "ball";

/// With the first material that has a relief, as deep for its width as it was. `None` if there is none.
pub fn stage(scene: &Scene, size: UVec2) -> Option<(Scene, View)> {
    let reliefs = ReliefMaps::default().resolve(scene);
    let shaped = |index: usize| Some((index, reliefs[index].as_ref().filter(|relief| relief.repeat_width > 0.0)?));
    let (index, relief) = scene.meshes.iter().find_map(|mesh| shaped(mesh.material))?;

    let (mut material, mut mesh) = (scene.materials[index].clone(), Shape::Sphere.mesh());
    mesh.uv_sets = vec![mesh.uv_sets[0].clone(); material.textures().map(|map| map.uv_set + 1).max().unwrap_or(1)];
    material.triplanar_width = None;
    let (sun, sky) = Light::fallback();
    let mut ball = Scene { meshes: vec![mesh], materials: vec![material], lights: vec![sun], sky, ..Scene::default() };
    let Relief { repeat_width, scale: depth_on_ball, .. } = ReliefMaps::default().resolve(&ball).remove(0)?;
    // Deeper than this, the relief would fold through itself.
    let depth = (relief.scale * repeat_width / relief.repeat_width).min(0.5);
    ball.materials[0] = deepened(&ball, 0, if depth_on_ball > 0.0 { depth / depth_on_ball } else { 1.0 });

    // The eye is on the ball's tangent at +X, and the outline crosses the picture's upper part.
    let distance = distance_for_texel(repeat_width / relief.map.size().x as f32, size).clamp(0.8, 3.0);
    let outline = Vec3::X * (1.0 + depth * (1.0 - relief.mid).clamp(-1.0, 1.0));
    let camera =
        Camera { up: Vec3::X, ..Camera::new(outline + Vec3::Z * distance, outline - Vec3::X * 0.15 * distance, FOV) };
    Some((ball, View { name: NAME.into(), camera, to_light: Vec3::new(0.55, 0.8, 0.25).normalize() }))
}
