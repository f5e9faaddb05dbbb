//! An encoder of UASTC HDR 4x4: 8 bits a texel, which a phone reads as ASTC HDR and a desktop as BC6H.
//!
//! A block has two colours, and each of its texels a weight between them. Both formats blend on a scale that is nearly
//! logarithmic, so an error here is a ratio, and counts as much in the dark as in the light.
//!
//! Zstandard compresses the blocks once more, and gains only from bytes that repeat. So each block is the plainest that
//! is nearly as good as the best: one colour, one of a few even ramps, four levels, or else the better of twelve and sixteen.

mod endpoints;

use std::f32::consts::TAU;
use std::sync::LazyLock;

use basisu::astc::dequant::dequant_bise_weight;
use basisu::astc::pack::{pack_astc_block, pack_void_extent_hdr};
use basisu::astc::unpack::LogAstcBlock;
use glam::{Mat3, UVec2, Vec2, Vec3};
use half::f16;
use rayon::prelude::*;

use crate::blocks::SIDE;
use endpoints::{ByteRange, Endpoints, STEPS_AN_OCTAVE, from_log, to_log};

pub const BLOCK_BYTES: usize = 16;
const TEXELS: usize = SIDE * SIDE;
/// Black has no logarithm. So no value counts as less than this fraction of its block's greatest.
const DARKEST: f32 = 1.0 / 1024.0;
/// An even ramp may rise in so many directions.
const RAMP_DIRECTIONS: f32 = 24.0;
/// ASTC's number for the endpoint mode that has two unrelated HDR colours.
const HDR_RGB: u8 = 11;
/// BC6H has sixteen even levels, in steps of 1/64.
const BC6H_WEIGHTS: [u8; 16] = [0, 4, 9, 13, 17, 21, 26, 30, 34, 38, 43, 47, 51, 55, 60, 64];

/// How much accuracy may be given up for size. Both are in octaves.
#[derive(Clone, Copy)]
pub struct Tolerance {
    /// The root mean square of the error that a plainer block may add.
    pub error: f32,
    /// A block's colours need be no finer than this.
    pub step: f32,
}

/// An image's value at a texel, and whether anyone can see it. One that nobody sees gets what suits its block.
pub type Texel = (Vec3, bool);

/// The blocks of an image, row by row. Its sides must be multiples of four, and its values within half floats.
pub fn encode(size: UVec2, texel: impl Fn(UVec2) -> Texel + Sync, tolerance: Tolerance) -> Vec<u8> {
    let blocks = size / SIDE as u32;
    let encode_block = |number: u32| {
        let corner = UVec2::new(number % blocks.x, number / blocks.x) * SIDE as u32;
        Block::new(std::array::from_fn(|index| texel(corner + place_of(index)))).encode(tolerance)
    };
    (0..blocks.element_product()).into_par_iter().map(encode_block).collect::<Vec<_>>().into_flattened()
}

fn place_of(index: usize) -> UVec2 {
    UVec2::new((index % SIDE) as u32, (index / SIDE) as u32)
}

/// The weights that a block's texels can choose from.
struct Levels {
    /// ASTC's number for them.
    range: u32,
    /// What room they leave for the colours.
    bytes: ByteRange,
    /// For each symbol, from 0 to 1. They are not in order.
    weights: Vec<f32>,
    /// For each symbol, how far BC6H's weight is from that.
    misses: Vec<f32>,
}

static FOUR_LEVELS: LazyLock<Levels> = LazyLock::new(|| Levels::new(4, ByteRange::Whole));
static TWELVE_LEVELS: LazyLock<Levels> = LazyLock::new(|| Levels::new(12, ByteRange::Whole));
static SIXTEEN_LEVELS: LazyLock<Levels> = LazyLock::new(|| Levels::new(16, ByteRange::ThreeQuarters));

impl Levels {
    fn new(count: u32, bytes: ByteRange) -> Self {
        const COUNTS_OF_RANGES: [u32; 9] = [2, 3, 4, 5, 6, 8, 10, 12, 16];
        let range = COUNTS_OF_RANGES.partition_point(|&smaller| smaller < count) as u32;
        let steps = || (0..count).map(|symbol| dequant_bise_weight(symbol, range) as u8);
        let miss = |own: u8| BC6H_WEIGHTS.map(|other| own.abs_diff(other)).into_iter().min().unwrap_or(0);
        let fraction = |steps: u8| f32::from(steps) / 64.0;
        Self {
            range,
            bytes,
            weights: steps().map(fraction).collect(),
            misses: steps().map(miss).map(fraction).collect(),
        }
    }

