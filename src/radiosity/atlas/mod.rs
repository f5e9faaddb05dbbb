//! The lightmap's layout: faces cut where surfaces meet, grouped into charts, packed, and sampled by texels.
//!
//! A face has two *sides*, numbered 2 i for its front and 2 i + 1 for its back. A back has a chart only if its
//! material is double-sided.

mod charts;
mod cut;
mod links;
mod pack;
pub mod raster;
mod texels;

use bytemuck::{Pod, Zeroable};
use glam::{Mat2, UVec2, Vec2, Vec3, Vec4};
use rayon::prelude::*;

pub use cut::Face;
pub use pack::GUTTER;
pub use texels::{Sampler, Site, Texel};

use super::patches::Patches;
use super::store::stored;
use super::world::{World, blend, triangle_area};
use crate::{Error, Result, limits};

pub const NO_CHART: u32 = u32::MAX;

pub fn side_of(face: u32, back: bool) -> u32 {
    2 * face + u32::from(back)
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Chart {
    /// From a point to its place in the atlas, in texels.
    pub rows: [Vec4; 2],
    pub corner: UVec2,
    pub size: UVec2,
}

impl Chart {
    pub fn place(&self, point: Vec3) -> Vec2 {
        Vec2::from(self.rows.map(|row| row.dot(point.extend(1.0))))
    }

    fn move_to(&mut self, corner: UVec2) {
        let shift = corner.as_vec2() - self.corner.as_vec2();
        (self.rows[0].w, self.rows[1].w, self.corner) = (self.rows[0].w + shift.x, self.rows[1].w + shift.y, corner);
    }
}

/// An edge where the surface runs smoothly from one chart into another.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Seam {
    pub charts: [u32; 2],
    pub ends: [Vec3; 2],
}

stored! {
    /// The cut geometry.
    pub struct Surfaces {
        /// In the order of their source triangles.
        pub faces: Vec<Face>,
        pub face_normals: Vec<Vec3>,
        /// In the world's space.
        pub points: Vec<Vec3>,
        /// The same points in scene units.
        pub scene_points: Vec<Vec3>,
    }
}

stored! {
    pub struct Atlas {
        pub size: UVec2,
        /// A texel's width, in the world's space.
        pub texel: f32,
        pub surfaces: Surfaces,
        pub charts: Vec<Chart>,
        pub chart_of_side: Vec<u32>,
        pub seams: Vec<Seam>,
        /// Only those that filtering can read, in an order that keeps each patch's together.
        pub texels: Vec<Texel>,
        pub patches: Patches,
    }
}

/// The square of a texel's size around its site.
pub struct Footprint {
    weights: Vec2,
    weights_per_texel: Mat2,
    edges: [Vec3; 2],
}

impl Footprint {
    /// The change of weights to a point of the unit square. None that leaves the face is made: a wall may be there.
    fn shift(&self, point: Vec2) -> Vec2 {
        let shift = self.weights_per_texel * (point - 0.5);
        let moved = self.weights + shift;
        if moved.x > 1e-4 && moved.y > 1e-4 && moved.x + moved.y < 0.9999 { shift } else { Vec2::ZERO }
    }

    pub fn offset(&self, point: Vec2) -> Vec3 {
        let shift = self.shift(point);
        self.edges[0] * shift.x + self.edges[1] * shift.y
    }
}

/// How large texels should be.
#[derive(Clone, Copy)]
pub enum Density {
    /// In scene units.
    TexelSize(f32),
    /// About this many for the whole surface.
    Texels(f32),
}

