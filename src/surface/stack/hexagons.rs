//! The hexagons that hide a map's repeats. shaders/relief/hexagons.glsl has the same ones, and explains them.

use glam::{IVec2, Vec2};

const SPACING: f32 = 0.7;
const OVERLAP: f32 = 0.35;
/// The most that a tile sinks over the width of one repeat.
pub const SINKING: f32 = 2.0 / (SPACING * OVERLAP);

/// Where one hexagon reads the map.
#[derive(Clone, Copy)]
pub struct Tile {
    pub uv: Vec2,
    /// How far its heights are lowered here, from 0 to 1.
    pub sink: f32,
}

/// The one to three hexagons that reach a point. `shape` is the map's sides over its longer one.
pub fn tiles_at(uv: Vec2, shape: Vec2) -> impl Iterator<Item = Tile> {
    let place = uv * shape;
    let root_of_three = 3f32.sqrt();
    let skewed = Vec2::new(place.x - place.y / root_of_three, 2.0 * place.y / root_of_three) / SPACING;
    let cell = skewed.floor();
    let within = skewed - cell;
    let corners = if within.element_sum() < 1.0 {
        [(Vec2::ZERO, 1.0 - within.element_sum()), (Vec2::X, within.x), (Vec2::Y, within.y)]
    } else {
        [(Vec2::ONE, within.element_sum() - 1.0), (Vec2::X, 1.0 - within.y), (Vec2::Y, 1.0 - within.x)]
    };
    let greatest = corners.iter().map(|(_, weight)| *weight).fold(0.0, f32::max);
    corners.into_iter().filter_map(move |(corner, weight)| {
        let sink = (greatest - weight) / OVERLAP;
        (sink < 1.0).then(|| Tile { uv: uv_in_map(cell + corner, place, shape), sink })
    })
}

fn uv_in_map(hexagon: Vec2, place: Vec2, shape: Vec2) -> Vec2 {
    let number = hexagon.as_ivec2().saturating_add(IVec2::splat(32768));
    let seed = number.x.unsigned_abs().wrapping_add(number.y.unsigned_abs().wrapping_mul(65537));
    let [shift_u, shift_v, turn_u, turn_v] = scrambled(seed).to_le_bytes().map(f32::from);
    let turn = (Vec2::new(turn_u, turn_v) - 127.5).normalize();
    let centre = Vec2::new(hexagon.x + hexagon.y / 2.0, hexagon.y * 3f32.sqrt() / 2.0) * SPACING;
    turn.rotate(place - centre) / shape + Vec2::new(shift_u, shift_v) / 256.0
}

fn scrambled(bits: u32) -> u32 {
    let once = (bits ^ (bits >> 15)).wrapping_mul(739_982_445);
    let twice = (once ^ (once >> 12)).wrapping_mul(695_872_825);
    twice ^ (twice >> 15)
}