    fn nearest_symbols(&self, weights: [f32; TEXELS]) -> [u8; TEXELS] {
        weights.map(|wanted| {
            let nearest = (0..).zip(&self.weights).min_by(|a, b| (a.1 - wanted).abs().total_cmp(&(b.1 - wanted).abs()));
            nearest.map_or(0, |(symbol, _)| symbol)
        })
    }
}

/// One way to encode a block.
struct Fit {
    endpoints: Endpoints,
    levels: &'static Levels,
    symbols: [u8; TEXELS],
    /// The mean of the texels' squared errors.
    error: f32,
}

struct Block {
    /// On the formats' scale.
    colors: [Vec3; TEXELS],
    /// Each texel's share of the error. They sum to 1.
    shares: [f32; TEXELS],
    is_seen: bool,
}

impl Block {
    fn new(texels: [Texel; TEXELS]) -> Self {
        let is_seen = texels.iter().any(|texel| texel.1);
        // A block of gutters and hidden faces is still read now and then.
        let is_empty = texels.iter().all(|texel| texel.0 == Vec3::ZERO);
        let counts =
            texels.map(|(color, own_is_seen)| if is_seen { own_is_seen } else { color != Vec3::ZERO || is_empty });
        let counted = || texels.iter().zip(counts).filter(|(_, counts)| *counts).map(|(texel, _)| texel.0);
        let darkest = DARKEST * counted().map(Vec3::max_element).fold(0.0, f32::max);
        let share = (counted().count() as f32).recip();
        Self {
            colors: texels.map(|(color, _)| color.map(|value| to_log(value.max(darkest)))),
            shares: counts.map(|counts| if counts { share } else { 0.0 }),
            is_seen,
        }
    }

    fn mean_of<T: std::ops::Mul<f32, Output = T> + std::iter::Sum>(&self, value: impl Fn(usize) -> T) -> T {
        (0..TEXELS).map(|index| value(index) * self.shares[index]).sum()
    }

    fn error_of(&self, decoded: impl Fn(usize) -> Vec3) -> f32 {
        self.mean_of(|index| decoded(index).distance_squared(self.colors[index])) / 3.0
    }

    fn encode(&self, tolerance: Tolerance) -> [u8; BLOCK_BYTES] {
        /// What nobody looks at may be so many times as wrong.
        const UNSEEN_LEEWAY: f32 = 16.0;
        let leeway = STEPS_AN_OCTAVE * if self.is_seen { 1.0 } else { UNSEEN_LEEWAY };
        let allowance = (leeway * tolerance.error).powi(2);
        let step = (leeway * tolerance.step).max(1.0);

        let mean = self.mean_of(|index| self.colors[index]);
        let rounded_mean = (mean / step).round() * step;
        let plain_error = self.error_of(|_| rounded_mean);
        if plain_error <= allowance {
            return of_one_color(rounded_mean);
        }
        let weights = self.along_main_axis(mean);
        let mut best = self.free_fit(&TWELVE_LEVELS, weights, step);
        if best.error > allowance {
            let finer = self.free_fit(&SIXTEEN_LEVELS, weights, step);
            best = if finer.error < best.error { finer } else { best };
        }
        let most_error = best.error + allowance;
        if plain_error <= most_error {
            return of_one_color(rounded_mean);
        }
        let is_good = |fit: &Fit| fit.error <= most_error;
        let ramp = Some(self.fit(&TWELVE_LEVELS, self.even_ramp(weights), step)).filter(is_good);
        ramp.or_else(|| Some(self.free_fit(&FOUR_LEVELS, weights, step)).filter(is_good)).unwrap_or(best).pack()
    }

