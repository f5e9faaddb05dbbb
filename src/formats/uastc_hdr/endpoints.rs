//! A block's two colours, in ASTC's endpoint mode 11. The Khronos Data Format Specification 1.3 defines it.
//!
//! With the brightest channel moved to the front, the second colour is (a, a - b₀, a - b₁), and the first is that less
//! (c, c + d₀, c + d₁). Eight layouts share the bits out among these six numbers, and so trade range for precision.

use glam::{IVec3, Vec3};
use half::f16;

/// The scale of the colours has this many steps for each doubling.
pub const STEPS_AN_OCTAVE: f32 = 128.0;
/// The greatest value that the coarsest layout has below infinity.
const BRIGHTEST: f32 = 31.0 * STEPS_AN_OCTAVE - 32.0;

/// The six numbers' places in a list of them.
const A: usize = 0;
const B0: usize = 1;
const B1: usize = 2;
const C: usize = 3;
const D0: usize = 4;
const D1: usize = 5;
/// The bits of each that all layouts have.
const FIXED_BITS: [u32; 6] = [9, 6, 6, 6, 5, 5];
/// For each layout, the number and the bit that each of the six free places holds.
const LAYOUTS: [[(usize, u32); 6]; 8] = [
    [(B0, 6), (B1, 6), (D0, 6), (D1, 6), (D0, 5), (D1, 5)],
    [(B0, 6), (B1, 6), (B0, 7), (B1, 7), (D0, 5), (D1, 5)],
    [(A, 9), (C, 6), (D0, 6), (D1, 6), (D0, 5), (D1, 5)],
    [(B0, 6), (B1, 6), (A, 9), (C, 6), (D0, 5), (D1, 5)],
    [(B0, 6), (B1, 6), (B0, 7), (B1, 7), (A, 9), (A, 10)],
    [(A, 9), (A, 10), (C, 7), (C, 6), (D0, 5), (D1, 5)],
    [(B0, 6), (B1, 6), (A, 11), (C, 6), (A, 9), (A, 10)],
    [(A, 9), (A, 10), (A, 11), (C, 6), (D0, 5), (D1, 5)],
];
/// The byte and the bit of each free place.
const FREE_PLACES: [(usize, u32); 6] = [(2, 6), (3, 6), (4, 6), (5, 6), (4, 5), (5, 5)];

/// Within an octave, the scale runs in three straight pieces. These are their ends, as fractions of the octave and of a
/// half float's mantissa.
const KNEES: [[f32; 2]; 4] = [[0.0, 0.0], [0.25, 0.1875], [0.75, 0.6875], [1.0, 1.0]];
const MANTISSA_STEPS: f32 = 1024.0;

/// From a value to the scale on which the format blends.
pub fn to_log(value: f32) -> f32 {
    let octaves = f32::from(f16::from_f32(value.clamp(0.0, f16::MAX.to_f32())).to_bits()) / MANTISSA_STEPS;
    (STEPS_AN_OCTAVE * (octaves.floor() + along_knees(octaves.fract(), 1, 0))).min(BRIGHTEST)
}

pub fn from_log(steps: f32) -> f16 {
    let octaves = steps.clamp(0.0, BRIGHTEST) / STEPS_AN_OCTAVE;
    f16::from_bits((MANTISSA_STEPS * (octaves.floor() + along_knees(octaves.fract(), 0, 1))).round() as u16)
}

/// From one coordinate of the [`KNEES`] to the other.
fn along_knees(fraction: f32, from: usize, to: usize) -> f32 {
    let piece = usize::from(fraction >= KNEES[1][from]) + usize::from(fraction >= KNEES[2][from]);
    let (start, end) = (KNEES[piece], KNEES[piece + 1]);
    start[to] + (fraction - start[from]) * (end[to] - start[to]) / (end[from] - start[from])
}

#[derive(Clone, Copy)]
pub struct Endpoints {
    pub bytes: [u8; 6],
    /// As a decoder finds them.
    pub colors: [Vec3; 2],
}

impl Endpoints {
    /// The second of the `colors` must hold their greatest value. No layout with a finer step than `least_step` is tried,
    /// but for the coarsest.
    pub fn nearest(colors: [Vec3; 2], least_step: f32) -> Self {
        let colors = colors.map(|color| color.clamp(Vec3::ZERO, Vec3::splat(BRIGHTEST)));
        let error = |own: &Self| own.colors[0].distance_squared(colors[0]) + own.colors[1].distance_squared(colors[1]);
        let layouts = (0..LAYOUTS.len()).filter(|&layout| step_of(layout) >= least_step.min(step_of(0)));
        let all = layouts.map(|layout| Self::in_layout(colors, layout));
        all.fold(Self::direct(colors), |best, next| if error(&next) < error(&best) { next } else { best })
    }

