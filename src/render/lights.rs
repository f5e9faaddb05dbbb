//! The lights that the forward pass evaluates, and their shadow maps.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use ash::vk;
use bytemuck::Zeroable;
use glam::{Mat3, UVec2, Vec2, Vec3};

use super::shared::{self, View};
use super::view::Lens;
use super::{RenderOptions, area_lights};
use crate::Result;
use crate::gpu::{Device, Image, ImageSpec};
use crate::scene::{Bounds, Light, LightKind, Lightmap, Scene};

/// Beyond this half angle a spot's one shadow map would be too stretched, so it gets a cube.
const WIDEST_SPOT: f32 = 1.1;
/// A cube's faces overlap by this factor, so that a filter seldom runs off its tile.
const FACE_OVERLAP: f32 = 1.08;

/// Every light's shadow map, in one image. Nothing in a scene moves, so it is drawn once.
pub struct ShadowAtlas {
    pub image: Image,
    pub drawn: AtomicBool,
}

impl ShadowAtlas {
    pub fn new(device: &Arc<Device>, size: UVec2) -> Result<Self> {
        let spec = ImageSpec::target(vk::Format::D32_SFLOAT, size, 1, vk::ImageUsageFlags::SAMPLED);
        Ok(Self { image: Image::new(device, "shadow atlas", spec)?, drawn: AtomicBool::new(false) })
    }
}

/// One shadow map, or one face of a cube.
pub struct Tile {
    pub corner: UVec2,
    pub side: u32,
    pub view: View,
}

pub struct Lights {
    pub lights: Vec<shared::Light>,
    pub sky: Vec3,
    /// Whether these stand in for a scene's lack of any.
    pub are_default: bool,
}

impl Lights {
    pub fn of(scene: &Scene, lightmap: Option<&Lightmap>) -> Self {
        let mut lights: Vec<_> = scene.lights.iter().filter(|light| light.shines()).map(punctual).collect();
        if let Some(lightmap) = lightmap {
            // With too many to draw, all take their light from the lightmap, and lose only their highlights.
            if lightmap.lamps.is_none() || lights.len() > shared::MAX_LIGHTS as usize {
                lights.clear();
            }
            return Self { lights, sky: scene.sky, are_default: false };
        }
        if lights.len() > shared::MAX_LIGHTS as usize {
            log::warn!(
                "direct lighting draws the brightest {} of {} lights; radiosity takes them all",
                shared::MAX_LIGHTS,
                lights.len()
            );
            lights.sort_by(|a, b| b.intensity.element_sum().total_cmp(&a.intensity.element_sum()));
        }
        lights.extend(area_lights::find(scene));
        lights.truncate(shared::MAX_LIGHTS as usize);
        if lights.is_empty() && scene.sky == Vec3::ZERO {
            let (sun, sky) = Light::fallback();
            return Self { lights: vec![punctual(&sun)], sky, are_default: true };
        }
        Self { lights, sky: scene.sky, are_default: false }
    }

    /// Gives each light a square of the atlas. Returns the atlas's size and what to draw in it.
    pub fn lay_out_shadows(&mut self, bounds: Bounds, options: &RenderOptions) -> (UVec2, Vec<Tile>) {
        let count = self.lights.len() as u32;
        if count == 0 {
            return (UVec2::ONE, Vec::new());
        }
        let columns = (count as f32).sqrt().ceil() as u32;
        let cell = options.shadow_size.min(2 * options.shadow_size / columns);
        let mut tiles = Vec::new();
        for (index, light) in (0..).zip(&mut self.lights) {
            let corner = UVec2::new(index % columns, index / columns) * cell;
            let side = if light.is_cube == 1 { cell / 3 } else { cell };
            (light.tile_corner, light.tile_side) = (corner.as_vec2(), side as f32);
            for (face, mut view) in (0..).zip(aim(light, bounds)) {
                // The camera's tessellation would change with every move; a shadow map has its own.
                (view.edge_pixels, view.error_pixels) = (options.edge_pixels, 2.0 * options.error_pixels);
                tiles.push(Tile { corner: corner + UVec2::new(face % 3, face / 3) * side, side, view });
            }
        }
        (UVec2::new(columns, count.div_ceil(columns)) * cell, tiles)
    }

