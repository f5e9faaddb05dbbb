//! Finds the rows that an edit has made wrong.
//!
//! A row is a function of what its pixels' rays meet. So it is still right, to the bit, unless one of those rays reaches
//! a place where something has changed. Drettakis and Sillion (1997) ask the same of the shafts of their links.

use std::ops::Range;
use std::sync::OnceLock;

use glam::{DVec2, UVec2, Vec3};
use rayon::prelude::*;

use super::pixels::{PixelGrid, SIZES};
use crate::geometry::Bounds;
use crate::radiosity::shared::{Hemicube, OUT_OF_THE_SCENE, Portal, TILE};
use crate::radiosity::tiles::changes::Changes;
use crate::world::World;

/// A *quad* is the square of pixels that one invocation draws.
const QUAD_PIXELS: usize = (TILE * TILE) as usize;
/// A *bundle* is a square of this many pixels a side. Pixels are in Morton order, so a bundle's lie together.
const BUNDLE_SIDE: u32 = 4;
/// What a cosine may be off by.
const ROUNDING: f32 = 1e-5;

/// For each hemicube, whether it can see a change. `portals` are those that they were drawn with.
pub fn sees_a_change(world: &World, hemicubes: &[Hemicube], portals: &[Portal], changes: &Changes) -> Vec<bool> {
    if changes.boxes.is_empty() {
        return vec![false; hemicubes.len()];
    }
    world.prepare_rays();
    let sees = |hemicube: &Hemicube| {
        let pattern = Pattern::of(hemicube.size);
        let by_pixels = changes.boxes.iter().any(|&bounds| pattern.reaches(world, hemicube, bounds));
        let by_portal = |portal: &Portal| sees_through(portal, hemicube.origin, changes);
        by_pixels || (hemicube.portals != 0 && portals.iter().any(by_portal))
    };
    hemicubes.par_iter().map(sees).collect()
}

/// Whether a change may lie on the way to a portal, or beyond it.
fn sees_through(portal: &Portal, origin: Vec3, changes: &Changes) -> bool {
    // A row that was drawn again has sampled the portal where it lay then, which may be a little to one side.
    let bounds = portal.bounds().grown(portal.bounds().diagonal() / 2.0);
    let stretch = OUT_OF_THE_SCENE / bounds.distance_to(origin).max(1e-6);
    let far_end = Bounds::of([bounds.min, bounds.max].map(|corner| origin + (corner - origin) * stretch));
    changes.may_lie_between(Bounds::of([origin]), far_end)
}

/// The pixels of one size of hemicube.
struct Pattern {
    grid: PixelGrid,
    quads: Vec<(u32, UVec2)>,
    /// The rays that each pixel may take, and those of each bundle with its pixels' numbers.
    pixels: Vec<Cone>,
    bundles: Vec<(Cone, Range<usize>)>,
}

impl Pattern {
    /// `size` is one of the [`SIZES`].
    fn of(size: u32) -> &'static Self {
        static PATTERNS: [OnceLock<Pattern>; SIZES.len()] = [const { OnceLock::new() }; SIZES.len()];
        PATTERNS[SIZES.partition_point(|&smaller| smaller < size)].get_or_init(|| Self::new(size))
    }

    fn new(size: u32) -> Self {
        let grid = PixelGrid::new(size);
        let pixels: Vec<_> = grid.cones().map(|(axis, angle)| Cone::new(axis.as_vec3(), angle as f32)).collect();
        let quads: Vec<_> = grid.tiles().collect();
        let bundle_of = |&(face, corner): &(u32, UVec2)| (face, corner / BUNDLE_SIDE);
        let mut bundles = Vec::new();
        let mut own = 0..0;
        for members in quads.chunk_by(|a, b| bundle_of(a) == bundle_of(b)) {
            own = own.end..own.end + members.len() * QUAD_PIXELS;
            bundles.push((Cone::around(&pixels[own.clone()]), own.clone()));
        }
        Self { grid, quads, pixels, bundles }
    }

    /// Whether some pixel's ray gets to a box before it is blocked.
    fn reaches(&self, world: &World, hemicube: &Hemicube, bounds: Bounds) -> bool {
        let origin = hemicube.origin;
        let axes = hemicube.axes();
        let centre = axes.transpose() * (bounds.centre() - origin);
        let radius = bounds.diagonal() / 2.0;
        if centre.z < -radius {
            return false;
        }
        // Only the few pixels that look towards the box need their exact rays.
        let ball = Cone::of_ball(centre, radius);
        let looks_at_it = |cone: &Cone| ball.is_none_or(|ball| ball.may_meet(cone));
        let pixels = self.bundles.iter().filter(|(cone, _)| looks_at_it(cone)).flat_map(|(_, pixels)| pixels.clone());
        let jitter = DVec2::new(hemicube.jitter_across.into(), hemicube.jitter_up.into());
        pixels.filter(|&pixel| looks_at_it(&self.pixels[pixel])).any(|pixel| {
            let (quad, within) = (self.quads[pixel / QUAD_PIXELS], pixel % QUAD_PIXELS);
            let direction = axes * self.grid.direction_of(quad, within as u32, jitter).as_vec3();
            bounds.entry(origin, direction).is_some_and(|entry| !world.is_blocked(origin, origin + direction * entry))
        })
    }
}

/// The directions within some angle of an axis. The angle is less than a right one.
#[derive(Clone, Copy)]
struct Cone {
    axis: Vec3,
    sine: f32,
    cosine: f32,
}

impl Cone {
    fn new(axis: Vec3, angle: f32) -> Self {
        Self { axis, sine: angle.sin(), cosine: angle.cos() }
    }

    fn around(parts: &[Self]) -> Self {
        let axis = parts.iter().map(|part| part.axis).sum::<Vec3>().normalize();
        let angles = parts.iter().map(|part| part.axis.angle_between(axis) + part.sine.asin());
        Self::new(axis, angles.fold(0.0, f32::max))
    }

    /// `None` if the ball holds the apex.
    fn of_ball(centre: Vec3, radius: f32) -> Option<Self> {
        let (axis, distance) = centre.normalize_and_length();
        let sine = radius / distance;
        (sine < 1.0).then(|| Self { axis, sine, cosine: (1.0 - sine * sine).sqrt() })
    }

    fn may_meet(&self, other: &Self) -> bool {
        let cosine_of_sum = self.cosine * other.cosine - self.sine * other.sine;
        self.axis.dot(other.axis) >= cosine_of_sum - ROUNDING
    }
}
