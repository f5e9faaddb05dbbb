//! A hemicube's pixels, and their delta form factors: the fraction of a point's light that leaves through each.
//!
//! With the top at z = 1 and the sides at distance 1, the density of form factor at (a, b) on a face is
//!
//! ```text
//! top: 1 / (pi (1 + a^2 + b^2)^2)        side: b / (pi (1 + a^2 + b^2)^2)
//! ```
//!
//! On the textbook's even grid, two thirds of the pixels are on the sides and hold 45% of the light, and those on the
//! horizon hold next to none. Here the sides have half the rows, and rows and columns are spaced so that all pixels hold
//! much the same. That gives the same noise from two thirds of the pixels.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3, Mat3, UVec2, Vec3, Vec4};

use crate::radiosity::shared::{FACES, Hemicube, TILE};

/// The sizes in use, in pixels across. Each has about twice the pixels of the one before.
pub const SIZES: [u32; 11] = [4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128];

/// The one of the [`SIZES`] that is nearest, by ratio.
pub fn nearest_size(wanted: f32) -> u32 {
    let mismatch = |size: &u32| (*size as f32 / wanted).ln().abs();
    SIZES.into_iter().min_by(|a, b| mismatch(a).total_cmp(&mismatch(b))).unwrap_or(SIZES[0])
}

/// Turns a direction from a hemicube's own space, whose top is at z = 1, into the scene's.
pub fn hemicube_axes(tangent: Vec3, normal: Vec3) -> Mat3 {
    Mat3::from_cols(tangent, normal.cross(tangent), normal)
}

impl Hemicube {
    pub fn axes(&self) -> Mat3 {
        hemicube_axes(self.tangent, self.normal)
    }
}

/// The pixels of one size of hemicube, in the order of the item buffer.
#[derive(Clone, Copy, PartialEq)]
pub struct PixelGrid {
    /// Pixels across each face, and up the top.
    pub size: u32,
    pub side_rows: u32,
}

impl PixelGrid {
    pub fn new(size: u32) -> Self {
        Self { size, side_rows: ((size + 2) / 4).next_multiple_of(TILE) }
    }

    pub fn pixel_count(self) -> u32 {
        self.size * (self.size + 4 * self.side_rows)
    }

    /// Each tile's face and first pixel. They follow a Morton curve, so that neighbours in the order see the same patches.
    pub fn tiles(self) -> impl Iterator<Item = (u32, UVec2)> {
        (0..FACES).flat_map(move |face| {
            let size = UVec2::new(self.size, if face == 0 { self.size } else { self.side_rows });
            let corners = (0..(self.size / TILE).next_power_of_two().pow(2)).map(move |index| morton(index) * TILE);
            corners.filter(move |corner| corner.cmplt(size).all()).map(move |corner| (face, corner))
        })
    }

    /// How far a tile's samples are shifted up, in 256ths of a pixel. If a whole row were sampled at one height, it would
    /// meet a level edge all at once or not at all. The shifts step by the golden ratio from column to column.
    pub fn shear(self, face: u32, corner: UVec2) -> u32 {
        (face * self.size + corner.x) / TILE * 159 % 256
    }

    /// Each pixel's face, and its least and greatest (a, b) there.
    pub fn pixels(self) -> impl Iterator<Item = (u32, [DVec2; 2])> {
        let on_face = move |face: u32, at: UVec2| self.on_face(face, at.as_dvec2());
        let of_tile = move |(face, corner): (u32, UVec2)| {
            (0..TILE.pow(2)).map(move |index| (face, [0, 1].map(|step| on_face(face, corner + morton(index) + step))))
        };
        self.tiles().flat_map(of_tile)
    }

    /// The direction that one pixel of a tile samples, in the axes of a hemicube with this `jitter`. It is the one that
    /// shaders/radiosity/form_factors/pixels.glsl takes.
    pub fn direction_of(self, (face, corner): (u32, UVec2), pixel: u32, jitter: DVec2) -> DVec3 {
        const GOLDEN_STEP: f64 = 0.618_034;
        let shift = DVec2::new(GOLDEN_STEP * f64::from(corner.y / TILE), f64::from(self.shear(face, corner)) / 256.0);
        direction(face, self.on_face(face, (corner + morton(pixel)).as_dvec2() + (jitter + shift).fract()))
    }

    /// For each pixel, its middle's unit direction and the angle from that to its farthest corner.
    pub fn cones(self) -> impl Iterator<Item = (DVec3, f64)> {
        self.pixels().map(|(face, [low, high])| {
            let middle = direction(face, low.midpoint(high)).normalize();
            let corners = [low, low.with_x(high.x), high, low.with_y(high.y)];
            (middle, corners.map(|at| direction(face, at).angle_between(middle)).into_iter().fold(0.0, f64::max))
        })
    }

