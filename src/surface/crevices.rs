//! How much of the sky each point of a relief sees, and in which direction.
//!
//! In each of sixteen azimuths, the sky runs from the zenith down to the horizon, at an angle a from the zenith. Over
//! such a slice, the unit vectors sum to (a - sin a cos a) / 2 outward and sin^2 a / 2 upward. The sum W of all slices,
//! over pi, points along the bent normal; and n . W is the cosine-weighted fraction of the sky that the normal n sees.

use std::f32::consts::{FRAC_PI_4, PI};

use glam::{IVec2, Vec2, Vec3, Vec3Swizzles};
use rayon::prelude::*;

use super::{Grid, HeightMap};
use crate::scene::Wrap;

/// Occlusion varies more slowly than heights do.
const LONGEST_SIDE: u32 = 1024;
/// A horizon with a gentler slope hides under a hundredth of the light.
const LEAST_SLOPE: f32 = 0.1;
/// Each probe of a horizon is this many times as far as the last.
const GROWTH: f32 = 1.35;
/// One quadrant's azimuths. Their multiples fall on texel centres.
const AZIMUTHS: [IVec2; 4] = [IVec2::new(1, 0), IVec2::new(2, 1), IVec2::new(1, 1), IVec2::new(1, 2)];

#[derive(Clone, Copy)]
pub struct Crevice {
    /// The bent normal less the normal, along u and v.
    pub bend: Vec2,
    /// The fraction of an even sky's light that arrives.
    pub openness: f32,
    /// That of the walls which hide the rest.
    pub walls: f32,
}

/// The mip level of the heights that a crevice map matches.
pub fn source(map: &HeightMap) -> &Grid {
    map.levels.iter().find(|level| level.size.max_element() <= LONGEST_SIDE).unwrap_or(&map.levels[0])
}

/// What is left of the [`source`] beside a landform of this level, whose own shadows are in the light already.
pub fn without_landform(map: &HeightMap, level: usize) -> Grid {
    let heights = source(map);
    let landform = Some(map.level(level)).filter(|landform| landform.values.len() < heights.values.len());
    let landform = landform.unwrap_or(heights);
    let centre = |at: IVec2| (at.as_vec2() + 0.5) / heights.size.as_vec2();
    Grid::from_fn(heights.size, |at| heights.texel(at, map.wrap) - landform.bilinear(centre(at), map.wrap))
}

/// `depth` is the rise from 0 to 1, in texels of `heights`.
pub fn find(heights: &Grid, wrap: [Wrap; 2], depth: f32) -> Vec<Crevice> {
    let reach = (depth / LEAST_SLOPE).clamp(2.0, (heights.size.max_element() as f32 / 2.0).max(2.0)) as i32;
    let padded = Grid::from_fn(heights.size + 2 * reach as u32, |at| depth * heights.texel(at - reach, wrap));
    let rows = (0..heights.size.y as i32).into_par_iter();
    let mut crevices: Vec<_> = rows.flat_map_iter(|y| along_row(&padded, reach, y)).collect();

    // Sight is mutual, so a point is seen from the rest of the relief as often as it sees it. Walls are near, too.
    let hidden = |crevice: &Crevice| f64::from(1.0 - crevice.openness);
    let seen: f64 = crevices.iter().map(|crevice| hidden(crevice) * f64::from(crevice.openness)).sum();
    let usual = (seen + 1e-9) / (crevices.iter().map(hidden).sum::<f64>() + 1e-9);
    crevices.iter_mut().for_each(|crevice| crevice.walls = (3.0 * usual as f32 + crevice.openness) / 4.0);
    crevices
}