    pub fn uniforms(&self, atlas_size: UVec2, lightmap_scale: f32) -> shared::Lighting {
        let mut lighting = shared::Lighting {
            sky: self.sky,
            light_count: self.lights.len() as u32,
            lightmap_scale,
            sky_gradient: if self.are_default { 0.7 } else { 0.0 },
            shadow_texel: atlas_size.as_vec2().recip(),
            ..Zeroable::zeroed()
        };
        lighting.lights[..self.lights.len()].copy_from_slice(&self.lights);
        lighting
    }
}

fn punctual(light: &Light) -> shared::Light {
    let (cone_scale, cone_offset) = light.cone();
    let common = shared::Light {
        kind: shared::LIGHT_SPOT,
        intensity: light.color * light.intensity,
        radius: light.radius,
        inverse_range: light.range.map_or(0.0, f32::recip),
        cone_scale,
        cone_offset,
        ..Zeroable::zeroed()
    };
    match light.kind {
        LightKind::Directional { direction } => {
            shared::Light { kind: shared::LIGHT_DIRECTIONAL, forward: direction.normalize(), ..common }
        }
        LightKind::Point { position } => shared::Light { position, forward: Vec3::NEG_Y, is_cube: 1, ..common },
        LightKind::Spot { position, direction, outer_angle, .. } => {
            let focal = Vec2::splat(1.0 / (outer_angle.clamp(0.01, WIDEST_SPOT).tan() * FACE_OVERLAP));
            shared::Light {
                position,
                forward: direction.normalize(),
                is_cube: (outer_angle > WIDEST_SPOT).into(),
                focal,
                ..common
            }
        }
    }
}

/// Fills in how the light projects the scene, and returns the view of each of its tiles.
fn aim(light: &mut shared::Light, bounds: Bounds) -> Vec<View> {
    light.right = light.forward.cross(Vec3::Y).try_normalize().unwrap_or(Vec3::X);
    light.up = light.right.cross(light.forward);
    let axes = [light.right, light.up, -light.forward];

    if light.kind == shared::LIGHT_DIRECTIONAL {
        let to_light_axes = Mat3::from_cols(axes[0], axes[1], axes[2]).transpose();
        let half = Bounds::of(bounds.corners().map(|corner| to_light_axes * (corner - bounds.centre()))).max
            + 0.01 * bounds.diagonal();
        (light.position, light.focal) = (bounds.centre() - light.forward * half.z, half.truncate().recip());
        light.depth_scale = 0.5 / half.z;
        return vec![View::new(
            light.position,
            axes,
            light.focal,
            Lens::Parallel { depth: 2.0 * half.z },
            light.tile_side,
        )];
    }
    // An area light has set its own near plane, to look past the surface that it stands for.
    light.depth_scale = light.depth_scale.max(1e-4 * bounds.diagonal());
    let faces = if light.is_cube == 1 {
        light.focal = Vec2::splat(1.0 / FACE_OVERLAP);
        // As `inCubeFace` in shaders/forward/shadows.glsl.
        let face = |face: usize| {
            let (side, axis) =
                (if face.is_multiple_of(2) { 1.0 } else { -1.0 }, |step: usize| Vec3::AXES[(face / 2 + step) % 3]);
            [-side * axis(1), axis(2), -side * axis(0)]
        };
        (0..6).map(face).collect()
    } else {
        vec![axes]
    };
    let view = |axes| {
        View::new(light.position, axes, light.focal, Lens::Perspective { near: light.depth_scale }, light.tile_side)
    };
    faces.into_iter().map(view).collect()
}