    /// From a place in pixels to (a, b) on a face.
    fn on_face(self, face: u32, at: DVec2) -> DVec2 {
        let size = f64::from(self.size);
        let up = if face == 0 { along_face(at.y / size) } else { up_side(at.y / f64::from(self.side_rows)) };
        DVec2::new(along_face(at.x / size), up)
    }

    /// Each pixel's vector form factor, whose z is its delta form factor.
    pub fn delta_form_factors(self) -> Vec<Vec4> {
        self.pixels().map(|(face, corners)| vector_form_factor(face, corners).as_vec3().extend(0.0)).collect()
    }

    /// The same twice over: for a pixel that is sampled in its lower half, and in its upper. A side's rows are tall, and
    /// light from the top of the lowest one must not be taken to come from the horizon. The shear is in `w`.
    pub fn deltas_by_half(self) -> Vec<[Vec4; 2]> {
        let by_half = |((face, [low, high]), whole): ((u32, [DVec2; 2]), Vec4)| {
            let middle = up_side(up_side_fraction(low.y).midpoint(up_side_fraction(high.y)));
            let halves = [[low, high.with_y(middle)], [low.with_y(middle), high]];
            let direction = |half| vector_form_factor(face, half).as_vec3().extend(0.0);
            if face == 0 { [whole; 2] } else { halves.map(direction).map(|half| half / half.z * whole.z) }
        };
        let shears = self.tiles().flat_map(|(face, corner)| [self.shear(face, corner); (TILE * TILE) as usize]);
        let halves = self.pixels().zip(self.delta_form_factors()).map(by_half);
        halves.zip(shears).map(|(halves, shear)| halves.map(|half| half.with_w(shear as f32 / 256.0))).collect()
    }
}

/// The textbook's density at a pixel's centre is several percent off at the sizes used here, so each is integrated
/// exactly, by Lambert's formula.
fn vector_form_factor(face: u32, [low, high]: [DVec2; 2]) -> DVec3 {
    let corners = [low, low.with_x(high.x), high, low.with_y(high.y)].map(|at| direction(face, at));
    let edge = |from: DVec3, to: DVec3| from.angle_between(to) * from.cross(to).normalize();
    (0..4).map(|at| edge(corners[at], corners[(at + 1) % 4])).sum::<DVec3>() / TAU
}

/// As `faceAxes` in shaders/radiosity/form_factors/project.comp.
fn direction(face: u32, at: DVec2) -> DVec3 {
    outward(face).map_or(at.extend(1.0), |outward| (outward + outward.perp() * at.x).extend(at.y))
}

/// The way that a side faces; `None` for the top.
pub fn outward(face: u32) -> Option<DVec2> {
    [None, Some(DVec2::X), Some(DVec2::Y), Some(DVec2::NEG_X), Some(DVec2::NEG_Y)][face as usize]
}

/// Summed over b, the density on any face is close to (1 + a^2)^-1.7. This quartic follows the inverse of its integral.
fn along_face(fraction: f64) -> f64 {
    let u = 2.0 * fraction - 1.0;
    u * (0.68 + 0.32 * u.abs().powi(3))
}

/// The fraction of a side's light that lies below b, with a^2 at its mean of 1/4.
fn up_side_fraction(b: f64) -> f64 {
    2.25 * b * b / (1.25 + b * b)
}

/// The inverse of that.
fn up_side(fraction: f64) -> f64 {
    (1.25 * fraction / (2.25 - fraction)).sqrt()
}

fn morton(index: u32) -> UVec2 {
    UVec2::from([0, 1].map(|odd| (0..8).map(|bit| (index >> (2 * bit + odd) & 1) << bit).sum::<u32>()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pixels_of_every_size_add_up_to_the_hemisphere() {
        for grid in SIZES.map(PixelGrid::new) {
            let deltas = grid.delta_form_factors();
            let sum: glam::DVec4 = deltas.iter().map(|delta| delta.as_dvec4()).sum();
            assert!(deltas.len() as u32 == grid.pixel_count() && sum.abs_diff_eq(glam::DVec4::Z, 1e-6), "{sum}");
        }
    }

    #[test]
    fn small_pixels_approach_the_textbook_values() {
        let grid = PixelGrid::new(128);
        for ((face, [low, high]), delta) in
            grid.pixels().zip(grid.delta_form_factors()).filter(|pair| pair.0.1[0].y > 0.3)
        {
            let (at, area) = (low.midpoint(high), (high - low).element_product());
            let density =
                if face == 0 { 1.0 } else { at.y } / (std::f64::consts::PI * (1.0 + at.length_squared()).powi(2));
            assert!((f64::from(delta.z) / (density * area) - 1.0).abs() < 2e-3);
        }
    }

    #[test]
    fn pixels_are_so_even_that_they_are_worth_95_percent_of_as_many_equal_ones() {
        let deltas = PixelGrid::new(16).delta_form_factors();
        let worth = 1.0 / deltas.iter().map(|delta| delta.z * delta.z).sum::<f32>();
        assert!(worth > 0.95 * deltas.len() as f32, "{worth}");
    }
}
