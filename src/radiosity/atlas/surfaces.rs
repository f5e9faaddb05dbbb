//! The scene's faces after cutting.
//!
//! A face has two *sides*, numbered 2 i for its front and 2 i + 1 for its back. A back is lit only if its material is
//! double-sided.

use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec3};
use rayon::prelude::*;

use super::cut::{self, Face};
use super::survey::Survey;
use super::zones::Zones;
use crate::geometry::{DisjointSets, blend, raster, triangle_area};
use crate::limits;
use crate::radiosity::settings::Density;
use crate::radiosity::store::stored;
use crate::scene::Bounds;
use crate::world::World;

/// Hidden surfaces still get a sixteenth of their texels, so the exposed ones count as no less than that of the whole.
const LEAST_EXPOSED: f64 = 1.0 / 16.0;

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
    /// The shading normal.
    pub normal: Vec3,
    /// How far above it its rays start; see clearance.rs.
    pub height: f32,
}

stored! {
    /// The cut geometry.
    pub struct Surfaces {
        /// In the order of their source triangles.
        pub faces: Vec<Face>,
        pub face_normals: Vec<Vec3>,
        /// The width of each side's texels, in the world's space.
        side_texels: Vec<f32>,
        /// For each side, 1 if it is hidden; see `Survey::finds_open_space`.
        hidden: Vec<u8>,
        /// In the world's space.
        pub points: Vec<Vec3>,
        /// The same points in scene units.
        pub scene_points: Vec<Vec3>,
    }
}

impl Surfaces {
    pub fn new(world: &World, survey: &Survey, density: Density) -> Self {
        let zones = if let Density::Texels(_) = density { Zones::around_detail(survey) } else { Zones::default() };
        let (faces, scene_points) = cut::cut(world, &zones);
        let points: Vec<_> = scene_points.iter().map(|&point| world.to_unit(point)).collect();
        let middle = |face: &Face| face.points.iter().map(|&point| points[point as usize]).sum::<Vec3>() / 3.0;
        let mut surfaces = Self {
            face_normals: faces.par_iter().map(|face| world.face_normal(face.source)).collect(),
            side_texels: faces.par_iter().flat_map_iter(|face| [zones.coarsening(middle(face)); 2]).collect(),
            hidden: vec![0; 2 * faces.len()],
            faces,
            points,
            scene_points,
        };
        let finest = match density {
            Density::TexelSize(size) => size / world.diagonal,
            Density::Texels(budget) => {
                // Each zone has about as many texels as the one within it. Each counts half as much towards the
                // budget, so the finest keeps its part however many there are.
                let counted = |area: f32, coarsening: f32| f64::from(area) / f64::from(coarsening).powi(3);
                let area: f64 =
                    surfaces.lit_sides(world).map(|side| counted(surfaces.area(side), surfaces.texel(side))).sum();
                let surveyed = |only_exposed: bool| -> f64 {
                    let points = survey.points.iter().filter(|point| point.2 || !only_exposed);
                    points.map(|&(point, area, _)| counted(area, zones.coarsening(point))).sum()
                };
                let exposed_area = (area * (surveyed(true) / surveyed(false)).max(LEAST_EXPOSED)) as f32;
                // The longest possible chart has to fit as well.
                let coarsest = surfaces.side_texels.iter().copied().fold(1.0, f32::max);
                let least = 2.0 * surfaces.longest_part() / limits::LIGHTMAP_SIDE as f32 / coarsest;
                (exposed_area / budget.count(survey.complexity)).sqrt().max(least).max(f32::EPSILON)
            }
        };
        for (texels, face) in surfaces.side_texels.chunks_mut(2).zip(&surfaces.faces) {
            texels.iter_mut().for_each(|texel| *texel *= finest / world.source(face.source).0.baking.density());
        }
        surfaces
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

    fn lit_sides(&self, world: &World) -> impl Iterator<Item = u32> {
        (0..2 * self.faces.len() as u32).filter(|&side| self.is_lit(world, side))
    }

    /// The greatest diagonal of a connected part.
    fn longest_part(&self) -> f32 {
        let (mut parts, mut bounds) = (DisjointSets::new(self.points.len()), vec![Bounds::EMPTY; self.points.len()]);
        for &Face { points: [a, b, c], .. } in &self.faces {
            parts.join(a, b);
            parts.join(a, c);
        }
        for (number, &point) in (0..).zip(&self.points) {
            let part = &mut bounds[parts.find(number) as usize];
            *part = part.union(Bounds::of([point]));
        }
        bounds.into_iter().map(Bounds::diagonal).fold(0.0, f32::max)
    }

    /// Without those that charts add at their rims.
    pub fn texel_count(&self, world: &World) -> f32 {
        self.lit_sides(world).map(|side| f64::from(self.area(side)) / f64::from(self.texel(side)).powi(2)).sum::<f64>()
            as f32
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

    /// The faces that a source triangle was cut into.
    pub fn pieces(&self, source: u32) -> std::ops::Range<u32> {
        let first = self.faces.partition_point(|face| face.source < source);
        first as u32..(first + self.faces[first..].iter().take_while(|face| face.source == source).count()) as u32
    }

    /// The piece of a source triangle that holds a point of it.
    pub fn face_at(&self, source: u32, weights: Vec2) -> Option<u32> {
        self.pieces(source).find(|&piece| {
            let inside = raster::weights_at(self.faces[piece as usize].weights, weights);
            inside.min_element() >= -1e-4 && inside.element_sum() <= 1.0001
        })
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

    /// Just above a sample point, where its light is measured.
    pub fn origin(&self, sample: &SamplePoint) -> Vec3 {
        sample.position + self.normal(sample.side) * sample.height
    }
}
