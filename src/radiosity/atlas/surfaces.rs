//! A tile's faces after cutting.
//!
//! A face has two *sides*, numbered 2 i for its front and 2 i + 1 for its back. A back is lit only if its material is
//! double-sided.

use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec3};
use rayon::prelude::*;

use super::cut::{self, Face};
use super::outline::Outline;
use crate::geometry::{blend, triangle_area};
use crate::radiosity::plan::Plan;
use crate::radiosity::store::stored;
use crate::radiosity::tiles::Tile;
use crate::world::{World, gathering_normal};

pub fn side_of(face: u32, back: bool) -> u32 {
    2 * face + u32::from(back)
}

/// A point on one side of a face.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct SamplePoint {
    pub side: u32,
    /// The barycentric coordinates of the face's second and third corners.
    pub weights: Vec2,
    pub position: Vec3,
    /// A texel's shading normal, or the axis along which a patch gathers.
    pub normal: Vec3,
    /// How far above it its rays start; see clearance.rs.
    pub height: f32,
}

stored! {
    /// The cut geometry.
    pub struct Surfaces {
        /// In the order of their source triangles. Until the faces are linked, those of the tile's fringe follow.
        pub faces: Vec<Face>,
        /// How many are the tile's own.
        own_faces: u32,
        pub face_normals: Vec<Vec3>,
        /// The width of each side's texels, in the world's space.
        side_texels: Vec<f32>,
        /// For each side, 1 if it is hidden; see hidden.rs.
        hidden: Vec<u8>,
        /// In the world's space.
        pub points: Vec<Vec3>,
        /// The same points in scene units.
        pub scene_points: Vec<Vec3>,
    }
}

impl Surfaces {
    pub fn new(world: &World, plan: &Plan, tile: &Tile) -> Self {
        let (faces, scene_points) = cut::cut(world, plan, Outline::with_fringe(world, tile));
        let (mut faces, fringe): (Vec<_>, Vec<_>) = faces.into_iter().partition(|face| tile.holds(face.source));
        let own_faces = faces.len() as u32;
        faces.extend(fringe);
        let points: Vec<_> = scene_points.iter().map(|&point| world.to_unit(point)).collect();
        let texel = |face: &Face| {
            let middle = face.points.iter().map(|&point| points[point as usize]).sum::<Vec3>() / 3.0;
            plan.scale.texel * plan.zones.coarsening(middle) / world.source(face.source).0.baking.density()
        };
        Self {
            face_normals: faces.par_iter().map(|face| world.face_normal(face.source)).collect(),
            side_texels: faces.par_iter().flat_map_iter(|face| [texel(face); 2]).collect(),
            hidden: vec![0; 2 * own_faces as usize],
            faces,
            own_faces,
            points,
            scene_points,
        }
    }

    /// The tile's own.
    pub fn sides(&self) -> std::ops::Range<u32> {
        0..2 * self.own_faces
    }

    pub fn drop_fringe(&mut self) {
        self.faces.truncate(self.own_faces as usize);
        self.face_normals.truncate(self.own_faces as usize);
        self.side_texels.truncate(self.sides().len());
    }

    /// Gives the faces' sources the numbers that the `tile`'s triangles have now.
    pub fn renumber(&mut self, tile: &Tile) {
        for (pieces, source) in self.faces.chunk_by_mut(|a, b| a.source == b.source).zip(tile.triangles()) {
            pieces.iter_mut().for_each(|face| face.source = source);
        }
    }

    /// Marks sides as hidden, and gives them texels of this width.
    pub fn hide(&mut self, sides: &[u32], texel: f32) {
        for &side in sides {
            (self.hidden[side as usize], self.side_texels[side as usize]) = (1, texel);
        }
    }

    pub fn is_hidden(&self, side: u32) -> bool {
        self.hidden[side as usize] == 1
    }

    /// The width of a side's texels.
    pub fn texel(&self, side: u32) -> f32 {
        self.side_texels[side as usize]
    }

    pub fn finest_texel(&self) -> f32 {
        self.side_texels.iter().copied().fold(f32::INFINITY, f32::min)
    }

    pub fn is_lit(&self, world: &World, side: u32) -> bool {
        side.is_multiple_of(2) || world.material(self.faces[side as usize / 2].source).double_sided
    }

    pub fn corners(&self, side: u32) -> [Vec3; 3] {
        self.faces[side as usize / 2].points.map(|point| self.points[point as usize])
    }

    /// The two points of an edge. Edge `i` runs from corner `i` to the next.
    pub fn ends(&self, side: u32, edge: usize) -> [u32; 2] {
        let points = self.faces[side as usize / 2].points;
        [points[edge], points[(edge + 1) % 3]]
    }

    pub fn normal(&self, side: u32) -> Vec3 {
        self.face_normals[side as usize / 2] * if side.is_multiple_of(2) { 1.0 } else { -1.0 }
    }

    pub fn area(&self, side: u32) -> f32 {
        triangle_area(self.corners(side))
    }

    pub fn longest_edge(&self, side: u32) -> f32 {
        let [a, b, c] = self.corners(side);
        a.distance_squared(b).max(b.distance_squared(c)).max(c.distance_squared(a)).sqrt()
    }

    /// Whether the face is so thin that its normal is mostly rounding error.
    pub fn is_sliver(&self, side: u32, ray_offset: f32) -> bool {
        2.0 * self.area(side) <= 0.1 * ray_offset * self.longest_edge(side)
    }

    /// The source triangle of a side, and the weights there of a point of the face.
    pub fn in_source(&self, side: u32, weights: Vec2) -> (u32, Vec2) {
        let face = &self.faces[side as usize / 2];
        (face.source, blend(face.weights, weights))
    }

    /// The faces that a source triangle was cut into; none if it is of another tile.
    pub fn pieces(&self, source: u32) -> std::ops::Range<u32> {
        let faces = &self.faces[..self.own_faces as usize];
        let first = faces.partition_point(|face| face.source < source);
        first as u32..faces.partition_point(|face| face.source <= source) as u32
    }

    /// The piece of a source triangle that holds a point of it.
    pub fn face_at(&self, source: u32, weights: Vec2) -> Option<u32> {
        self.pieces(source).find(|&piece| self.faces[piece as usize].holds(weights))
    }

    pub fn sample(&self, world: &World, side: u32, weights: Vec2) -> SamplePoint {
        let (source, in_source) = self.in_source(side, weights);
        let front = world.shading_normal(source, in_source, self.normal(side & !1));
        SamplePoint {
            side,
            weights,
            position: blend(self.corners(side), weights),
            normal: if side.is_multiple_of(2) { front } else { -front },
            height: world.ray_offset,
        }
    }

    pub fn gathering_normal(&self, sample: &SamplePoint) -> Vec3 {
        gathering_normal(sample.normal, self.normal(sample.side))
    }

    /// Just above a sample point, where its light is measured.
    pub fn origin(&self, sample: &SamplePoint) -> Vec3 {
        sample.position + self.normal(sample.side) * sample.height
    }
}
