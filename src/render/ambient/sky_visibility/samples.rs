//! Points spread evenly over the surfaces in a region.

use glam::{Vec2, Vec3};

use crate::geometry::sampling::r2;
use crate::geometry::{blend, clip_polygon, point_in_triangle, triangle_area};
use crate::scene::Bounds;
use crate::world::{World, gathering_normal};

#[derive(Clone, Copy)]
pub struct Sample {
    /// Just off the surface, where rays start.
    pub origin: Vec3,
    /// The triangle's own normal. Rays go around it, so that a coarse convex body does not shade itself.
    pub face_normal: Vec3,
    /// The interpolated normal, with which the shader reads the volume.
    pub normal: Vec3,
    /// Whether it lies on no surface, and stands for one face of a cell in the air.
    pub is_in_air: bool,
}

/// A triangle, or a part of one that the region's border cuts.
struct Piece {
    triangle: u32,
    corners: [Vec3; 3],
    is_whole: bool,
    /// Both sides count if it is double-sided.
    area: f64,
}

pub struct Surfaces<'a> {
    world: &'a World<'a>,
    region: Bounds,
    /// Both sides of a double-sided surface count.
    pub area: f32,
}

impl<'a> Surfaces<'a> {
    /// `None` if there are none.
    pub fn within(world: &'a World<'a>, region: Bounds) -> Option<Self> {
        // The outermost walls lie on the region's border, and rounding must not cut them off.
        let region = region.grown(world.ray_offset);
        let mut area = 0.0;
        for_each_piece(world, region, |piece| area += piece.area);
        let area = area as f32;
        area.is_normal().then_some(Self { world, region, area })
    }

    /// About `count` samples, each of which stands for the same area.
    pub fn scatter(&self, count: u32) -> Vec<Sample> {
        let samples_per_area = f64::from(count) / f64::from(self.area);
        let mut samples = Vec::new();
        let mut samples_due = 0.0;
        let mut points = (0..).map(|number| point_in_triangle(r2(number)));
        for_each_piece(self.world, self.region, |piece| {
            samples_due += piece.area * samples_per_area;
            let sides = sides(self.world, piece.triangle);
            let points_due = (samples_due as usize).saturating_sub(samples.len()) / sides.len();
            for weights in points.by_ref().take(points_due) {
                samples.extend(sides.iter().map(|&side| self.sample(&piece, weights, side)));
            }
        });
        samples
    }

    fn sample(&self, piece: &Piece, weights: Vec2, side: f32) -> Sample {
        let front = self.world.face_normal(piece.triangle);
        // The weights in a cut piece are not those of its triangle. Such pieces are few, and most are flat ground.
        let smooth_front = if piece.is_whole {
            gathering_normal(self.world.shading_normal(piece.triangle, weights, front), front)
        } else {
            front
        };
        Sample {
            origin: blend(piece.corners, weights) + side * front * self.world.ray_offset,
            face_normal: side * front,
            normal: side * smooth_front,
            is_in_air: false,
        }
    }
}

/// The factor on a triangle's normal for each side of it that is drawn.
fn sides(world: &World, triangle: u32) -> &'static [f32] {
    if world.material(triangle).double_sided { &[1.0, -1.0] } else { &[1.0] }
}

fn for_each_piece(world: &World, region: Bounds, mut visit: impl FnMut(Piece)) {
    for triangle in world.triangles() {
        let whole = world.corners(triangle);
        let piece = |corners: [Vec3; 3], is_whole: bool| {
            let area = triangle_area(corners) * sides(world, triangle).len() as f32;
            Piece { triangle, corners, is_whole, area: f64::from(area) }
        };
        if whole.iter().all(|&corner| region.contains(corner)) {
            visit(piece(whole, true));
        } else if region.overlaps(Bounds::of(whole)) {
            let polygon = clipped(whole, region);
            for last in 2..polygon.len() {
                visit(piece([polygon[0], polygon[last - 1], polygon[last]], false));
            }
        }
    }
}

/// The part of a triangle that lies in a box.
fn clipped(corners: [Vec3; 3], region: Bounds) -> Vec<Vec3> {
    let mut polygon = corners.to_vec();
    for axis in Vec3::AXES {
        polygon = clip_polygon(&polygon, axis.extend(-axis.dot(region.min)));
        polygon = clip_polygon(&polygon, (-axis).extend(axis.dot(region.max)));
    }
    polygon
}
