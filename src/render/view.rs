//! Projections, and culling against them. Depth is reversed: 1 is near and 0 is far, which spreads a float's
//! precision evenly over distance.

use glam::{Mat3, Mat4, UVec2, Vec2, Vec3, Vec4};

use super::shared::View;
use crate::scene::{Bounds, Camera};

pub enum Lens {
    /// With no far plane.
    Perspective { near: f32 },
    /// From the origin to this distance.
    Parallel { depth: f32 },
}

impl View {
    /// `axes` are right, up and back; `focal` scales the first two to -1..1 across an image `height` pixels high.
    pub fn new(origin: Vec3, axes: [Vec3; 3], focal: Vec2, lens: Lens, height: f32) -> Self {
        let [right, up, back] = axes;
        let pixel = 2.0 / (focal.y * height);
        let (from_back, constant, pixel_angle, pixel_width) = match lens {
            Lens::Perspective { near } => (Vec4::NEG_W, Vec4::Z * near, pixel, 0.0),
            Lens::Parallel { depth } => (Vec4::Z / depth, Vec4::Z + Vec4::W, 0.0, pixel),
        };
        // Vulkan's y runs down the image.
        let projection = Mat4::from_cols(Vec4::X * focal.x, Vec4::NEG_Y * focal.y, from_back, constant);
        let clip_from_relative = projection * Mat4::from_mat3(Mat3::from_cols(right, up, back).transpose());
        Self {
            clip_from_relative,
            origin,
            pixel_angle,
            back,
            pixel_width,
            right,
            up,
            edge_pixels: 0.0,
            error_pixels: 0.0,
        }
    }

    pub fn of_camera(camera: &Camera, size: UVec2, scene: Bounds) -> Self {
        let focal = Vec2::new(size.y as f32 / size.x as f32, 1.0) / camera.half_height();
        let near = 1e-4 * scene.diagonal().min(10.0 * camera.eye.distance(camera.target));
        Self::new(camera.eye, camera.axes(), focal, Lens::Perspective { near: near.max(1e-30) }, size.y as f32)
    }

    pub fn frustum(&self) -> Frustum {
        let [x, y, w] = [0, 1, 3].map(|row| self.clip_from_relative.row(row));
        Frustum { sides: Mat4::from_cols(w + x, w - x, w + y, w - y).transpose(), origin: self.origin }
    }
}

/// The four sides of a view, one to a row, so that a box is tested against all at once.
pub struct Frustum {
    sides: Mat4,
    origin: Vec3,
}

impl Frustum {
    pub fn may_see(&self, bounds: Bounds) -> bool {
        let at_centre = self.sides * (bounds.centre() - self.origin).extend(1.0);
        let to_farthest_corner = self.sides.abs() * (bounds.size() / 2.0).extend(0.0);
        (at_centre + to_farthest_corner).cmpge(Vec4::ZERO).all()
    }
}
