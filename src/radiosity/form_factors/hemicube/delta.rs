//! Delta form factors: the fraction of a point's light that leaves through each pixel of its hemicube.

use std::f64::consts::TAU;

use glam::DVec3;

/// One eighth of the hemicube, for quarter faces of `side` pixels: a side's quarter row by row from the bottom, then
/// the half of a top quarter below its diagonal. Mirroring gives the rest.
///
/// The textbook's dA / (pi r^4) at a pixel's centre is 1% off in total at the sizes used here, so each pixel is
/// integrated exactly instead.
pub fn table(side: u32) -> Vec<f32> {
    let pixel = |a: u32, b: u32, on_face: fn(f64, f64) -> DVec3| {
        let corners = [(a, b), (a + 1, b), (a + 1, b + 1), (a, b + 1)];
        polygon_form_factor(
            corners.map(|(a, b)| on_face(f64::from(a) / f64::from(side), f64::from(b) / f64::from(side))),
        )
    };
    let on_side = (0..side).flat_map(|b| (0..side).map(move |a| pixel(a, b, |a, b| DVec3::new(1.0, a, b))));
    let on_top = (0..side).flat_map(|a| (0..=a).map(move |b| pixel(a, b, |a, b| DVec3::new(a, b, 1.0))));
    on_side.chain(on_top).collect()
}

pub fn table_length(side: u32) -> u32 {
    side * side + side * (side + 1) / 2
}

/// Lambert's formula, from the origin with the normal along z.
fn polygon_form_factor(corners: [DVec3; 4]) -> f32 {
    let edge = |at: usize| {
        corners[at].angle_between(corners[(at + 1) % 4]) * corners[at].cross(corners[(at + 1) % 4]).normalize().z
    };
    ((0..4).map(edge).sum::<f64>().abs() / TAU) as f32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_eighth_adds_up_to_an_eighth() {
        for side in [4, 8, 32] {
            let table = table(side);
            let diagonal: f32 = (0..side).map(|a| table[(side * side + a * (a + 1) / 2 + a) as usize]).sum();
            assert!((table.iter().sum::<f32>() - diagonal / 2.0 - 0.125).abs() < 2e-6);
        }
    }

    #[test]
    fn small_pixels_approach_the_textbook_values() {
        let (table, area) = (table(64), 1.0 / 64.0f32.powi(2));
        let (a, b) = (20.5 / 64.0, 9.5 / 64.0f32);
        let on_top = area / (std::f32::consts::PI * (a * a + b * b + 1.0).powi(2));
        assert!((table[64 * 64 + 20 * 21 / 2 + 9] / on_top - 1.0).abs() < 1e-3);
        assert!((table[9 * 64 + 20] / (b * on_top) - 1.0).abs() < 1e-3);
    }
}
