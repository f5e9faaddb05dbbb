//! Chooses what the leaves reflect in each sweep, until light is in balance.
//!
//! A sweep takes the radiance that each coarse-level element is taken to have *received*, and gives what it then *gathers*. The
//! solution is where the two agree. Colours are `Vec4`s with an unused `w`, and each channel is solved on its own.

use std::collections::VecDeque;

use glam::{DVec4, Vec4};
use rayon::prelude::*;

use super::sweep::Leaf;

/// Neighbouring coarse-level elements that count as one region, and how much greater than the scene's residual a region's may be.
const REGION: usize = 16;
const LOCAL_SLACK: f64 = 5.0;
/// A region with less than this fraction of the scene's mean radiance counts as dark.
const DARK: f64 = 1e-4;
/// The steps that mixing remembers.
const MEMORY: usize = 6;
/// Coarse-level elements summed by one task. It is fixed, so that sums have the same bits on any number of threads.
const CHUNK: usize = 2048;

/// Sums by area over the leaves that take their light from one coarse-level element.
#[derive(Clone, Copy, Default)]
struct Holding {
    reflectance: Vec4,
    source: f32,
    area: f32,
}

/// Measures how far light is from balance.
pub struct Balance(Vec<Holding>);

impl Balance {
    pub fn new(leaves: &[Leaf], coarse: usize) -> Self {
        let mut holdings = vec![Holding::default(); coarse];
        for leaf in leaves {
            let holding = &mut holdings[leaf.coarse_element as usize];
            holding.reflectance += leaf.area * leaf.reflectance.extend(0.0);
            holding.source += leaf.area * leaf.source.element_sum();
            holding.area += leaf.area;
        }
        Self(holdings)
    }

    /// |E + rho F B - B| / |B|, both summed by area. The worst region's counts too, or a bright landscape would hide a
    /// dim room that is far from done.
    pub fn residual(&self, received: &[Vec4], gathered: &[Vec4]) -> f32 {
        let sums = |((holding, &received), &gathered): ((&Holding, &Vec4), &Vec4)| {
            let unsent = holding.reflectance.dot((gathered - received).abs());
            Vec4::new(unsent, holding.source + holding.reflectance.dot(gathered.abs()), holding.area, 0.0).as_dvec4()
        };
        let regions: Vec<DVec4> = (self.0.chunks(REGION).zip(received.chunks(REGION)).zip(gathered.chunks(REGION)))
            .map(|((holdings, received), gathered)| holdings.iter().zip(received).zip(gathered).map(sums).sum())
            .collect();
        let [unsent, radiance, area, _] = regions.iter().sum::<DVec4>().to_array();
        let local = |region: &DVec4| region.x / region.y.max(DARK * radiance / area * region.z);
        let (overall, worst) =
            (unsent / radiance.max(f64::MIN_POSITIVE), regions.iter().map(local).fold(0.0, f64::max));
        // Not `max`, which would hide a NaN.
        (if worst > LOCAL_SLACK * overall { worst / LOCAL_SLACK } else { overall }) as f32
    }

    /// Progressive shooting: the light not yet sent of the coarse-level elements that hold much of it, and none for the others.
    pub fn shot(&self, received: &[Vec4], gathered: &[Vec4]) -> Vec<Vec4> {
        let unsent =
            || self.0.iter().zip(received.iter().zip(gathered).map(|(received, gathered)| gathered - received));
        let total: f64 = unsent().map(|(holding, light)| f64::from(holding.reflectance.dot(light.abs()))).sum();
        let mean = (total / self.0.iter().map(|holding| f64::from(holding.area)).sum::<f64>()) as f32;
        let shoots = |holding: &Holding, light: Vec4| holding.reflectance.dot(light.abs()) >= 0.5 * mean * holding.area;
        unsent().map(|(holding, light)| if shoots(holding, light) { light } else { Vec4::ZERO }).collect()
    }
}

/// One sweep's input and output.
pub struct Guess {
    pub received: Vec<Vec4>,
    pub gathered: Vec<Vec4>,
}

