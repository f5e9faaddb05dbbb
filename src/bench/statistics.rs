//! Robust summaries of noisy times.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Statistics {
    pub median: f64,
    pub p95: f64,
    pub p99: f64,
    /// The median absolute deviation, scaled to match the standard deviation of normal noise.
    pub spread: f64,
}

/// How much a count or an error may change before that means anything. They repeat exactly on one device, and nearly on
/// another.
pub fn least_change(value: f64) -> f64 {
    0.03 * value
}

/// Three standard errors of a median of so many samples.
pub fn noise_of_median(time: Statistics, samples: u32) -> f64 {
    /// A median's standard error over a mean's, for normal noise: the root of π / 2.
    const OVER_THE_MEAN: f64 = 1.2533;
    3.0 * OVER_THE_MEAN * time.spread / f64::from(samples.max(1)).sqrt()
}

/// The same for the difference between two medians.
pub fn noise(times: [(Statistics, u32); 2]) -> f64 {
    let [one, other] = times.map(|(time, samples)| noise_of_median(time, samples));
    one.hypot(other)
}

impl Statistics {
    pub fn of(samples: impl Iterator<Item = f64>) -> Self {
        let sorted = |mut values: Vec<f64>| {
            values.sort_by(f64::total_cmp);
            values
        };
        let quantile = |values: &[f64], fraction: f64| {
            let place = fraction * (values.len() - 1) as f64;
            values[place as usize] + (values[place.ceil() as usize] - values[place as usize]) * place.fract()
        };
        let samples = sorted(samples.collect());
        let median = quantile(&samples, 0.5);
        let deviations = sorted(samples.iter().map(|sample| (sample - median).abs()).collect());
        Self {
            median,
            p95: quantile(&samples, 0.95),
            p99: quantile(&samples, 0.99),
            spread: 1.4826 * quantile(&deviations, 0.5),
        }
    }
}
