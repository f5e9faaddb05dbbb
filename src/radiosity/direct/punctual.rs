//! Lights that are not surfaces of the scene, as shaders/radiosity/direct/punctual.glsl reads them.

use std::f32::consts::FRAC_1_SQRT_2;

use glam::{Vec2, Vec3, Vec4, Vec4Swizzles};

use crate::geometry::Bounds;
use crate::radiosity::shared::{FIXTURE_NONE, FIXTURE_PROFILE, FIXTURE_RECTANGLE, LampPass};
use crate::scene::{Light, LightKind};
use crate::world::World;

/// What a [`LampPass`] has no room for: an area light's rectangle, a profile, or a decay.
#[derive(Clone, Default, PartialEq)]
pub struct Fixture {
    /// One of the `FIXTURE` constants.
    pub kind: u32,
    /// The light's up direction, and its half width, half height and decay; then its profile's words.
    pub table: Vec<Vec4>,
    /// The cosine of the angle from its axis beyond which its profile is faint. `None` without a profile.
    pub beam_cosine: Option<f32>,
    /// Whether the light counts as 1 wherever it gets, which leaves only its shadows.
    pub is_mask: bool,
    pub has_decay: bool,
}

impl Fixture {
    pub fn of(world: &World, light: &Light) -> Self {
        let kind = match (light.size(), &light.profile) {
            (Some(_), _) => FIXTURE_RECTANGLE,
            (_, Some(_)) => FIXTURE_PROFILE,
            _ if light.decay.is_some() => FIXTURE_NONE,
            _ => return Self { kind: FIXTURE_NONE, ..Self::default() },
        };
        let half_size = light.size().unwrap_or_default() / (2.0 * world.diagonal);
        let words = light.profile.iter().flat_map(|profile| profile.table.words.chunks(4));
        let padded = |words: &[f32]| Vec4::from_array(std::array::from_fn(|at| words.get(at).copied().unwrap_or(0.0)));
        let head = [light.up().extend(0.0), half_size.extend(light.decay.unwrap_or_default()).extend(0.0)];
        let table = head.into_iter().chain(words.map(padded)).collect();
        let beam_cosine = light.profile.as_ref().map(|own| own.field_angle().cos());
        Self { kind, table, beam_cosine, is_mask: false, has_decay: light.decay.is_some() }
    }

    /// An area light's width and height.
    pub fn size(&self) -> Option<Vec2> {
        (self.kind == FIXTURE_RECTANGLE).then(|| 2.0 * self.table[1].xy())
    }

    /// From an area light's nearest point, or from the position of another.
    pub fn distance(&self, light: &LampPass, point: Vec3) -> f32 {
        let offset = point - light.position.truncate();
        let Some(size) = self.size() else { return offset.length() };
        let up = self.table[0].truncate();
        let in_plane = Vec2::new(offset.dot(light.axis.cross(up)), offset.dot(up));
        (in_plane.abs() - size / 2.0).max(Vec2::ZERO).extend(offset.dot(light.axis)).length()
    }
}

/// A white light of unit intensity, in the world's space. The fields about rays are left at zero.
pub fn describe(world: &World, light: &Light) -> LampPass {
    let (position, axis, radius) = match light.kind {
        // Any point of the scene is less than 2 from its outside.
        LightKind::Directional { direction } => {
            ((-2.0 * direction.normalize()).extend(0.0), Vec3::ZERO, 2.0 * light.radius.min(1.5).tan())
        }
        LightKind::Point { position } if light.profile.is_none() => {
            (world.to_unit(position).extend(1.0), Vec3::ZERO, light.radius / world.diagonal)
        }
        LightKind::Point { position } | LightKind::Spot { position, .. } => {
            (world.to_unit(position).extend(1.0), light.forward(), light.radius / world.diagonal)
        }
        LightKind::Area { position, size, .. } => {
            (world.to_unit(position).extend(1.0), light.forward(), size.length() / (2.0 * world.diagonal))
        }
    };
    LampPass {
        position,
        axis,
        radius,
        cone: light.cone().into(),
        inverse_range: light.range.map_or(0.0, |range| world.diagonal / range),
        area_scale: world.diagonal.powi(2),
        ..bytemuck::Zeroable::zeroed()
    }
}

/// A box that holds the far end of every shadow ray from another to this light.
pub fn bounds_from(light: &LampPass, lit: Bounds) -> Bounds {
    let place = light.position.truncate();
    let is_directional = light.position.w == 0.0;
    let ends = if is_directional { Bounds { min: lit.min + place, max: lit.max + place } } else { Bounds::of([place]) };
    ends.grown(light.radius)
}

/// Where a point light or a spot light is.
pub fn position(light: &LampPass) -> Option<Vec3> {
    (light.position.w != 0.0).then(|| light.position.truncate())
}

/// Whether some of a box is within a light's range.
pub fn is_in_range(light: &LampPass, bounds: Bounds) -> bool {
    position(light).is_none_or(|position| bounds.distance_to(position) * light.inverse_range < 1.0)
}

/// Whether a spot's or a profile's beam passes within `margin` of a point, at a place where its radius is less than `radius`.
pub fn is_in_narrow_beam(light: &LampPass, fixture: &Fixture, point: Vec3, margin: f32, radius: f32) -> bool {
    // The strength falls to nothing at the outer angle. A point light's scale is 0.
    let cosine = (-light.cone.y / light.cone.x).max(fixture.beam_cosine.unwrap_or(-1.0));
    // A wider beam's pool is as wide as it is far from the lamp, like a point light's.
    if cosine < FRAC_1_SQRT_2 {
        return false;
    }
    let tangent = (1.0 - cosine * cosine).max(0.0).sqrt() / cosine;
    let offset = point - light.position.truncate();
    let along = offset.dot(light.axis);
    let aside = (offset - along * light.axis).length();
    aside < (along + margin) * tangent + margin && (along - margin) * tangent < radius
}
