//! A connected piece of surface, laid flat in one rectangle of the lightmap.

use bytemuck::{Pod, Zeroable};
use glam::{UVec2, Vec2, Vec3, Vec4};

pub const NO_CHART: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Chart {
    /// From a point to its place in the atlas, in texels.
    pub rows: [Vec4; 2],
    pub corner: UVec2,
    pub size: UVec2,
    /// Texels around it that repeat its border, for engines that sample a little outside a triangle.
    pub gutter: u32,
    pub padding: [u32; 3],
}

impl Chart {
    pub fn place(&self, point: Vec3) -> Vec2 {
        Vec2::from(self.rows.map(|row| row.dot(point.extend(1.0))))
    }

    /// The same surface in a rectangle of another size, with texel centres on its sides again.
    pub fn resized(&self, size: UVec2) -> Self {
        let (ratio, first) = ((size - 1).as_vec2() / (self.size - 1).as_vec2(), self.corner.as_vec2() + 0.5);
        let row = |axis: usize| (self.rows[axis] - Vec4::W * first[axis]) * ratio[axis] + Vec4::W * 0.5;
        Self { rows: [row(0), row(1)], corner: UVec2::ZERO, size, ..*self }
    }

    pub fn move_to(&mut self, corner: UVec2) {
        let shift = corner.as_vec2() - self.corner.as_vec2();
        (self.rows[0].w, self.rows[1].w, self.corner) = (self.rows[0].w + shift.x, self.rows[1].w + shift.y, corner);
    }
}
