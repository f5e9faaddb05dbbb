//! The lights that the forward pass evaluates.

mod area;
mod buffer;
pub mod clusters;
mod moving;

use std::collections::BTreeMap;
use std::f32::consts::PI;

use bytemuck::Zeroable;
use glam::{Vec2, Vec3};

pub use area::needs_stand_in;
pub use buffer::TableBuffer;
pub use moving::MovingLights;

use super::groups::GroupFactors;
use super::shared;
use crate::scene::live::{BakedLamp, LampSource};
use crate::scene::{Environment, Light, LightKind, Lightmap, Scene};

/// Beyond this half angle a spot's one shadow map would be too stretched, so it gets a cube.
const WIDEST_SPOT: f32 = 1.1;
/// A cube's faces overlap by this factor, so that a filter seldom runs off its tile.
pub const FACE_OVERLAP: f32 = 1.08;

pub struct Lights {
    /// Directional lights first; then the brightest first.
    pub lights: Vec<shared::Light>,
    /// The tables of their profiles, which follow them in the light buffer.
    pub profiles: Vec<f32>,
    /// The studio, if it stands in for a scene's lack of any light.
    pub default_environment: Option<Environment>,
}

impl Lights {
    pub fn of(scene: &Scene, lightmap: Option<&Lightmap>, group_factors: &GroupFactors) -> Self {
        let sources = scene.lights.iter().cloned().chain(scene.suns());
        let shining = (0..).zip(sources).filter(|(_, light)| light.shines());
        // A still light that was put into the file after a bake which had none would not match the bounces.
        let lacks_lamps = lightmap.is_some_and(|lightmap| !lightmap.has_lamps() && lightmap.live.is_none());
        let is_stray = |light: &Light| lacks_lamps && light.bone.is_none() && light.is_baked_whole();
        let described = |(source, light): (u32, Light)| shared::Light {
            is_as_baked: is_as_baked(&light, scene).into(),
            mask_channel: light
                .mask_channel
                .filter(|_| light.bone.is_none())
                .map_or(0, |channel| u32::from(channel) + 1),
            ..describe(&light, source, group_factors)
        };
        let mut lights: Vec<_> = shining.filter(|(_, light)| !is_stray(light)).map(described).collect();
        lights.extend(area::find(scene, group_factors));
        let default_environment =
            (lights.is_empty() && lightmap.is_none() && !scene.has_sky()).then(Environment::studio);
        let default_suns = default_environment.iter().flat_map(Environment::suns);
        lights.extend(default_suns.map(|sun| describe(&sun, shared::NO_SOURCE, group_factors)));
        lights.sort_by(|a, b| {
            let is_near = |light: &shared::Light| light.kind != shared::LIGHT_DIRECTIONAL;
            is_near(a).cmp(&is_near(b)).then(b.intensity.element_sum().total_cmp(&a.intensity.element_sum()))
        });
        let profiles = place_profiles(&mut lights, scene);
        Self { lights, profiles, default_environment }
    }
}

/// Where a lightmap cannot give up the lamps' light, one that moves keeps that light where it was baked, as it does in an
/// engine. To draw it again would count it twice.
pub fn leave_light_at_rest(lights: &mut [shared::Light], scene: &Scene) {
    for light in lights {
        if scene.lights.get(light.source as usize).is_some_and(|own| own.is_baked_whole() && !own.is_added) {
            light.is_as_baked = 1;
        }
    }
}

/// Returns the tables of the lights' profiles, each once, and tells each light where its own will be.
fn place_profiles(lights: &mut [shared::Light], scene: &Scene) -> Vec<f32> {
    let first_word = size_of_val(lights) / size_of::<f32>();
    let mut words = Vec::new();
    let mut places = BTreeMap::new();
    for light in lights {
        let Some(profile) = scene.lights.get(light.source as usize).and_then(|own| own.profile.as_ref()) else {
            continue;
        };
        light.profile_word = *places.entry(profile.table.key).or_insert_with(|| {
            let place = first_word + words.len();
            words.extend(&profile.table.words);
            place as u32
        });
    }
    words
}

/// Only live light knows what was baked. Otherwise a light that cannot move is taken to be as it was.
fn is_as_baked(light: &Light, scene: &Scene) -> bool {
    let is_baked_from_it = |lamp: &BakedLamp| matches!(&lamp.source, LampSource::Light(baked) if **baked == *light);
    light.bone.is_none()
        && light.is_baked_whole()
        && scene.live_system().is_none_or(|live| live.lamps.iter().any(is_baked_from_it))
}

/// `source` is as in a `shared::Light`.
pub fn describe(light: &Light, source: u32, group_factors: &GroupFactors) -> shared::Light {
    shared::Light { source, group: group_factors.index(&light.group), ..punctual(light).on_bone(light.bone) }
}

pub fn punctual(light: &Light) -> shared::Light {
    let (cone_scale, cone_offset) = light.cone();
    let common = shared::Light {
        kind: shared::LIGHT_SPOT,
        intensity: light.color * light.intensity,
        radius: light.radius,
        inverse_range: light.range.map_or(0.0, f32::recip),
        has_decay: light.decay.is_some().into(),
        decay: light.decay.unwrap_or_default(),
        shadow_kind: shared::SHADOW_MAP,
        cone_scale,
        cone_offset,
        forward: light.forward(),
        fixture_up: if light.profile.is_some() || light.size().is_some() { light.up() } else { Vec3::ZERO },
        // The lowest bit is set so that no key is 0.
        profile_key: light
            .profile
            .as_ref()
            .map_or(0, |own| bytemuck::pod_read_unaligned::<u32>(&own.table.key[..4]) | 1),
        ..Zeroable::zeroed()
    };
    match light.kind {
        LightKind::Directional { .. } => shared::Light { kind: shared::LIGHT_DIRECTIONAL, ..common },
        LightKind::Point { position } => shared::Light { position, shadow_kind: shared::SHADOW_CUBE, ..common },
        LightKind::Area { position, size, .. } => shared::Light {
            kind: shared::LIGHT_RECTANGLE,
            position,
            half_size: size / 2.0,
            // Its shadows and highlights are those of a disc of its area.
            radius: (size.element_product() / PI).sqrt(),
            shadow_kind: shared::SHADOW_CUBE,
            ..common
        },
        LightKind::Spot { position, outer_angle, .. } => {
            let focal = Vec2::splat(1.0 / (outer_angle.clamp(0.01, WIDEST_SPOT).tan() * FACE_OVERLAP));
            shared::Light {
                position,
                shadow_kind: if outer_angle > WIDEST_SPOT { shared::SHADOW_CUBE } else { shared::SHADOW_MAP },
                focal,
                ..common
            }
        }
    }
}
