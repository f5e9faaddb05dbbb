//! Axis-aligned boxes.

use glam::{Affine3A, Vec3};

/// An axis-aligned box.
#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Bounds {
    /// The corner with the least coordinates.
    pub min: Vec3,
    /// The corner with the greatest coordinates.
    pub max: Vec3,
}

impl Bounds {
    pub(crate) const EMPTY: Self = Self { min: Vec3::INFINITY, max: Vec3::NEG_INFINITY };

    pub(crate) fn of(points: impl IntoIterator<Item = Vec3>) -> Self {
        points.into_iter().fold(Self::EMPTY, |bounds, point| bounds.union(Self { min: point, max: point }))
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    /// The middle of the box.
    pub fn centre(self) -> Vec3 {
        (self.min + self.max) / 2.0
    }

    /// The length of the box's diagonal.
    pub fn diagonal(self) -> f32 {
        self.size().length()
    }

    pub(crate) fn size(self) -> Vec3 {
        (self.max - self.min).max(Vec3::ZERO)
    }

    pub(crate) fn grown(self, margin: f32) -> Self {
        Self { min: self.min - margin, max: self.max + margin }
    }

    pub(crate) fn contains(self, point: Vec3) -> bool {
        self.min.cmple(point).all() && point.cmple(self.max).all()
    }

    /// 0 for a point inside.
    pub(crate) fn distance_to(self, point: Vec3) -> f32 {
        point.distance(point.max(self.min).min(self.max))
    }

    pub(crate) fn overlaps(self, other: Self) -> bool {
        (self.min.cmple(other.max) & other.min.cmple(self.max)).all()
    }

    pub(crate) fn is_empty(self) -> bool {
        self.min.cmpgt(self.max).any()
    }

    /// The box around this one once it is transformed.
    pub(crate) fn transformed(self, transform: Affine3A) -> Self {
        if self.is_empty() {
            return self;
        }
        let centre = transform.transform_point3(self.centre());
        let half_size = transform.matrix3.abs() * (self.size() / 2.0);
        Self { min: centre - half_size, max: centre + half_size }
    }

    /// How far along a ray it enters the box; 0 if it starts inside.
    pub(crate) fn entry(self, origin: Vec3, direction: Vec3) -> Option<f32> {
        let to_min = (self.min - origin) / direction;
        let to_max = (self.max - origin) / direction;
        let entry = to_min.min(to_max).max_element().max(0.0);
        (entry <= to_min.max(to_max).min_element()).then_some(entry)
    }

    pub(crate) fn corners(self) -> [Vec3; 8] {
        std::array::from_fn(|i| Vec3::select(glam::BVec3::new(i & 1 > 0, i & 2 > 0, i & 4 > 0), self.max, self.min))
    }
}

/// Whether a straight line from a point of one box to a point of the other can meet an `obstacle`. Those lines fill a
/// *shaft* (Haines and Wallace, 1991), which is all the boxes on the way from the one to the other.
pub fn shaft_meets(one: Bounds, other: Bounds, obstacle: Bounds) -> bool {
    // On each axis, the box at t must start before the obstacle ends, and end after that starts.
    let conditions = [(obstacle.max - one.min, one.min - other.min), (one.max - obstacle.min, other.max - one.max)];
    let mut first = 0.0f32;
    let mut last = 1.0f32;
    for (at_start, slope) in conditions {
        let crossing = -at_start / slope;
        first = first.max(Vec3::select(slope.cmpgt(Vec3::ZERO), crossing, Vec3::ZERO).max_element());
        last = last.min(Vec3::select(slope.cmplt(Vec3::ZERO), crossing, Vec3::ONE).min_element());
        if (slope.cmpeq(Vec3::ZERO) & at_start.cmplt(Vec3::ZERO)).any() {
            return false;
        }
    }
    first <= last
}
