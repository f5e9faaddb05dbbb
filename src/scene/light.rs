//! Punctual lights.

use glam::Vec3;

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
    /// What softens its shadows: a radius in scene units, or in radians for a directional light.
    pub radius: f32,
    /// The distance at which a point or spot light has faded to nothing.
    pub range: Option<f32>,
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
}

impl Light {
    /// A white light with hard shadows.
    pub fn new(kind: LightKind, intensity: f32) -> Self {
        Self { name: String::new(), kind, color: Vec3::ONE, intensity, radius: 0.0, range: None }
    }
}