impl Atlas {
    pub fn new(world: &World, density: Density) -> Result<Self> {
        let (faces, scene_points) = cut::cut(world);
        let face_normals = faces.par_iter().map(|face| world.face_normal(face.source)).collect();
        let surfaces = Surfaces {
            points: scene_points.iter().map(|&point| world.to_unit(point)).collect(),
            faces,
            face_normals,
            scene_points,
        };
        let area: f64 = (0..2 * surfaces.faces.len() as u32)
            .filter(|&side| surfaces.is_lit(world, side))
            .map(|side| f64::from(surfaces.area(side)))
            .sum();
        let side_limit = limits::LIGHTMAP_SIDE as f32;
        let texel = match density {
            Density::TexelSize(size) => size / world.diagonal,
            // The longest possible chart has to fit as well.
            Density::Texels(count) => (area as f32 / count).sqrt().max(2.0 / side_limit),
        };
        let too_large = || {
            let (side, size) = (limits::LIGHTMAP_SIDE, texel * world.diagonal);
            Error::Invalid(format!(
                "with texels of {size}, the lightmap would exceed {side}x{side}; give a larger --texel-size"
            ))
        };
        if (area as f32).sqrt() / texel > side_limit {
            return Err(too_large());
        }

        let links = links::find(world, &surfaces, texel);
        let groups = charts::group(world, &surfaces, &links, texel);
        let mut charts: Vec<_> = groups.par_iter().map(|group| charts::flatten(group, &surfaces, texel)).collect();
        let size = pack::pack(&mut charts);
        if size.max_element() > limits::LIGHTMAP_SIDE {
            return Err(too_large());
        }
        let mut chart_of_side = vec![NO_CHART; links.len()];
        for (chart, group) in (0..).zip(&groups) {
            group.sides.iter().for_each(|&side| chart_of_side[side as usize] = chart);
        }

        let mut seams = Vec::new();
        for (side, links) in (0..).zip(&links) {
            for (edge, other) in (0..3).filter_map(|edge| Some((edge, links[edge].smooth?))) {
                let (charts, corners) =
                    ([side, other].map(|side| chart_of_side[side as usize]), surfaces.corners(side));
                let are_sound = [side, other].iter().all(|&side| !surfaces.is_sliver(side, world.lift));
                seams.extend(
                    (charts[0] < charts[1] && are_sound)
                        .then(|| Seam { charts, ends: [corners[edge], corners[(edge + 1) % 3]] }),
                );
            }
        }
        let samplers: Vec<_> =
            charts.iter().map(|chart| Sampler { world, surfaces: &surfaces, chart, texel }).collect();
        let (patches, texels) = Patches::new(
            samplers.par_iter().zip(&groups).map(|(sampler, group)| (sampler, sampler.texels(&group.sides))),
        )?;
        Ok(Self { size, texel, surfaces, charts, chart_of_side, seams, texels, patches })
    }

    pub fn index(&self, texel: &Texel) -> usize {
        usize::from(texel.at[1]) * self.size.x as usize + usize::from(texel.at[0])
    }

    /// For each place in the atlas, its index among `texels`, or `u32::MAX`.
    pub fn texel_numbers(&self) -> Vec<u32> {
        let mut numbers = vec![u32::MAX; self.size.element_product() as usize];
        (0..).zip(&self.texels).for_each(|(number, texel)| numbers[self.index(texel)] = number);
        numbers
    }

    pub fn footprint(&self, texel: &Texel) -> Footprint {
        let (corners, chart) = (
            self.surfaces.corners(texel.site.side),
            &self.charts[self.chart_of_side[texel.site.side as usize] as usize],
        );
        let flat = corners.map(|corner| chart.place(corner) - chart.place(corners[0]));
        let weights_per_texel = Mat2::from_cols(raster::weights_at(flat, Vec2::X), raster::weights_at(flat, Vec2::Y));
        Footprint {
            weights: texel.site.weights,
            weights_per_texel,
            edges: [corners[1] - corners[0], corners[2] - corners[0]],
        }
    }

    /// The mean over a texel's square of a function of a source triangle's weights, from `side` squared points.
    pub fn mean_over(&self, texel: &Texel, side: u32, value: impl Fn(u32, Vec2) -> f32) -> f32 {
        let footprint = self.footprint(texel);
        let at = |index: u32| {
            let weights = texel.site.weights
                + footprint.shift((UVec2::new(index % side, index / side).as_vec2() + 0.5) / side as f32);
            let (source, weights) = self.surfaces.in_source(texel.site.side, weights);
            value(source, weights)
        };
        (0..side * side).map(at).sum::<f32>() / (side * side) as f32
    }

    pub fn chart(&self, side: u32) -> Option<&Chart> {
        self.charts.get(self.chart_of_side[side as usize] as usize)
    }
}

impl Surfaces {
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

    fn longest_edge(&self, side: u32) -> f32 {
        let [a, b, c] = self.corners(side);
        a.distance_squared(b).max(b.distance_squared(c)).max(c.distance_squared(a)).sqrt()
    }

    /// Whether the face is so thin that its normal is mostly rounding error.
    pub fn is_sliver(&self, side: u32, lift: f32) -> bool {
        2.0 * self.area(side) <= 0.1 * lift * self.longest_edge(side)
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

    pub fn site(&self, world: &World, side: u32, weights: Vec2) -> Site {
        let (source, in_source) = self.in_source(side, weights);
        let front = world.shading_normal(source, in_source, self.normal(side & !1));
        Site {
            side,
            weights,
            position: blend(self.corners(side), weights),
            normal: if side.is_multiple_of(2) { front } else { -front },
        }
    }

    /// Just above a site, where its light is measured.
    pub fn lifted(&self, site: &Site, lift: f32) -> Vec3 {
        site.position + self.normal(site.side) * lift
    }
}