/// Anderson's mixing. A sweep is linear, so a blend of earlier sweeps is a sweep too, for nothing; this finds the blend
/// that is nearest to balance. It reaches beyond them all, and so sums the many faint bounces to come at once.
#[derive(Default)]
pub struct Mixer {
    last: Option<Guess>,
    /// The differences between successive sweeps.
    steps: VecDeque<Guess>,
}

impl Mixer {
    pub fn mix(&mut self, balance: &Balance, newest: Guess) -> Guess {
        if let Some(last) = self.last.take() {
            let minus = |new: &[Vec4], old: &[Vec4]| new.iter().zip(old).map(|(new, old)| new - old).collect();
            self.steps.truncate(MEMORY - 1);
            self.steps.push_front(Guess {
                received: minus(&newest.received, &last.received),
                gathered: minus(&newest.gathered, &last.gathered),
            });
        }
        let weights = solve(self.normal_equations(balance, &newest), self.steps.len());
        let blend = |part: fn(&Guess) -> &[Vec4]| {
            let at = |coarse_element: usize| {
                part(&newest)[coarse_element]
                    - self
                        .steps
                        .iter()
                        .zip(weights)
                        .map(|(step, weight)| part(step)[coarse_element] * weight)
                        .sum::<Vec4>()
            };
            (0..newest.gathered.len()).into_par_iter().with_min_len(CHUNK).map(at).collect()
        };
        let mixed = Guess { received: blend(|guess| &guess.received), gathered: blend(|guess| &guess.gathered) };
        self.last = Some(newest);
        mixed
    }

    /// Of the least-squares problem, with the right-hand side in the column after the steps'.
    fn normal_equations(&self, Balance(holdings): &Balance, newest: &Guess) -> Equations {
        let count = self.steps.len();
        let sum_chunk = |(chunk, holdings): (usize, &[Holding])| {
            let mut sums = Equations::default();
            for (coarse_element, holding) in (chunk * CHUNK..).zip(holdings) {
                let mut unsent = [DVec4::ZERO; MEMORY + 1];
                for (unsent, guess) in unsent.iter_mut().zip(self.steps.iter().chain([newest])) {
                    *unsent = (guess.gathered[coarse_element] - guess.received[coarse_element]).as_dvec4();
                }
                for row in 0..count {
                    let weighted = unsent[row] * holding.reflectance.as_dvec4();
                    (row..=count).for_each(|column| sums[row][column] += weighted * unsent[column]);
                }
            }
            sums
        };
        let mut sums = Equations::default();
        for part in holdings.par_chunks(CHUNK).enumerate().map(sum_chunk).collect::<Vec<_>>() {
            sums.as_flattened_mut().iter_mut().zip(part.as_flattened()).for_each(|(sum, part)| *sum += part);
        }
        sums
    }
}

/// Symmetric, so only the upper triangle is filled.
type Equations = [[DVec4; MEMORY + 1]; MEMORY];

/// Gaussian elimination. A step that says nothing new, as in a channel with no light, gets no weight.
fn solve(mut equations: Equations, count: usize) -> [Vec4; MEMORY] {
    let least: [DVec4; MEMORY] = std::array::from_fn(|row| 1e-7 * equations[row][row]);
    let inverse = |equations: &Equations, row: usize| {
        DVec4::select(equations[row][row].cmpgt(least[row]), equations[row][row].recip(), DVec4::ZERO)
    };
    for pivot in 0..count {
        let above = equations[pivot];
        for row in pivot + 1..count {
            let factor = above[row] * inverse(&equations, pivot);
            (row..=count).for_each(|column| equations[row][column] -= factor * above[column]);
        }
    }
    let mut weights = [DVec4::ZERO; MEMORY];
    for row in (0..count).rev() {
        let known: DVec4 = (row + 1..count).map(|column| equations[row][column] * weights[column]).sum();
        weights[row] = (equations[row][count] - known) * inverse(&equations, row);
    }
    weights.map(|weight| weight.as_vec4())
}
