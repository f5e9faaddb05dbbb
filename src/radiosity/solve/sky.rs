//! What the sky's senders send.

use glam::{UVec2, Vec2, Vec3, Vec4};

use crate::radiosity::shared::{SENDER_BLOCK, SKY_ROWS};
use crate::scene::Scene;

/// Each way across a cell of the fine grid.
const SAMPLES: u32 = 8;

/// The mean radiance in each cell of shaders/radiosity/form_factors/sky.glsl, and black for the other senders that are no patch.
/// With no scene, the sky is black too.
pub fn radiances(scene: Option<&Scene>) -> Vec<Vec4> {
    let Some(scene) = scene else { return vec![Vec4::ZERO; SENDER_BLOCK as usize] };
    let sky = &scene.sky_radiance(2 * SKY_ROWS * SAMPLES);
    let cells = [1, 2].into_iter().flat_map(|fineness| {
        let (rows, samples) = (fineness * SKY_ROWS, 2 * SAMPLES / fineness);
        (0..2 * rows * rows).map(move |cell| {
            let weighted = (0..samples * samples).map(|sample| {
                let within = (UVec2::new(sample % samples, sample / samples).as_vec2() + 0.5) / samples as f32;
                let place = (UVec2::new(cell % (2 * rows), cell / (2 * rows)).as_vec2() + within) * 2.0 / rows as f32;
                let (direction, solid_angle) = toward(place);
                sky(direction).extend(1.0) * solid_angle
            });
            let sum: Vec4 = weighted.sum();
            (sum / sum.w).with_w(0.0)
        })
    });
    cells.chain(std::iter::repeat(Vec4::ZERO)).take(SENDER_BLOCK as usize).collect()
}

/// The direction at 0..4 around the diamond and 0..2 down from the zenith, and the density of solid angle there.
fn toward(place: Vec2) -> (Vec3, f32) {
    let (x, y) = ((place.x - 2.0).abs() - 1.0, 1.0 - place.y);
    let on_diamond = Vec3::new(x, 0.0, (1.0 - x.abs()).copysign(2.0 - place.x));
    ((on_diamond.normalize() * (1.0 - y * y).sqrt()).with_y(y), on_diamond.length_squared().recip())
}
