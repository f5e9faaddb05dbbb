//! Moves a lightmap from the atlas that it was solved on to any other layout.
//!
//! The atlas's charts stop at walls, but the new ones need not. So a texel that is shared by an open face and a buried
//! one takes the open one's light, and one that lies on both sides of a thin wall takes that of the much darker side.

use glam::{IVec2, UVec2, Vec2, Vec3};
use rayon::prelude::*;

use crate::geometry::raster::{bilinear, dilation};
use crate::geometry::{blend, raster};
use crate::radiosity::atlas::Atlas;
use crate::radiosity::form_factors::FormFactors;
use crate::scene::{GroupLight, LUMINANCE, Lightmap, LightmapLayer, Mesh};
use crate::world::World;

/// An element that sees more than this of back faces is inside something.
const BURIED: f32 = 0.9;
/// In squared texels; each is more than any distance within the filter's reach.
const BACK_HANDICAP: f32 = 4.0;
const BURIED_HANDICAP: f32 = 8.0;
/// Light that leaks shows far more than shade that does, but only where the two sides differ by this much.
const MUCH_DARKER: f32 = 0.5;

/// Light in the atlas.
pub struct Solved<'a> {
    pub world: &'a World<'a>,
    pub atlas: &'a Atlas,
    pub form_factors: &'a FormFactors,
    pub lightmap: Lightmap,
}

/// The side with the least score so far.
#[derive(Clone, Copy)]
struct Best {
    score: f32,
    side: u32,
}

impl Best {
    const NONE: Self = Self { score: f32::INFINITY, side: u32::MAX };

    fn offer(&mut self, score: f32, side: u32) {
        if score < self.score {
            *self = Self { score, side };
        }
    }
}

impl Solved<'_> {
    /// Onto the coordinates of `meshes`, which have the scene's triangles uncut.
    pub fn onto_meshes(&self, meshes: &[Mesh], size: UVec2, gutter: u32) -> Lightmap {
        let triangles: Vec<_> =
            meshes.iter().flat_map(|mesh| mesh.triangles.iter().map(move |triangle| (mesh, triangle))).collect();
        self.onto(size, gutter, |side| {
            let face = &self.atlas.surfaces.faces[side as usize / 2];
            let (mesh, vertices) =
                Some(triangles[face.source as usize]).filter(|(mesh, _)| !mesh.lightmap_uvs.is_empty())?;
            let corners = vertices.map(|vertex| {
                Vec2::from_slice(&mesh.lightmap_uvs[vertex as usize].to_array()[2 * (side as usize % 2)..])
            });
            Some(face.weights.map(|weights| blend(corners, weights) * size.as_vec2()))
        })
    }

    /// `corners` gives a side's place in the new image, in texels.
    pub fn onto(&self, size: UVec2, gutter: u32, corners: impl Fn(u32) -> Option<[Vec2; 3]> + Sync) -> Lightmap {
        let places = self.places(size, corners);
        let fills = dilation(size, &Vec::from_iter(places.iter().map(Option::is_some)), gutter.max(2));
        let resample = |image: &[Vec3]| {
            let mut moved: Vec<Vec3> =
                places.par_iter().map(|place| place.map_or(Vec3::ZERO, |place| self.read(image, place))).collect();
            fills.iter().for_each(|&[empty, source]| moved[empty as usize] = moved[source as usize]);
            moved
        };
        let layer = |layer: &LightmapLayer| LightmapLayer {
            irradiance: resample(&layer.irradiance),
            direction: resample(&layer.direction),
        };
        let of_group =
            |(indirect, lamps): (_, Option<_>)| GroupLight { indirect: layer(indirect), lamps: lamps.map(layer) };
        Lightmap::new(size, self.lightmap.groups.clone(), self.lightmap.by_group().into_iter().map(of_group).collect())
    }

    fn read(&self, image: &[Vec3], place: Vec2) -> Vec3 {
        bilinear(self.atlas.size, place).iter().map(|&(texel, weight)| image[texel as usize] * weight).sum()
    }

    /// For each texel that filtering can read, the place in the atlas that it takes its light from.
    fn places(&self, size: UVec2, corners: impl Fn(u32) -> Option<[Vec2; 3]> + Sync) -> Vec<Option<Vec2>> {
        let (atlas, surfaces, brightness) = (self.atlas, &self.atlas.surfaces, self.open_brightness());
        let brightness_at = |place: Vec2| brightness[bilinear(atlas.size, place.floor() + 0.5)[0].0 as usize];
        // For each texel: its nearest side, and its darkest that is not buried.
        let mut found = vec![[Best::NONE; 2]; size.element_product() as usize];
        for side in 0..2 * surfaces.faces.len() as u32 {
            let Some((chart, corners)) = atlas.chart(side).and_then(|chart| Some((chart, corners(side)?))) else {
                continue;
            };
            let (in_atlas, is_back) = (surfaces.corners(side).map(|corner| chart.place(corner)), side % 2 == 1);
            raster::texels_read(corners, size, |at| {
                let ([nearest, darkest], centre) =
                    (&mut found[at.y as usize * size.x as usize + at.x as usize], at.as_vec2() + 0.5);
                let weights = raster::nearest_weights(corners, centre, 0.0);
                let brightness = brightness_at(blend(in_atlas, weights));
                let handicap =
                    if brightness.is_finite() { 0.0 } else { BURIED_HANDICAP } + f32::from(is_back) * BACK_HANDICAP;
                nearest.offer(blend(corners, weights).distance_squared(centre) + handicap, side);
                darkest.offer(brightness, side);
            });
        }
        let choose = |(index, [nearest, darkest]): (usize, [Best; 2])| {
            let centre = IVec2::new(index as i32 % size.x as i32, index as i32 / size.x as i32).as_vec2() + 0.5;
            let point = |side: u32, inset: f32| {
                Some(blend(surfaces.corners(side), raster::nearest_weights(corners(side)?, centre, inset)))
            };
            let place = |side: u32| Some(atlas.chart(side)?.place(point(side, 0.0)?));
            let own = place(Some(nearest.side).filter(|_| nearest.score.is_finite())?)?;
            let is_across_a_wall = || {
                let sides = [nearest.side, darkest.side];
                let [from, to] = sides.map(|side| {
                    point(side, 0.1).unwrap_or_default() + 2.0 * self.world.ray_offset * surfaces.normal(side)
                });
                atlas.chart_of_side[sides[0] as usize] != atlas.chart_of_side[sides[1] as usize]
                    && surfaces.normal(sides[0]).dot(surfaces.normal(sides[1])) > 0.5
                    && self.world.is_blocked(from, to)
            };
            if darkest.score < MUCH_DARKER * brightness_at(own) && is_across_a_wall() {
                place(darkest.side)
            } else {
                Some(own)
            }
        };
        self.world.prepare_rays();
        found.into_par_iter().enumerate().map(choose).collect()
    }

    /// Of each texel of the atlas; infinite for one that is buried.
    fn open_brightness(&self) -> Vec<f32> {
        let Self { atlas, form_factors, lightmap, .. } = self;
        let mut brightness: Vec<_> = lightmap.irradiance().iter().map(|texel| texel.dot(LUMINANCE)).collect();
        for (index, leaf) in atlas.patches.leaves().iter().enumerate() {
            let sees_backs = form_factors.elements[form_factors.leaf_elements[index] as usize].back_fraction > BURIED;
            if sees_backs || atlas.surfaces.is_hidden(leaf.sample.side) {
                atlas.texels[leaf.texels()].iter().for_each(|texel| brightness[atlas.index(texel)] = f32::INFINITY);
            }
        }
        brightness
    }
}
