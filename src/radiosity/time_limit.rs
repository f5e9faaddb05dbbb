//! The best bake that fits in a given time.
//!
//! Finer settings lay the scene out anew, so a bake cannot be refined bit by bit. Instead a draft is made, whose time tells
//! which *step* towards the wanted quality fits in the rest. If that step runs out of time all the same, the last one stands.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::baker::{Baked, Baker};
use super::options::{BakeOptions, Quality};
use super::progress::{Monitor, Progress};
use super::store::{Record, stored};
use crate::cache::Digest;
use crate::scene::Scene;
use crate::{Error, Result};

/// The tolerance of each step, at even ratios between those of the three qualities.
const STEPS: [f32; 7] =
    [Quality::Draft.tolerance(), 0.05, 0.042, 0.036, Quality::Standard.tolerance(), 0.024, Quality::High.tolerance()];
/// Each step is expected to take this many times as long as the one before.
const GROWTH: f64 = 1.75;
/// The rest of the time is left for writing the result.
const BAKING_FRACTION: f64 = 0.92;

stored! {
    /// The step that the last bake ended with. Its tiles are in the store, so it is likely to be quick now.
    #[derive(Default)]
    pub struct LastStep {
        number: u32,
        /// The longest that it has taken. A bake that reuses its tiles says nothing of what the next step would take.
        seconds: f32,
    }
}

impl Record for LastStep {
    const KIND: &str = "last-step";
}

/// The time that a bake has.
#[derive(Clone, Copy)]
struct Clock {
    start: Instant,
    seconds: f64,
}

impl Clock {
    fn seconds_left(self) -> f64 {
        self.seconds - self.start.elapsed().as_secs_f64()
    }
}

impl Baker {
    pub(super) fn bake_within(
        &mut self,
        limit: Duration,
        scene: &Scene,
        options: &BakeOptions,
        monitor: &mut Monitor,
    ) -> Result<Baked> {
        options.check()?;
        let clock = Clock { start: Instant::now(), seconds: BAKING_FRACTION * limit.as_secs_f64() };
        let last = STEPS.iter().position(|&tolerance| tolerance <= options.wanted_tolerance()).unwrap_or(0);
        let key = Digest::new("last step 1").key();

        let mut step = 0;
        let mut best = self.bake_step(step, clock, scene, options, monitor)?.ok_or(Error::Interrupted)?;
        let earlier = self.store.find::<LastStep>(&key)?.filter(|earlier| earlier.number as usize <= last);
        let LastStep { number, mut seconds } = *earlier.unwrap_or_default();
        if number > 0 {
            step = number as usize;
            // If that no longer fits, all of its tiles stay in the store, for the next bake to go on from.
            let Some(better) = self.bake_step(step, clock, scene, options, monitor)? else { return Ok(best) };
            best = better;
        }
        seconds = seconds.max(best.report.seconds() as f32);
        loop {
            let next = furthest_step(step, seconds.into(), clock.seconds_left()).min(last);
            if next == step {
                break;
            }
            let Some(better) = self.bake_step(next, clock, scene, options, monitor)? else { break };
            (step, seconds, best) = (next, better.report.seconds() as f32, better);
        }
        self.store.put(&key, LastStep { number: step as u32, seconds })?;
        self.store.drop_unused();
        Ok(best)
    }

    /// `None` if the time or the memory runs out. The first step goes on to its end, since there is no other result.
    fn bake_step(
        &mut self,
        step: usize,
        clock: Clock,
        scene: &Scene,
        options: &BakeOptions,
        monitor: &mut Monitor,
    ) -> Result<Option<Baked>> {
        let mut is_cancelled = false;
        let mut on_progress = |progress: Progress| {
            let done = (1.0 - clock.seconds_left() / clock.seconds).min(1.0) as f32;
            is_cancelled = monitor.pass_on(Progress { done, ..progress }).is_break();
            let is_late = step > 0 && clock.seconds_left() < 0.0;
            if is_cancelled || is_late { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let mut own = Monitor::new(&mut on_progress);
        own.warns = step == 0;
        match self.bake_once(scene, &at_step(options, step), &mut own) {
            Ok(baked) => Ok(Some(baked)),
            Err(Error::Interrupted) if !is_cancelled => Ok(None),
            // Such as a lightmap that would be too large. The draft has shown that the scene itself is sound.
            Err(error @ (Error::Invalid(_) | Error::OutOfMemory(_))) if step > 0 => {
                log::warn!("a finer bake failed, so the last one stands: {error}");
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }
}

fn at_step(options: &BakeOptions, step: usize) -> BakeOptions {
    let tolerance = STEPS[step].max(options.wanted_tolerance());
    BakeOptions { tolerance: Some(tolerance), time_limit: None, ..options.clone() }
}

/// The last one that should fit in the `seconds_left`, if `step` took so many `seconds`.
fn furthest_step(step: usize, seconds: f64, seconds_left: f64) -> usize {
    let fits = |later: &usize| seconds * GROWTH.powi((later - step) as i32) <= seconds_left;
    (step + 1..STEPS.len()).take_while(fits).last().unwrap_or(step)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_next_step_is_the_last_that_fits_in_the_time_left() {
        let next = [-1.0, 3.0, 4.0, 20.0, 1e9].map(|seconds_left| furthest_step(0, 2.0, seconds_left));
        assert_eq!(next, [0, 0, 1, 4, 6]);
        assert_eq!(furthest_step(6, 2.0, 1e9), 6);
    }
}