/// Works a row at a time, so that the compiler can vectorize it.
fn along_row(padded: &Grid, reach: i32, y: i32) -> Vec<Crevice> {
    let width = (padded.size.x as i32 - 2 * reach) as usize;
    let row = |offset: IVec2| {
        &padded.values[((y + reach + offset.y) * padded.size.x as i32 + reach + offset.x) as usize..][..width]
    };
    let [slopes_u, slopes_v] = [IVec2::X, IVec2::Y]
        .map(|axis| Vec::from_iter(row(axis).iter().zip(row(-axis)).map(|(ahead, behind)| (ahead - behind) / 2.0)));
    let (mut horizons, [mut sums_u, mut sums_v, mut sums_up]) = (vec![0.0; width], [(); 3].map(|()| vec![0.0; width]));

    for (step, angle) in azimuths() {
        let (outward, length) = step.as_vec2().normalize_and_length();
        // Nothing is seen beneath the polygon's plane, or the point's own.
        for ((horizon, u), v) in horizons.iter_mut().zip(&slopes_u).zip(&slopes_v) {
            *horizon = (u * outward.x + v * outward.y).max(0.0);
        }
        let counts = std::iter::successors(Some(1), |&count| Some((count + 1).max((count as f32 * GROWTH) as i32)));
        for count in counts.take_while(|count| count * step.abs().max_element() <= reach) {
            let per_distance = (count as f32 * length).recip();
            for ((horizon, own), other) in horizons.iter_mut().zip(row(IVec2::ZERO)).zip(row(step * count)) {
                let slope = (other - own) * per_distance;
                *horizon = if slope > *horizon { slope } else { *horizon };
            }
        }
        let share = angle / (2.0 * PI);
        for (((&slope, u), v), up) in horizons.iter().zip(&mut sums_u).zip(&mut sums_v).zip(&mut sums_up) {
            let sine_squared = 1.0 / (1.0 + slope * slope);
            let sideways = share * (angle_from_zenith(slope) - slope * sine_squared);
            (*u, *v, *up) = (*u + sideways * outward.x, *v + sideways * outward.y, *up + share * sine_squared);
        }
    }
    let crevice = |x: usize| {
        let (sum, normal) =
            (Vec3::new(sums_u[x], sums_v[x], sums_up[x]), Vec3::new(-slopes_u[x], -slopes_v[x], 1.0).normalize());
        Crevice {
            bend: (sum.normalize_or(Vec3::Z) - normal).xy(),
            openness: sum.dot(normal).clamp(0.0, 1.0),
            walls: 1.0,
        }
    };
    (0..width).map(crevice).collect()
}

/// Each with the angle that it stands for: half way to each neighbour.
fn azimuths() -> impl Iterator<Item = (IVec2, f32)> {
    let step = |number: usize| (0..number / 4).fold(AZIMUTHS[number % 4], |step, _| step.perp());
    (1..=16).map(move |number| (step(number), step(number - 1).as_vec2().angle_to(step(number + 1).as_vec2()) / 2.0))
}

/// Within 0.004 of the arc cotangent of a slope that is not negative, with no call or branch.
fn angle_from_zenith(slope: f32) -> f32 {
    let ratio = (slope - 1.0) / (slope + 1.0);
    FRAC_PI_4 - ratio * (FRAC_PI_4 + 0.273 * (1.0 - ratio.abs()))
}

#[cfg(test)]
mod tests {
    use glam::UVec2;

    use super::*;

    #[test]
    fn a_plain_sees_all_and_a_trenchs_floor_sees_the_sine_of_its_half_angle() {
        let trench = Grid::from_fn(UVec2::splat(128), |at| f32::from((at.x - 64).abs() >= 10));
        let crevices = find(&trench, [Wrap::Repeat; 2], 20.0);
        let [plain, floor, foot] = [10, 64, 57].map(|x| crevices[x]);
        assert!(plain.openness > 0.999 && plain.bend.length() < 1e-3);
        assert!((floor.openness - 0.2f32.sqrt()).abs() < 0.05 && floor.bend.length() < 1e-3, "{}", floor.openness);
        assert!(foot.openness < floor.openness && foot.bend.x > 0.2 && foot.bend.y.abs() < 1e-3);
    }
}
