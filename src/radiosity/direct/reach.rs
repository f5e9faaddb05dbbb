//! How far a point light or a spot light gets in each direction, so that it casts no ray from the rooms behind its walls.
//!
//! It is a shadow map on a cube, which errs towards light: each pixel has the greatest depth of those around it. An
//! opening that is narrower than a pixel may still be missed, so a tile's nearest lamps do without it.

use glam::{IVec2, Vec2, Vec3};

use crate::geometry::Bounds;
use crate::geometry::sampling::sphere_directions;
use crate::world::World;

/// Pixels across a face, each of which is about two degrees wide.
const SIZE: i32 = 48;
/// Pixels across one of the blocks that whole tiles are tested against.
const BLOCK: i32 = 8;
/// A depth is stored as its logarithm in one byte, rounded up. The greatest code stands for the sky.
const CODES_PER_OCTAVE: f32 = 12.0;
const CODE_OF_ONE: f32 = 240.0;
/// A step of half an octave between two pixels is the edge of an opening.
const STEEP_CODES: u8 = 6;
const RAYS_ACROSS_A_PEAK: i32 = 6;
/// A soft light looks out from this many points of its ball as well.
const POINTS_OF_A_BALL: u32 = 4;

pub struct Reach {
    centre: Vec3,
    /// Face by face, and row by row.
    depths: Vec<u8>,
    /// The unit direction of each block's middle, with its greatest depth.
    blocks: Vec<(Vec3, u8)>,
}

impl Reach {
    pub fn new(world: &World, centre: Vec3, radius: f32) -> Self {
        let mut seen = vec![0; 6 * (SIZE * SIZE) as usize];
        let look = |seen: &mut [u8], origin: Vec3, direction: Vec3| {
            let to_hit = world.hit(origin, direction).map(|hit| origin - centre + direction * hit.distance);
            let pixel = &mut seen[pixel_of(to_hit.unwrap_or(direction))];
            *pixel = to_hit.map_or(u8::MAX, |to_hit| code(to_hit.length())).max(*pixel);
        };
        let on_ball = sphere_directions(if radius > 0.0 { POINTS_OF_A_BALL } else { 0 });
        for origin in on_ball.map(|way| centre + way * radius).chain([centre]) {
            pixels(SIZE).for_each(|(face, at)| look(&mut seen, origin, direction(face, at.as_vec2() + 0.5)));
        }

        // Through one opening there may be a narrower one, as along a row of doorways. It lies where the depth peaks.
        let is_a_peak = |&(face, at): &(usize, IVec2)| {
            let own = seen[index(face, at)];
            let is_steep = around(&seen, face, at).any(|other| other.saturating_add(STEEP_CODES) < own);
            own < u8::MAX && is_steep && around(&seen, face, at).all(|other| other <= own)
        };
        for (face, at) in Vec::from_iter(pixels(SIZE).filter(is_a_peak)) {
            // These reach to the middles of the pixels around.
            let steps = (0..RAYS_ACROSS_A_PEAK.pow(2))
                .map(|ray| IVec2::new(ray % RAYS_ACROSS_A_PEAK, ray / RAYS_ACROSS_A_PEAK));
            let places = steps.map(|step| at.as_vec2() - 0.5 + (2 * step + 1).as_vec2() / RAYS_ACROSS_A_PEAK as f32);
            places.for_each(|place| look(&mut seen, centre, direction(face, place)));
        }

        let depths: Vec<_> = pixels(SIZE).map(|(face, at)| around(&seen, face, at).max().unwrap_or(0)).collect();
        let block = |(face, block): (usize, IVec2)| {
            let within = (0..BLOCK * BLOCK).map(|step| block * BLOCK + IVec2::new(step % BLOCK, step / BLOCK));
            let deepest = within.map(|at| depths[index(face, at)]).max().unwrap_or(0);
            (direction(face, (block.as_vec2() + 0.5) * BLOCK as f32), deepest)
        };
        let blocks = pixels(SIZE / BLOCK).map(block).collect();
        Self { centre, depths, blocks }
    }

    /// Whether the light may get to within `margin` of a point.
    pub fn may_reach(&self, point: Vec3, margin: f32) -> bool {
        let offset = point - self.centre;
        code(offset.length() - margin) <= self.depths[pixel_of(offset)]
    }

    pub fn may_reach_box(&self, bounds: Bounds) -> bool {
        // The angle from a block's middle to its corner is greatest in the middle of a face.
        const BLOCK_RADIUS: f32 = std::f32::consts::SQRT_2 * BLOCK as f32 / SIZE as f32;
        let offset = bounds.centre() - self.centre;
        let (distance, radius) = (offset.length(), bounds.diagonal() / 2.0);
        if distance <= radius {
            return true;
        }
        let nearest = code(bounds.distance_to(self.centre));
        let least = ((radius / distance).asin() + BLOCK_RADIUS).cos() * distance;
        self.blocks.iter().any(|&(middle, depth)| depth >= nearest && middle.dot(offset) >= least)
    }
}

/// The codes of a pixel and its eight neighbours. Those on another face are found by their directions.
fn around(codes: &[u8], face: usize, at: IVec2) -> impl Iterator<Item = u8> {
    (0..9).map(move |step| at + IVec2::new(step % 3, step / 3) - 1).map(move |at| {
        let is_on_face = at.min_element() >= 0 && at.max_element() < SIZE;
        codes[if is_on_face { index(face, at) } else { pixel_of(direction(face, at.as_vec2() + 0.5)) }]
    })
}

fn code(distance: f32) -> u8 {
    (CODE_OF_ONE + CODES_PER_OCTAVE * distance.max(1e-30).log2()).ceil() as u8
}

/// The face and the place of each pixel of a cube that has `size` across.
fn pixels(size: i32) -> impl Iterator<Item = (usize, IVec2)> {
    (0..6).flat_map(move |face| (0..size * size).map(move |pixel| (face, IVec2::new(pixel % size, pixel / size))))
}

fn index(face: usize, at: IVec2) -> usize {
    face * (SIZE * SIZE) as usize + (at.y * SIZE + at.x) as usize
}

/// Faces 0 to 2 look along the axes, and 3 to 5 against them. `at` is in pixels.
fn direction(face: usize, at: Vec2) -> Vec3 {
    let [forward, across, up] = [0, 1, 2].map(|turn| Vec3::AXES[(face + turn) % 3]);
    let on_face = 2.0 * at / SIZE as f32 - 1.0;
    (if face < 3 { forward } else { -forward } + across * on_face.x + up * on_face.y).normalize()
}

fn pixel_of(direction: Vec3) -> usize {
    let axis = direction.abs().max_position();
    let on_face = Vec2::new(direction[(axis + 1) % 3], direction[(axis + 2) % 3]) / direction[axis].abs();
    let at = ((on_face + 1.0) * SIZE as f32 / 2.0).as_ivec2().clamp(IVec2::ZERO, IVec2::splat(SIZE - 1));
    index(if direction[axis] < 0.0 { axis + 3 } else { axis }, at)
}