    /// Each texel's place, from 0 to 1, along the line in which the colours differ most.
    fn along_main_axis(&self, mean: Vec3) -> [f32; TEXELS] {
        let square = |away: Vec3| Mat3::from_cols(away * away.x, away * away.y, away * away.z);
        let spread = self.mean_of(|index| square(self.colors[index] - mean));
        let columns = [spread.x_axis, spread.y_axis, spread.z_axis];
        let longest = columns.into_iter().max_by(|a, b| a.length_squared().total_cmp(&b.length_squared()));
        // Repeated products turn a vector towards the main axis.
        let axis = (0..3).fold(longest.unwrap_or(Vec3::ONE), |axis, _| (spread * axis).normalize_or_zero());
        let places = self.colors.map(|color| (color - mean).dot(axis));
        let counted = || places.iter().zip(self.shares).filter(|(_, share)| *share > 0.0).map(|(place, _)| *place);
        let (least, most) = (counted().fold(0.0, f32::min), counted().fold(0.0, f32::max));
        places.map(|place| (place - least) / (most - least).max(1e-6))
    }

    /// The weights that rise evenly across the block, in about the direction in which these do.
    fn even_ramp(&self, weights: [f32; TEXELS]) -> [f32; TEXELS] {
        let place = |index: usize| place_of(index).as_vec2() - 1.5;
        let middle = self.mean_of(place);
        let variance = self.mean_of(|index| (place(index) - middle).powf(2.0));
        let slope = self.mean_of(|index| (place(index) - middle) * weights[index]) / variance.max(Vec2::splat(1e-6));
        let direction = Vec2::from_angle((slope.to_angle() / TAU * RAMP_DIRECTIONS).round() * TAU / RAMP_DIRECTIONS);
        std::array::from_fn(|index| 0.5 + place(index).dot(direction) / (3.0 * direction.abs().element_sum()))
    }

    /// Fits the colours to the weights, and then the weights to the colours and the colours again.
    fn free_fit(&self, levels: &'static Levels, weights: [f32; TEXELS], step: f32) -> Fit {
        let first = self.fit(levels, weights, step);
        let [from, to] = first.endpoints.colors;
        let weight = |color: Vec3| (color - from).dot(to - from) / from.distance_squared(to).max(1e-6);
        let second = self.fit(levels, self.colors.map(weight), step);
        if second.error < first.error { second } else { first }
    }

    /// Rounds the weights to the `levels`, and finds the two colours for them by least squares.
    fn fit(&self, levels: &'static Levels, weights: [f32; TEXELS], step: f32) -> Fit {
        let mut symbols = levels.nearest_symbols(weights);
        let mut weights = symbols.map(|symbol| levels.weights[usize::from(symbol)]);
        let mean_weight = self.mean_of(|index| weights[index]);
        let mean_color = self.mean_of(|index| self.colors[index]);
        let variance = self.mean_of(|index| (weights[index] - mean_weight).powi(2));
        let slope = self.mean_of(|index| (self.colors[index] - mean_color) * (weights[index] - mean_weight))
            / variance.max(1e-6);
        let mut colors = [0.0, 1.0].map(|end| mean_color + slope * (end - mean_weight));
        // The format wants the greatest value in the second colour.
        if colors[0].max_element() > colors[1].max_element() {
            colors.reverse();
            weights = weights.map(|weight| 1.0 - weight);
            symbols = levels.nearest_symbols(weights);
        }
        let endpoints = Endpoints::nearest(colors, step, levels.bytes);
        let [from, to] = endpoints.colors;
        let on_a_phone = self.error_of(|index| from.lerp(to, weights[index]));
        let squared_miss = self.mean_of(|index| levels.misses[usize::from(symbols[index])].powi(2));
        let more_on_a_desktop = squared_miss * from.distance_squared(to) / 3.0;
        Fit { error: on_a_phone + more_on_a_desktop, endpoints, levels, symbols }
    }
}

impl Fit {
    fn pack(&self) -> [u8; BLOCK_BYTES] {
        let mut block = LogAstcBlock {
            grid_width: SIDE as u32,
            grid_height: SIDE as u32,
            weight_ise_range: self.levels.range,
            endpoint_ise_range: self.levels.bytes as u32,
            num_partitions: 1,
            color_endpoint_modes: [HDR_RGB, 0, 0, 0],
            ..LogAstcBlock::default()
        };
        block.weights[..TEXELS].copy_from_slice(&self.symbols);
        let symbols = self.endpoints.bytes.map(|byte| self.levels.bytes.nearest(byte).symbol);
        block.endpoints[..symbols.len()].copy_from_slice(&symbols);
        pack_astc_block(&block).expect("each kind of levels names the range of bytes that it leaves room for")
    }
}

fn of_one_color(color: Vec3) -> [u8; BLOCK_BYTES] {
    let [red, green, blue] = color.to_array().map(|value| from_log(value).to_bits());
    pack_void_extent_hdr(red, green, blue, f16::ONE.to_bits())
}

