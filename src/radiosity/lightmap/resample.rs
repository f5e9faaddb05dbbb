//! Finds where a lightmap with any layout takes its light from in a tile's atlas.
//!
//! The atlas's charts stop at walls, but the new ones need not. Where filtering reads one new texel from several of the
//! old charts, contacts.rs decides whose light it takes.

use bytemuck::{Pod, Zeroable};
use glam::{UVec2, Vec2, Vec3};
use rayon::prelude::*;

use super::contacts::{self, Claim};
use crate::geometry::{blend, raster};
use crate::radiosity::atlas::Atlas;
use crate::radiosity::form_factors::label::Elements;
use crate::radiosity::store::{Record, stored};
use crate::world::World;

/// An element that sees more than this of back faces is inside something.
const BURIED: f32 = 0.9;
/// In squared texels; each is more than any distance within the filter's reach.
const BACK_HANDICAP: f32 = 4.0;
const BURIED_HANDICAP: f32 = 8.0;
/// In texels. A claim's rays start this far inside its face, and so clear of the wall that stands on the face's edge.
const INSET: f32 = 0.1;

/// A side of a face that reads a texel of the lightmap.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Reader {
    pub texel: u32,
    side: u32,
    /// The squared distance from the texel's centre, plus the handicaps. The least has the best right to the texel.
    pub score: f32,
    /// Its nearest point lies among four of the atlas's pixels. This is the first, and how far the point lies from it.
    first_pixel: u32,
    fraction: Vec2,
    /// The atlas's pixel that holds that point.
    pixel: u32,
}

impl Reader {
    pub fn is_open(&self) -> bool {
        self.score < BURIED_HANDICAP
    }

    /// Its value in one of the atlas's images, which has this `width`.
    pub fn read(&self, image: &[Vec3], width: u32) -> Vec3 {
        let along_row = |first: u32| image[first as usize].lerp(image[first as usize + 1], self.fraction.x);
        along_row(self.first_pixel).lerp(along_row(self.first_pixel + width), self.fraction.y)
    }
}

stored! {
    pub struct Readers {
        /// The one that gets each texel which filtering can read from a tile, in the order of the texels.
        pub winners: Vec<Reader>,
    }
}

impl Record for Readers {
    const KIND: &str = "readers";
}

/// How the sides of a tile's faces lie in a lightmap.
pub struct Resampler<'a> {
    world: &'a World<'a>,
    atlas: &'a Atlas,
    /// Of the lightmap.
    size: UVec2,
    /// For each side, in texels.
    corners: &'a [Option<[Vec2; 3]>],
    /// Of each texel of the atlas; infinite for one that is buried.
    brightness: Vec<f32>,
}

impl<'a> Resampler<'a> {
    /// `brightness` is that of each pixel of the atlas. The world's rays must be prepared.
    pub fn new(
        world: &'a World,
        atlas: &'a Atlas,
        elements: &Elements,
        mut brightness: Vec<f32>,
        size: UVec2,
        corners: &'a [Option<[Vec2; 3]>],
    ) -> Self {
        for (leaf, &element) in atlas.patches.leaves().iter().zip(&elements.of_leaves) {
            if elements.all[element as usize].back_fraction > BURIED || atlas.surfaces.is_hidden(leaf.sample.side) {
                atlas.texels[leaf.texels()].iter().for_each(|texel| brightness[atlas.index(texel)] = f32::INFINITY);
            }
        }
        Self { world, atlas, size, corners, brightness }
    }

    pub fn readers(&self) -> Readers {
        let mut all: Vec<_> =
            self.atlas.surfaces.sides().into_par_iter().flat_map_iter(|side| self.readers_of(side)).collect();
        all.par_sort_unstable_by_key(|reader| (reader.texel, reader.score.to_bits(), reader.side));
        Readers { winners: all.par_chunk_by(|a, b| a.texel == b.texel).map(|rivals| self.winner(rivals)).collect() }
    }

    fn readers_of(&self, side: u32) -> Vec<Reader> {
        let Some((chart, corners)) = self.atlas.chart(side).zip(self.corners[side as usize]) else { return Vec::new() };
        let in_atlas = self.atlas.surfaces.corners(side).map(|corner| chart.place(corner));
        let side_handicap = if side % 2 == 1 { BACK_HANDICAP } else { 0.0 };
        let is_one_texel = corners.iter().all(|corner| corner.abs_diff_eq(corners[0], 1e-3));
        let mut readers = Vec::new();
        raster::texels_read(corners, self.size, |at| {
            let centre = at.as_vec2() + 0.5;
            let weights =
                if is_one_texel { Vec2::splat(1.0 / 3.0) } else { raster::nearest_weights(corners, centre, 0.0) };
            let place = blend(in_atlas, weights);
            let pixel = self.pixel_at(place.as_uvec2().min(self.atlas.size - 1));
            let is_buried = self.brightness[pixel as usize].is_infinite();
            let handicap = side_handicap + if is_buried { BURIED_HANDICAP } else { 0.0 };
            // Texel centres lie on a chart's sides, so there are always four around the place.
            let from_first = (place - 0.5).max(Vec2::ZERO);
            let corner = from_first.as_uvec2().min(self.atlas.size - 2);
            readers.push(Reader {
                texel: at.y as u32 * self.size.x + at.x as u32,
                side,
                score: blend(corners, weights).distance_squared(centre) + handicap,
                first_pixel: self.pixel_at(corner),
                fraction: (from_first - corner.as_vec2()).min(Vec2::ONE),
                pixel,
            });
        });
        readers
    }

    /// Among those of one texel, which are in order from the nearest.
    fn winner(&self, rivals: &[Reader]) -> Reader {
        let chart_of = |reader: &Reader| self.atlas.chart_of_side[reader.side as usize];
        let mut others =
            rivals[1..].iter().filter(|rival| rival.is_open() && chart_of(rival) != chart_of(&rivals[0])).peekable();
        if others.peek().is_none() {
            return rivals[0];
        }
        let mut one_a_chart = vec![rivals[0]];
        for rival in others {
            if one_a_chart.iter().all(|earlier| chart_of(earlier) != chart_of(rival)) {
                one_a_chart.push(*rival);
            }
        }
        let claims: Vec<_> = one_a_chart.iter().map(|reader| self.claim(reader)).collect();
        one_a_chart[contacts::winner(self.world, &claims)]
    }

    fn pixel_at(&self, at: UVec2) -> u32 {
        at.y * self.atlas.size.x + at.x
    }

    pub fn claim(&self, reader: &Reader) -> Claim {
        let surfaces = &self.atlas.surfaces;
        let centre = UVec2::new(reader.texel % self.size.x, reader.texel / self.size.x).as_vec2() + 0.5;
        let weights = raster::nearest_weights(self.corners[reader.side as usize].unwrap_or_default(), centre, INSET);
        let normal = surfaces.normal(reader.side);
        Claim {
            origin: blend(surfaces.corners(reader.side), weights) + 2.0 * self.world.ray_offset * normal,
            normal,
            brightness: self.brightness[reader.pixel as usize],
        }
    }
}
