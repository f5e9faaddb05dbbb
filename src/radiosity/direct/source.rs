//! What every kind of lamp must answer.

use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec3, Vec4};

/// A white lamp's light at a point, as the parts of an [`Incident`].
#[derive(Clone, Copy, Default)]
pub struct Beam {
    pub tint: Vec3,
    pub moments: Vec4,
}

/// How a kind of lamp reaches a point.
pub trait Reach: Sync {
    /// What `unshadowed` finds out for `sample`.
    type Memo: Default;

    fn unshadowed(&self, point: Vec3, normal: Vec3, memo: &mut Self::Memo) -> Beam;

    /// A shadow ray's target, and its weight, for a point of the unit square.
    fn sample(&self, point: Vec3, normal: Vec3, memo: &Self::Memo, random: Vec2) -> (Vec3, f32);
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Lit {
    pub moments: Vec4,
    pub tint: Vec3,
    pub texel: u32,
}