#[cfg(test)]
mod tests {
    use basisu::uastc_hdr::{transcode_bc6h, transcode_rgb_half};

    use super::*;
    use crate::blocks::BlockFormat;

    const SIZE: UVec2 = UVec2::splat(32);
    const FINE: Tolerance = Tolerance { error: 0.008, step: 0.0 };

    /// As a phone decodes the image, and as a desktop does.
    fn decoded(image: impl Fn(UVec2) -> Texel + Sync) -> [Vec<Vec3>; 2] {
        let blocks = encode(SIZE, image, FINE);
        let mut halves = vec![[f16::ZERO; 3]; SIZE.element_product() as usize];
        transcode_rgb_half(&blocks, 8, 8, SIZE.x, SIZE.y, bytemuck::cast_slice_mut(&mut halves)).unwrap();
        let mut bc6h = vec![0; blocks.len()];
        transcode_bc6h(&blocks, 8, 8, &mut bc6h).unwrap();
        let on_a_desktop = BlockFormat::Bc6h.decode(SIZE, &bc6h).into_rgb32f();
        [
            halves.iter().map(|texel| texel.map(f16::to_f32).into()).collect(),
            bytemuck::pod_collect_to_vec(on_a_desktop.as_raw()),
        ]
    }

    /// On a phone and on a desktop, over all channels of the texels that are seen.
    fn worst_ratios(image: impl Fn(UVec2) -> Texel + Sync + Copy) -> [f32; 2] {
        let of_texel = |(index, found): (u32, Vec3)| {
            let (wanted, is_seen) = image(UVec2::new(index % SIZE.x, index / SIZE.x));
            if is_seen { (found / wanted).max(wanted / found).max_element() } else { 1.0 }
        };
        decoded(image).map(|all| (0..).zip(all).map(of_texel).fold(1.0, f32::max))
    }

    fn worst_ratio(image: impl Fn(UVec2) -> Texel + Sync + Copy) -> f32 {
        worst_ratios(image).into_iter().fold(1.0, f32::max)
    }

    #[test]
    fn a_pool_of_light_keeps_its_hue_however_dark_it_is() {
        for color in [Vec3::new(1.0, 0.57, 0.23), Vec3::new(0.3, 0.4, 0.7), Vec3::new(0.2, 1.0, 0.3)] {
            for level in [2e-3, 1.0, 3e4] {
                let pool = |at: UVec2| (color * level / (1.0 + (at.as_vec2() - 13.0).length_squared() / 200.0), true);
                // A desktop's blocks are made from a phone's, and so have the errors of both formats.
                let [phone, desktop] = worst_ratios(pool);
                assert!(phone < 1.035 && desktop < 1.07, "{color} at {level}: {phone}, {desktop}");
            }
        }
    }

    #[test]
    fn both_sides_of_a_sharp_shadow_keep_their_colours() {
        let shadow =
            |at: UVec2| (if 3 * at.x > at.y + 20 { Vec3::new(9.0, 8.0, 6.0) } else { Vec3::new(0.1, 0.15, 0.3) }, true);
        assert!(worst_ratio(shadow) < 1.05, "{}", worst_ratio(shadow));
    }

    #[test]
    fn black_texels_that_nobody_sees_cost_their_neighbours_nothing() {
        let beside_a_wall = |at: UVec2| {
            if at.x.is_multiple_of(4) { (Vec3::ZERO, false) } else { (Vec3::splat(1.0 + 0.05 * at.y as f32), true) }
        };
        assert!(worst_ratio(beside_a_wall) < 1.02, "{}", worst_ratio(beside_a_wall));
    }

    #[test]
    fn black_stays_black_and_any_values_give_valid_blocks() {
        assert!(decoded(|_| (Vec3::ZERO, true)).iter().flatten().all(|&texel| texel == Vec3::ZERO));
        let values = [0.0, 1e-9, 6e-5, 0.4, 1.0, 900.0, 65504.0];
        let wild = |at: UVec2| {
            (
                Vec3::from([at.x * at.y, at.x + 3 * at.y, at.x ^ at.y].map(|pick| values[pick as usize % 7])),
                !at.x.is_multiple_of(5),
            )
        };
        assert!(decoded(wild).iter().flatten().all(|texel| texel.is_finite()));
    }
}
