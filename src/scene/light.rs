//! Lights that are not surfaces of the scene.

use glam::{Vec2, Vec3};
use serde::{Deserialize, Serialize};

use super::Profile;

/// A light with no geometry of its own, in the units of glTF's `KHR_lights_punctual`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Light {
    /// The name in the source file.
    pub name: String,
    /// Where it is and how it shines.
    pub kind: LightKind,
    /// Linear colour.
    pub color: Vec3,
    /// Irradiance on a surface that faces it: at unit distance, or anywhere for a directional light.
    pub intensity: f32,
    /// What softens its shadows: a radius in scene units, or in radians for a directional light. An area light has
    /// its size instead.
    pub radius: f32,
    /// The distance at which a light with a position has faded to nothing.
    pub range: Option<f32>,
    /// With this, a point or spot light follows the law of Godot and three.js in place of glTF's. It falls as the distance
    /// to the power of minus this, and fades towards its range by the square of glTF's factor.
    pub decay: Option<f32>,
    /// The name of its light group, or nothing.
    pub group: String,
    /// How much of its light a bake takes.
    pub mode: LightMode,
    /// How a point or spot light's intensity changes with the direction.
    pub profile: Option<Profile>,
    /// For a mixed light, the channel of the lightmap's shadow mask that has its shadows.
    pub(crate) mask_channel: Option<u8>,
    /// What other programs keep on it in its file.
    pub(crate) extras: Option<serde_json::Value>,
    /// The bone that moves it away from where it is at rest.
    pub(crate) bone: Option<usize>,
    /// Whether a program added it to a scene that was already baked.
    pub(crate) is_added: bool,
}

/// How much of a [`Light`] is baked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum LightMode {
    /// All its light is in the lightmap.
    #[default]
    Baked,
    /// Its bounces are in the lightmap, and its shadows in a mask. Each frame draws its direct light.
    Mixed,
    /// Only its bounces are in the lightmap. Each frame draws its direct light and its shadows.
    Indirect,
    /// The bake leaves it out, and each frame draws its direct light.
    Live,
}

/// The shape of a [`Light`]'s emission.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum LightKind {
    /// Parallel rays, like the sun's.
    Directional {
        /// The unit direction in which the light travels.
        direction: Vec3,
    },
    /// The same in all directions.
    Point {
        /// Where it is.
        position: Vec3,
    },
    /// A cone.
    Spot {
        /// Where it is.
        position: Vec3,
        /// The cone's unit axis.
        direction: Vec3,
        /// Radians from the axis at which the light starts to fade.
        inner_angle: f32,
        /// Radians from the axis at which it ends.
        outer_angle: f32,
    },
    /// A rectangle that shines to one side. It is not drawn, and casts no shadow. Straight ahead and from afar, it is
    /// as bright as a point light of the same intensity.
    Area {
        /// Its middle.
        position: Vec3,
        /// The unit normal of the side that shines.
        direction: Vec3,
        /// The way along which its height lies.
        up: Vec3,
        /// Its width and height.
        size: Vec2,
    },
}

impl Light {
    /// A white light with hard shadows.
    pub fn new(kind: LightKind, intensity: f32) -> Self {
        Self {
            name: String::new(),
            kind,
            color: Vec3::ONE,
            intensity,
            radius: 0.0,
            range: None,
            decay: None,
            group: String::new(),
            mode: LightMode::Baked,
            profile: None,
            mask_channel: None,
            extras: None,
            bone: None,
            is_added: false,
        }
    }

    /// The sun and the sky's radiance for a scene that has no light of its own.
    pub(crate) fn fallback() -> (Self, Vec3) {
        let sun = Self::new(LightKind::Directional { direction: Vec3::new(0.62, -0.66, -0.42).normalize() }, 2.9);
        let name = "default sun".into();
        let group = super::SKY_GROUP.into();
        (Self { name, group, color: Vec3::new(1.0, 0.96, 0.9), ..sun }, Vec3::new(0.34, 0.36, 0.41))
    }

    /// `None` for a directional light.
    pub(crate) fn position(&self) -> Option<Vec3> {
        match self.kind {
            LightKind::Directional { .. } => None,
            LightKind::Point { position } | LightKind::Spot { position, .. } | LightKind::Area { position, .. } => {
                Some(position)
            }
        }
    }

    /// The unit direction in which it shines. A point light has one only for the sake of its profile.
    pub(crate) fn forward(&self) -> Vec3 {
        match self.kind {
            LightKind::Directional { direction }
            | LightKind::Spot { direction, .. }
            | LightKind::Area { direction, .. } => direction.normalize(),
            LightKind::Point { .. } => self.profile.as_ref().map_or(Vec3::NEG_Y, |profile| profile.nadir.normalize()),
        }
    }

    /// The unit vector across [`forward`](Self::forward) along which an area light's height lies, or a profile's plane of 0°.
    pub(crate) fn up(&self) -> Vec3 {
        let stated = match self.kind {
            LightKind::Area { up, .. } => Some(up),
            _ => self.profile.as_ref().map(|profile| profile.up),
        };
        let forward = self.forward();
        let across = |way: Vec3| way.normalize_or_zero().reject_from_normalized(forward);
        let mut ways = stated.into_iter().chain([Vec3::Y, Vec3::X]).map(across);
        ways.find(|way| way.length() > 1e-3).map_or(Vec3::X, Vec3::normalize)
    }

    /// An area light's width and height.
    pub(crate) fn size(&self) -> Option<Vec2> {
        match self.kind {
            LightKind::Area { size, .. } => Some(size),
            _ => None,
        }
    }

    /// Whether a lightmap holds its direct light. A mixed light that got no channel of the mask is baked whole.
    pub(crate) fn is_baked_whole(&self) -> bool {
        matches!(self.mode, LightMode::Baked | LightMode::Mixed) && self.mask_channel.is_none()
    }

    /// Whether `KHR_lights_punctual` says all that there is to say of it.
    pub(crate) fn is_plain(&self) -> bool {
        self.mode == LightMode::Baked && self.profile.is_none() && self.size().is_none() && self.decay.is_none()
    }

    /// How a message names it, if it has this `number` in its list.
    pub(crate) fn label(&self, number: usize) -> String {
        if self.name.is_empty() { format!("number {number}") } else { format!("\"{}\"", self.name) }
    }

    pub(crate) fn shines(&self) -> bool {
        (self.color * self.intensity).max_element() > 0.0
    }

    /// The scale and offset that take the cosine from a spot's axis to the square root of its strength, before clamping.
    pub(crate) fn cone(&self) -> (f32, f32) {
        let LightKind::Spot { inner_angle, outer_angle, .. } = self.kind else { return (0.0, 1.0) };
        let scale = 1.0 / (inner_angle.cos() - outer_angle.cos()).max(0.001);
        (scale, -outer_angle.cos() * scale)
    }
}