    /// Each channel by itself, which holds any two colours, but coarsely.
    fn direct(colors: [Vec3; 2]) -> Self {
        const STEPS: Vec3 = Vec3::new(16.0, 16.0, 32.0);
        const IS_DIRECT: u8 = 0x80;
        let [first, second] = colors.map(|color| (color / STEPS).round());
        let bytes = [first.x, second.x, first.y, second.y, first.z, second.z].map(|number| number as u8);
        let marks = [0, 0, 0, 0, IS_DIRECT, IS_DIRECT];
        Self { bytes: std::array::from_fn(|byte| bytes[byte] | marks[byte]), colors: [first * STEPS, second * STEPS] }
    }

    fn in_layout(colors: [Vec3; 2], layout: usize) -> Self {
        let brightest = colors[1].max_position();
        let to_front = |color: Vec3| {
            let mut channels = color.to_array();
            channels.swap(0, brightest);
            Vec3::from(channels)
        };
        let step = step_of(layout);
        let [first, second] = colors.map(|color| (to_front(color) / step).round().as_ivec3());
        let held = |number: usize, value: i32| {
            let count =
                1 << (FIXED_BITS[number] + LAYOUTS[layout].iter().filter(|free| free.0 == number).count() as u32);
            if number >= D0 { value.clamp(-count / 2, count / 2 - 1) } else { value.clamp(0, count - 1) }
        };
        let a = held(A, second.x);
        let (b0, b1, c) = (held(B0, a - second.y), held(B1, a - second.z), held(C, a - first.x));
        let (d0, d1) = (held(D0, a - b0 - c - first.y), held(D1, a - b1 - c - first.z));

        let second = IVec3::new(a, a - b0, a - b1);
        let first = second - IVec3::new(c, c + d0, c + d1);
        let colors = [first, second].map(|color| to_front(color.as_vec3() * step).max(Vec3::ZERO));
        Self { bytes: pack([a, b0, b1, c, d0, d1], layout, brightest), colors }
    }
}

fn step_of(layout: usize) -> f32 {
    (8 >> (layout / 2)) as f32
}

fn pack(numbers: [i32; 6], layout: usize, brightest: usize) -> [u8; 6] {
    let low = |number: usize| numbers[number] & ((1 << FIXED_BITS[number]) - 1);
    let mut bytes = [low(A) & 0xff, low(C) | low(A) >> 8 << 6, low(B0), low(B1), low(D0), low(D1)];
    // The top bits of the last five bytes name the layout, and then the brightest channel.
    let choices = (layout | brightest << 3) as i32;
    (0..5).for_each(|bit| bytes[bit + 1] |= (choices >> bit & 1) << 7);
    for ((number, bit), (byte, place)) in LAYOUTS[layout].into_iter().zip(FREE_PLACES) {
        bytes[byte] |= (numbers[number] >> bit & 1) << place;
    }
    bytes.map(|byte| byte as u8)
}

#[cfg(test)]
mod tests {
    use basisu::uastc_hdr::transcode_rgb_half;
    use proptest::prelude::*;

    use super::super::{Fit, Levels};
    use super::*;
    use crate::surface::samples;

    proptest! {
        #![proptest_config(samples::config(512))]

        #[test]
        fn a_decoder_finds_the_same_colours_in_every_layout(
            layout in 0..8usize,
            brightest in 600.0..3400f32,
            below in prop::array::uniform6(0.0..600f32),
            channel in 0..3usize,
        ) {
            let mut colors = [&below[..3], &below[3..]].map(|below| brightest - Vec3::from_slice(below));
            colors[1][channel] = brightest;
            for own in [Endpoints::in_layout(colors, layout), Endpoints::direct(colors)] {
                // The first texel has the first colour, and the second the other.
                let symbols = std::array::from_fn(|texel| if texel == 0 { 0 } else { 3 });
                let block = Fit { endpoints: own, levels: Levels::FOUR, symbols, error: 0.0 }.pack();
                let mut found = [[0u16; 3]; 16];
                transcode_rgb_half(&block, 1, 1, 4, 4, bytemuck::cast_slice_mut(&mut found)).unwrap();
                let wanted = own.colors.map(|color| color.to_array().map(|steps| from_log(steps).to_bits()));
                prop_assert_eq!(&found[..2], &wanted);
            }
        }
    }
}
