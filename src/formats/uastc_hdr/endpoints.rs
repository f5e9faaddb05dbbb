//! A block's two colours, in ASTC's endpoint mode 11. The Khronos Data Format Specification 1.3 defines it.
//!
//! With the brightest channel moved to the front, the second colour is (a, a - b₀, a - b₁), and the first is that less
//! (c, c + d₀, c + d₁). Eight layouts share the bits out among these six numbers, and so trade range for precision.

use std::sync::LazyLock;

use basisu::astc::dequant::dequant_bise_endpoint;
use glam::{IVec3, Vec3};
use half::f16;

/// The scale of the colours has this many steps for each doubling.
pub const STEPS_AN_OCTAVE: f32 = 128.0;
const INFINITY: f32 = 31.0 * STEPS_AN_OCTAVE;
/// Two of the coarsest steps below that, so that no rounding reaches it.
const BRIGHTEST: f32 = INFINITY - 64.0;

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
/// The number whose low bits each byte holds.
const NUMBERS_OF_BYTES: [usize; 6] = [A, C, B0, B1, D0, D1];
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

/// The values that each of the six bytes can have, by ASTC's number for them.
#[derive(Clone, Copy)]
pub enum ByteRange {
    ThreeQuarters = 19,
    Whole = 20,
}

#[derive(Clone, Copy)]
pub struct Byte {
    value: u8,
    /// What a block stores for it.
    pub symbol: u8,
}

impl ByteRange {
    /// The top four bits stay, since they may be a sign or belong to another number.
    pub fn nearest(self, value: u8) -> Byte {
        static OF_THREE_QUARTERS: LazyLock<Vec<Byte>> = LazyLock::new(|| {
            let byte = |symbol: u8| Byte {
                value: dequant_bise_endpoint(symbol.into(), ByteRange::ThreeQuarters as u32) as u8,
                symbol,
            };
            let nearest = |value: u8| {
                (0..192).map(byte).min_by_key(|own| (own.value >> 4 != value >> 4, own.value.abs_diff(value)))
            };
            (0..=u8::MAX).filter_map(nearest).collect()
        });
        match self {
            Self::ThreeQuarters => OF_THREE_QUARTERS[usize::from(value)],
            Self::Whole => Byte { value, symbol: value },
        }
    }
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
    pub fn nearest(colors: [Vec3; 2], least_step: f32, range: ByteRange) -> Self {
        let colors = colors.map(|color| color.clamp(Vec3::ZERO, Vec3::splat(BRIGHTEST)));
        let error = |own: &Self| own.colors[0].distance_squared(colors[0]) + own.colors[1].distance_squared(colors[1]);
        let layouts = (0..LAYOUTS.len()).filter(|&layout| step_of(layout) >= least_step.min(step_of(0)));
        let all = layouts.map(|layout| Self::in_layout(colors, layout, range));
        let finite = all.filter(|own| own.colors.iter().all(|color| color.max_element() < INFINITY));
        finite.fold(Self::direct(colors, range), |best, next| if error(&next) < error(&best) { next } else { best })
    }

    /// Each channel by itself, which holds any two colours, but coarsely.
    fn direct(colors: [Vec3; 2], range: ByteRange) -> Self {
        const STEPS: Vec3 = Vec3::new(16.0, 16.0, 32.0);
        /// The blue bytes' top bits mark it.
        const MARKS: Vec3 = Vec3::new(0.0, 0.0, 128.0);
        let [first, second] = colors
            .map(|color| ((color / STEPS).round() + MARKS).to_array().map(|byte| range.nearest(byte as u8).value));
        Self {
            bytes: [first[0], second[0], first[1], second[1], first[2], second[2]],
            colors: [first, second].map(|bytes| (Vec3::from(bytes.map(f32::from)) - MARKS) * STEPS),
        }
    }

    fn in_layout(colors: [Vec3; 2], layout: usize, range: ByteRange) -> Self {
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
        let mut numbers = [a, b0, b1, c, held(D0, a - b0 - c - first.y), held(D1, a - b1 - c - first.z)];

        let mut bytes = pack(numbers, layout, brightest);
        for (byte, number) in bytes.iter_mut().zip(NUMBERS_OF_BYTES) {
            let nearest = range.nearest(*byte).value;
            numbers[number] += i32::from(nearest) - i32::from(*byte);
            *byte = nearest;
        }
        let [a, b0, b1, c, d0, d1] = numbers;
        let second = IVec3::new(a, a - b0, a - b1);
        let first = second - IVec3::new(c, c + d0, c + d1);
        Self { bytes, colors: [first, second].map(|color| to_front(color.as_vec3() * step).max(Vec3::ZERO)) }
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

    use super::super::{Fit, SIXTEEN_LEVELS, TWELVE_LEVELS};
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
            has_sixteen_levels: bool,
        ) {
            let mut colors = [&below[..3], &below[3..]].map(|below| brightest - Vec3::from_slice(below));
            colors[1][channel] = brightest;
            let levels = if has_sixteen_levels { &*SIXTEEN_LEVELS } else { &*TWELVE_LEVELS };
            for own in [Endpoints::in_layout(colors, layout, levels.bytes), Endpoints::direct(colors, levels.bytes)] {
                // The first texel has the first colour, and the second the other.
                let symbols = levels.nearest_symbols(std::array::from_fn(|texel| texel as f32));
                let block = Fit { endpoints: own, levels, symbols, error: 0.0 }.pack();
                let mut found = [[0u16; 3]; 16];
                transcode_rgb_half(&block, 1, 1, 4, 4, bytemuck::cast_slice_mut(&mut found)).unwrap();
                let wanted = own.colors.map(|color| color.to_array().map(|steps| from_log(steps).to_bits()));
                prop_assert_eq!(&found[..2], &wanted);
            }
        }
    }
}
