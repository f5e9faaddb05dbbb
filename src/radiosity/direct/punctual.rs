//! Directional, point and spot lights.

use std::f32::consts::TAU;

use glam::{Vec2, Vec3};

use super::source::{Beam, Reach};
use crate::radiosity::world::World;
use crate::scene::{Light, LightKind};

/// A white light of unit intensity, in the world's space.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Punctual {
    /// With `w` 1; or for a directional light the way to it, with `w` 0.
    position: [f32; 4],
    axis: Vec3,
    cone: [f32; 2],
    radius: f32,
    inverse_range: f32,
    /// The world's squared distances are this many times smaller than the scene's.
    area_scale: f32,
}

impl Punctual {
    pub fn new(world: &World, light: &Light) -> Self {
        let (position, axis, radius) = match light.kind {
            // Any point of the scene is less than 2 from its outside.
            LightKind::Directional { direction } => {
                ((-2.0 * direction.normalize()).extend(0.0), Vec3::ZERO, 2.0 * light.radius.min(1.5).tan())
            }
            LightKind::Point { position } => {
                (world.to_unit(position).extend(1.0), Vec3::ZERO, light.radius / world.diagonal)
            }
            LightKind::Spot { position, direction, .. } => {
                (world.to_unit(position).extend(1.0), direction.normalize(), light.radius / world.diagonal)
            }
        };
        let inverse_range = light.range.map_or(0.0, |range| world.diagonal / range);
        Self {
            position: position.into(),
            axis,
            cone: light.cone().into(),
            radius,
            inverse_range,
            area_scale: world.diagonal.powi(2),
        }
    }

    pub fn is_sharp(&self) -> bool {
        self.radius == 0.0
    }

    fn seen_from(&self, point: Vec3) -> Vec3 {
        Vec3::from_slice(&self.position) - point * self.position[3]
    }
}

impl Reach for Punctual {
    type Memo = ();

    /// With the falloffs of `incident` in shaders/forward/lighting.glsl.
    fn unshadowed(&self, point: Vec3, normal: Vec3, (): &mut ()) -> Beam {
        let to_light = self.seen_from(point);
        let (direction, squared) = (to_light.normalize_or_zero(), to_light.length_squared().max(1e-12));
        let cone = (-direction.dot(self.axis) * self.cone[0] + self.cone[1]).clamp(0.0, 1.0);
        let within_range = (1.0 - (squared * self.inverse_range.powi(2)).powi(2)).max(0.0);
        let facing =
            if self.position[3] == 0.0 { 1.0 } else { cone * cone * within_range / (squared * self.area_scale) };
        Beam { tint: Vec3::splat(facing * direction.dot(normal).max(0.0)), moments: direction.extend(1.0) * facing }
    }

    /// A point of the disc that the light shows.
    fn sample(&self, point: Vec3, _: Vec3, (): &(), random: Vec2) -> (Vec3, f32) {
        let to_light = self.seen_from(point);
        if self.is_sharp() {
            return (point + to_light, 1.0);
        }
        let (x, y) = to_light.normalize_or(Vec3::Y).any_orthonormal_pair();
        let on_disc = Vec2::from_angle(TAU * random.y) * random.x.sqrt() * self.radius;
        (point + to_light + x * on_disc.x + y * on_disc.y, 1.0)
    }
}
