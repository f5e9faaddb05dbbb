//! Which lights matter where. Most lights stand still, so the clusters are cells of the world, and are made once.
//! A light that moves is in all of them.

use glam::{UVec3, Vec3};
use rayon::prelude::*;

use crate::render::shared::{self, CLUSTERS_ACROSS};
use crate::scene::Bounds;

/// A cluster leaves out its faintest lights, as long as all of them together could give no more than this fraction of
/// what the rest give its farthest corner.
const MOST_LEFT_OUT: f32 = 0.004;

pub fn per_unit(bounds: Bounds) -> Vec3 {
    CLUSTERS_ACROSS as f32 / bounds.size().max(Vec3::splat(1e-3 * bounds.diagonal()))
}

/// For each cluster, the indices of the lights that matter in it.
pub fn lists(lights: &[shared::Light], bounds: Bounds) -> Vec<Vec<u32>> {
    let size = per_unit(bounds).recip();
    let list = |cluster: u32| {
        let cell = cluster / UVec3::new(1, CLUSTERS_ACROSS, CLUSTERS_ACROSS.pow(2)) % CLUSTERS_ACROSS;
        let min = bounds.min + cell.as_vec3() * size;
        lights_in(lights, Bounds { min, max: min + size })
    };
    (0..CLUSTERS_ACROSS.pow(3)).into_par_iter().map(list).collect()
}

fn lights_in(lights: &[shared::Light], cell: Bounds) -> Vec<u32> {
    let mut reaching: Vec<_> = (0..)
        .zip(lights)
        .map(|(index, light)| (index, strengths(light, cell)))
        .filter(|(_, [_, most])| *most > 0.0)
        .collect();
    reaching.sort_unstable_by(|a, b| a.1[1].total_cmp(&b.1[1]));
    let mut allowance = MOST_LEFT_OUT * reaching.iter().map(|(_, [least, _])| least).sum::<f32>();
    let kept = reaching.into_iter().skip_while(|(_, [_, most])| {
        allowance -= most;
        allowance > 0.0
    });
    kept.map(|(index, _)| index).collect()
}

/// Bounds on a light's irradiance in a cell, as `incident` in shaders/forward/incident.glsl finds it. The lower one is 0
/// for any light but a point: a sun is often shut out, and a cone may miss.
fn strengths(light: &shared::Light, cell: Bounds) -> [f32; 2] {
    if light.kind == shared::LIGHT_DIRECTIONAL || light.moves() {
        return [0.0, f32::INFINITY];
    }
    // All of a rectangle shines, so the cell may be nearer to it than to its middle.
    let cell = cell.grown(light.half_size.length());
    let to_centre = cell.centre() - light.position;
    let at = |offset: Vec3| {
        let squared = offset.length_squared().max(1e-30);
        let range_factor = (1.0 - (squared * light.inverse_range.powi(2)).powi(2)).max(0.0);
        let falloff =
            if light.has_decay == 0 { squared.recip() } else { range_factor * squared.powf(-0.5 * light.decay) };
        light.intensity.element_sum() * range_factor * falloff
    };
    let [least, most] = [1.0, -1.0].map(|side| at((to_centre.abs() + side * cell.size() / 2.0).max(Vec3::ZERO)));
    if light.cone_scale == 0.0 {
        return [if light.kind == shared::LIGHT_AREA || light.has_fixture() { 0.0 } else { least }, most];
    }
    let radius = cell.diagonal() / 2.0;
    let outer_angle = (-light.cone_offset / light.cone_scale).clamp(-1.0, 1.0).acos();
    let is_beside = to_centre.length() > radius
        && to_centre.angle_between(light.forward) - (radius / to_centre.length()).asin() > outer_angle;
    [0.0, if is_beside { 0.0 } else { most }]
}
