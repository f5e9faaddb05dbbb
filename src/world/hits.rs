//! What the world's rays meet: the questions that the baker asks on the host.

use glam::{Vec2, Vec3};

use super::{RADIUS, World};
use crate::geometry::Crossing;

/// Where a ray ends.
#[derive(Clone, Copy)]
pub struct Hit {
    pub triangle: u32,
    /// As in a [`Crossing`].
    pub weights: Vec2,
    pub distance: f32,
    /// Just off the surface, for the next ray.
    pub origin: Vec3,
    /// On the ray's side.
    pub normal: Vec3,
    pub is_back: bool,
    /// Whether it is the back of a one-sided face.
    pub is_black: bool,
}

impl World<'_> {
    /// Any crossing of a segment, with any kind of triangle, that `counts` accepts.
    pub fn find(&self, from: Vec3, to: Vec3, mut counts: impl FnMut(&Crossing) -> bool) -> Option<Crossing> {
        self.opaque().find(from, to, &mut counts).or_else(|| self.see_through().find(from, to, counts))
    }

    /// Whether an opaque surface lies between two points.
    pub fn is_blocked(&self, from: Vec3, to: Vec3) -> bool {
        self.opaque().find(from, to, |_| true).is_some()
    }

    /// The first opaque surface along a unit direction; `None` if the ray leaves the scene.
    pub fn hit(&self, from: Vec3, direction: Vec3) -> Option<Hit> {
        let reach = from.length() + RADIUS;
        let Crossing { triangle, t, weights } = self.opaque().nearest(from, from + direction * reach)?;
        let front = self.face_normal(triangle);
        let is_back = front.dot(direction) > 0.0;
        let normal = if is_back { -front } else { front };
        let origin = from + direction * reach * t + normal * self.ray_offset;
        Some(Hit {
            triangle,
            weights,
            distance: reach * t,
            origin,
            normal,
            is_back,
            is_black: is_back && !self.material(triangle).double_sided,
        })
    }

    /// The same, but where two rooms share a wall, and so a ray meets a front and a back at once, it is the front.
    pub fn hit_front(&self, from: Vec3, direction: Vec3) -> Option<Hit> {
        let hit = self.hit(from, direction)?;
        let faces = |crossing: &Crossing| self.face_normal(crossing.triangle).dot(hit.normal) > 0.99;
        let front = hit
            .is_black
            .then(|| self.opaque().find(hit.origin, hit.origin - 2.0 * hit.normal * self.ray_offset, faces));
        Some(front.flatten().map_or(hit, |Crossing { triangle, weights, .. }| Hit {
            triangle,
            weights,
            is_back: false,
            is_black: false,
            ..hit
        }))
    }

    /// Whether an earlier triangle that `counts` lies in the same place as a point of this one, and faces the same way.
    pub fn is_repeat(&self, triangle: u32, point: Vec3, counts: impl Fn(u32) -> bool) -> bool {
        let normal = self.face_normal(triangle);
        let repeats = |other: u32| other < triangle && counts(other) && self.face_normal(other).dot(normal) > 0.999;
        let reach = normal * self.ray_offset / 2.0;
        self.find(point + reach, point - reach, |crossing| repeats(crossing.triangle)).is_some()
    }
}
