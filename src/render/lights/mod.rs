//! The lights that the forward pass evaluates.

mod area;
mod buffer;
pub mod clusters;
mod moving;

use bytemuck::Zeroable;
use glam::{Vec2, Vec3};

pub use buffer::TableBuffer;
pub use moving::MovingLights;

use super::groups::GroupFactors;
use super::shared;
use crate::scene::{Environment, Light, LightKind, Lightmap, Scene};

/// Beyond this half angle a spot's one shadow map would be too stretched, so it gets a cube.
const WIDEST_SPOT: f32 = 1.1;
/// A cube's faces overlap by this factor, so that a filter seldom runs off its tile.
pub const FACE_OVERLAP: f32 = 1.08;

pub struct Lights {
    /// Directional lights first; then the brightest first.
    pub lights: Vec<shared::Light>,
    /// The studio, if it stands in for a scene's lack of any light.
    pub default_environment: Option<Environment>,
}

impl Lights {
    pub fn of(scene: &Scene, lightmap: Option<&Lightmap>, group_factors: &GroupFactors) -> Self {
        let punctual = |light: Light| shared::Light {
            group: group_factors.index(&light.group),
            ..punctual(&light).on_bone(light.bone)
        };
        let mut lights: Vec<_> = scene.shining_lights().map(punctual).collect();
        match lightmap {
            Some(Lightmap { lamps: None, .. }) => lights.retain(shared::Light::moves),
            Some(_) => {}
            None => lights.extend(area::find(scene, group_factors)),
        }
        let default_environment =
            (lights.is_empty() && lightmap.is_none() && !scene.has_sky()).then(Environment::studio);
        lights.extend(default_environment.iter().flat_map(Environment::suns).map(punctual));
        lights.sort_by(|a, b| {
            let is_near = |light: &shared::Light| light.kind != shared::LIGHT_DIRECTIONAL;
            is_near(a).cmp(&is_near(b)).then(b.intensity.element_sum().total_cmp(&a.intensity.element_sum()))
        });
        Self { lights, default_environment }
    }
}

fn punctual(light: &Light) -> shared::Light {
    let (cone_scale, cone_offset) = light.cone();
    let common = shared::Light {
        kind: shared::LIGHT_SPOT,
        intensity: light.color * light.intensity,
        radius: light.radius,
        inverse_range: light.range.map_or(0.0, f32::recip),
        shadow_kind: shared::SHADOW_MAP,
        cone_scale,
        cone_offset,
        ..Zeroable::zeroed()
    };
    match light.kind {
        LightKind::Directional { direction } => {
            shared::Light { kind: shared::LIGHT_DIRECTIONAL, forward: direction.normalize(), ..common }
        }
        LightKind::Point { position } => {
            shared::Light { position, forward: Vec3::NEG_Y, shadow_kind: shared::SHADOW_CUBE, ..common }
        }
        LightKind::Spot { position, direction, outer_angle, .. } => {
            let focal = Vec2::splat(1.0 / (outer_angle.clamp(0.01, WIDEST_SPOT).tan() * FACE_OVERLAP));
            shared::Light {
                position,
                forward: direction.normalize(),
                shadow_kind: if outer_angle > WIDEST_SPOT { shared::SHADOW_CUBE } else { shared::SHADOW_MAP },
                focal,
                ..common
            }
        }
    }
}
