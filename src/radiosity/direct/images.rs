//! The images of a lamp in the [mirrors](crate::radiosity::mirrors).
//!
//! An image is traced by mirroring the texel instead, and lighting that by the lamp itself. Its shadow rays are folded at
//! each mirror, and count only if they meet it.

use std::collections::BTreeMap;

use glam::{Affine3A, Vec3, Vec4};

use crate::geometry::sampling::r2;
use crate::geometry::{Bounds, blend, point_in_triangle, shaft_meets};
use crate::radiosity::mirrors::{Mirror, Mirrors, reflection};
use crate::world::World;

/// From each mirror. A lamp that lights less of a mirror than one of them stands for may go unnoticed.
const RAYS_TO_EACH_LAMP: u32 = 256;
/// Each is a pass over the texels that it may reach. The strongest are taken.
const MOST_IMAGES: usize = 8;

/// A mirror's number, and whether it is its back that reflects.
type Side = (usize, bool);

/// The mirrors between a texel and a lamp, in that order. There are one or two.
#[derive(Clone)]
pub struct Image {
    /// Each is positive on the side that reflects. The second may be zero, which reflects nothing.
    pub planes: [Vec4; 2],
    /// From a texel to where the lamp takes it to be.
    unfold: Affine3A,
    /// The mirrors' boxes, as the lamp sees them.
    apertures: Vec<Bounds>,
}

impl Image {
    /// Those of a lamp. `target_for` gives a point of it for a ray from some place, by the ray's number.
    pub fn all_of(world: &World, mirrors: &Mirrors, target_for: impl Fn(Vec3, u32) -> Vec3) -> Vec<Self> {
        let mut strengths = BTreeMap::<Vec<Side>, f32>::new();
        for (number, mirror) in mirrors.all.iter().enumerate() {
            for (ray, (triangle, point)) in (0..).zip(points_on(world, mirror)) {
                let (target, front) = (target_for(point, ray), mirror.plane.truncate());
                let (direction, distance) = (target - point).normalize_and_length();
                let is_back = direction.dot(front) < 0.0;
                let origin = point + front * if is_back { -world.ray_offset } else { world.ray_offset };
                let is_black = is_back && !world.material(triangle).double_sided;
                if is_black || distance == 0.0 || world.is_blocked(origin, target) {
                    continue;
                }
                let strength = mirror.area * direction.dot(front).abs() / (distance * distance);
                *strengths.entry(vec![(number, is_back)]).or_default() += strength;
                let onward = (-direction).reflect(front);
                let hit = world.hit_front(origin, onward).filter(|hit| !hit.is_black);
                if let Some(next) = hit.and_then(|hit| mirrors.holding(hit.triangle)) {
                    let meets_its_back = onward.dot(mirrors.all[next].plane.truncate()) > 0.0;
                    *strengths.entry(vec![(next, meets_its_back), (number, is_back)]).or_default() += strength;
                }
            }
        }
        let mut found: Vec<_> = strengths.into_iter().collect();
        found.sort_by(|a, b| b.1.total_cmp(&a.1));
        found.iter().take(MOST_IMAGES).map(|(sides, _)| Self::new(mirrors, sides)).collect()
    }

    fn new(mirrors: &Mirrors, sides: &[Side]) -> Self {
        let mut image = Self { planes: [Vec4::ZERO; 2], unfold: Affine3A::IDENTITY, apertures: Vec::new() };
        for (place, &(number, is_back)) in sides.iter().enumerate() {
            let Mirror { plane, bounds, .. } = mirrors.all[number];
            image.planes[place] = if is_back { -plane } else { plane };
            image.unfold = reflection(plane) * image.unfold;
            image.apertures.iter_mut().for_each(|earlier| *earlier = earlier.transformed(reflection(plane)));
            image.apertures.push(bounds);
        }
        image
    }

    /// Whether it may light some of a box. `lamp_from` gives a box around the far ends of the shadow rays from another.
    pub fn may_reach(&self, lit: Bounds, lamp_from: impl Fn(Bounds) -> Bounds) -> bool {
        let (normal, offset) = (self.planes[0].truncate(), self.planes[0].w);
        let is_before = normal.dot(lit.centre()) + normal.abs().dot(lit.size()) / 2.0 + offset > 0.0;
        let unfolded = lit.transformed(self.unfold);
        is_before && self.apertures.iter().all(|&aperture| shaft_meets(unfolded, lamp_from(unfolded), aperture))
    }
}

/// [`RAYS_TO_EACH_LAMP`] points that are spread evenly over a mirror, each with its triangle.
fn points_on(world: &World, mirror: &Mirror) -> Vec<(u32, Vec3)> {
    let mut points = Vec::new();
    let mut area = 0.0;
    for &triangle in &mirror.triangles {
        area += world.area(triangle);
        let due = (area / mirror.area * RAYS_TO_EACH_LAMP as f32).round() as u32;
        let on_triangle = |number: u32| (triangle, blend(world.corners(triangle), point_in_triangle(r2(number))));
        points.extend((points.len() as u32..due).map(on_triangle));
    }
    points
}
