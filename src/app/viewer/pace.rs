//! Keeps the window responsive on a slow device: a moving picture is drawn small, and a still one once.

use std::time::{Duration, Instant};

/// What a moving frame should take at most.
const BUDGET_MS: f32 = 80.0;
/// How long the picture must rest before a slow device draws it in full.
const REST: Duration = Duration::from_millis(350);

pub struct Pace {
    /// An estimate of a full frame's device time.
    full_ms: f32,
    last_change: Instant,
    /// By how much the picture on the canvas is shrunk; `None` if it is out of date.
    drawn: Option<u32>,
}

impl Pace {
    pub fn new(is_slow_device: bool) -> Self {
        Self { full_ms: if is_slow_device { 9.0 * BUDGET_MS } else { 0.0 }, last_change: Instant::now(), drawn: None }
    }

    pub fn invalidate(&mut self) {
        (self.drawn, self.last_change) = (None, Instant::now());
    }

    pub fn measured(&mut self, milliseconds: f32, shrink: u32) {
        let estimate = milliseconds * (shrink * shrink) as f32;
        // Not all of a small frame's time shrinks with it, so it can only lower the estimate.
        self.full_ms = if shrink == 1 { estimate } else { self.full_ms.min(estimate) };
    }

    pub fn is_settled(&self) -> bool {
        self.drawn == Some(1)
    }

    /// How much to shrink the picture now, or `None` to show the last again. While `busy`, the device has other work.
    pub fn next(&self, redraws: bool, busy: bool) -> Option<u32> {
        let small = ((self.full_ms / BUDGET_MS).sqrt().ceil() as u32).clamp(1, 6);
        match self.drawn {
            None => Some(small),
            Some(2..) if self.last_change.elapsed() > REST && !busy => Some(1),
            Some(shrink) => redraws.then_some(shrink),
        }
    }

    pub fn drew(&mut self, shrink: u32) {
        self.drawn = Some(shrink);
    }
}
