//! Finds rooms that are lit through windows.
//!
//! All of such a room's light comes through a few pixels of each hemicube, and would blotch. Its elements get hemicubes
//! in which the windows fill enough pixels, while those outdoors keep theirs.

use glam::{UVec2, Vec3};
use rayon::prelude::*;

use super::hemicube::pixels;
use crate::geometry::sampling::{cosine_direction, r2};
use crate::radiosity::atlas::Atlas;
use crate::radiosity::atlas::patches::Patch;
use crate::radiosity::settings::{FINEST, WIDEST_ELEMENT, Windows};
use crate::radiosity::world::World;

/// Patches that are probed to learn whether the scene has an interior, and the fraction of them that must be indoors.
const SURVEYED: usize = 256;
const LEAST_INDOORS: f32 = 0.04;
/// A patch is indoors if no more than a few of its paths reach the sky within one bounce.
const PATHS: u32 = 48;
const MOST_ESCAPES: u32 = 5;
/// In texels. A patch that sees little farther is in a crevice, and no room.
const CREVICE: f32 = 4.0;
/// Walks that measure how open the interior is. They are long enough to leave a shady corner of an open scene.
const WALKS: usize = 1 << 13;
const WALK_STEPS: u32 = 8;

pub struct Interior {
    /// For each leaf.
    is_indoors: Vec<bool>,
    /// Of its wide elements' hemicubes.
    pub resolution: u32,
    /// The mean fraction of a view from within that the sky fills.
    pub sky: f32,
}

impl Interior {
    /// `None` if there is no such room, if its hemicubes are fine enough, or if finer ones would cost too much.
    pub fn find(world: &World, atlas: &Atlas, usual: u32, wanted: Windows) -> Option<Self> {
        let patches = atlas.patches.no_wider_than(WIDEST_ELEMENT);
        let probe = |&index: &u32| Probe { world, atlas, patch: &atlas.patches.all[index as usize], seed: index };
        let surveyed: Vec<_> = patches.iter().step_by(patches.len().div_ceil(SURVEYED)).map(probe).collect();
        let indoors: Vec<_> = surveyed.par_iter().filter(|probe| probe.is_indoors()).collect();
        let fraction = indoors.len() as f32 / surveyed.len() as f32;
        let is_affordable =
            |resolution: u32| fraction * patches.len() as f32 * pixels(resolution) as f32 <= wanted.budget;
        if fraction < LEAST_INDOORS || !is_affordable(2 * usual) {
            return None;
        }

        let walk = |number: usize| indoors[number % indoors.len()].walk(number as u32);
        let [escapes, steps] = (0..WALKS).into_par_iter().map(walk).reduce(UVec2::default, |a, b| a + b).to_array();
        let sky = escapes as f32 / steps as f32;
        let mut resolution = usual;
        while sky > 0.0
            && sky * (pixels(resolution) as f32) < wanted.pixels
            && resolution < FINEST
            && is_affordable(2 * resolution)
        {
            resolution *= 2;
        }
        (resolution > usual).then(|| {
            let mut is_indoors = vec![false; atlas.patches.leaves().len()];
            for &patch in patches.par_iter().filter(|patch| probe(patch).is_indoors()).collect::<Vec<_>>() {
                is_indoors[atlas.patches.leaves_of(patch)].fill(true);
            }
            Self { is_indoors, resolution, sky }
        })
    }

    pub fn holds(&self, atlas: &Atlas, patch: u32) -> bool {
        self.is_indoors[atlas.patches.leaves_of(patch).start]
    }
}

struct Probe<'a> {
    world: &'a World<'a>,
    atlas: &'a Atlas,
    patch: &'a Patch,
    seed: u32,
}

impl Probe<'_> {
    /// The start and the direction of a ray from the patch.
    fn ray(&self, number: u32) -> (Vec3, Vec3) {
        let (surfaces, sample) = (&self.atlas.surfaces, &self.patch.sample);
        (
            surfaces.offset_origin(sample, self.world.ray_offset),
            cosine_direction(surfaces.normal(sample.side), r2(self.seed + number)),
        )
    }

    /// Where a ray that meets something goes on from, the normal there, and its length. `None` if it is buried.
    fn bounce(&self, from: Vec3, way: Vec3) -> Option<(Vec3, Vec3, f32)> {
        let hit = self.world.tracer().nearest(from, from + way)?;
        let front = self.world.face_normal(hit.triangle);
        let normal = -front * front.dot(way).signum();
        let is_lit_side = front.dot(way) <= 0.0 || self.world.material(hit.triangle).double_sided;
        is_lit_side.then(|| (from + way * hit.t + normal * self.world.ray_offset, normal, hit.t))
    }

    fn escapes(&self, from: Vec3, way: Vec3) -> bool {
        self.world.transmittance(from, from + way) > 0.0
    }

    /// Whether a random walk reaches the sky, and the steps that it takes.
    fn walk(&self, number: u32) -> UVec2 {
        let (mut from, mut way) = self.ray(number);
        for steps in 1..=WALK_STEPS {
            if self.escapes(from, way) {
                return UVec2::new(1, steps);
            }
            let Some((next, normal, _)) = self.bounce(from, way) else { return UVec2::new(0, steps) };
            (from, way) = (next, cosine_direction(normal, r2(number.wrapping_mul(7u32.pow(steps)))));
        }
        UVec2::new(0, WALK_STEPS)
    }

    fn is_indoors(&self) -> bool {
        let crevice = CREVICE * self.atlas.surfaces.texel(self.patch.sample.side);
        let (mut escapes, mut cramped) = (0, 0);
        for path in 0..PATHS {
            let (from, way) = self.ray(path);
            if self.escapes(from, way) {
                escapes += 1;
            } else if let Some((at, normal, _)) = self.bounce(from, way).filter(|&(.., length)| length >= crevice) {
                escapes += u32::from(self.escapes(at, cosine_direction(normal, r2(7 * (self.seed + path)))));
            } else {
                cramped += 1;
            }
            if escapes > MOST_ESCAPES || 4 * cramped > 3 * PATHS {
                return false;
            }
        }
        true
    }
}
