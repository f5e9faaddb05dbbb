//! Ctrl-C during a long job.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::TERM_SIGNALS;

use super::terminal::Bar;
use crate::gpu::Capture;
use crate::radiosity::Monitor;
use crate::{Error, Result};

/// Turns Ctrl-C into a request to stop, so that no half-written file is left. A second one ends the process at once.
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    pub fn catch() -> Self {
        let requested = Arc::new(AtomicBool::new(false));
        for &signal in TERM_SIGNALS {
            // Without a handler the signal simply ends the process, and earlier files are still whole.
            let _ = signal_hook::flag::register_conditional_default(signal, requested.clone());
            let _ = signal_hook::flag::register(signal, requested.clone());
        }
        Self(requested)
    }

    pub fn check(&self) -> Result<()> {
        if self.0.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// Runs `job` with a progress bar.
    pub fn watch<T>(&self, capture: Option<Capture>, job: impl FnOnce(&mut Monitor) -> Result<T>) -> Result<T> {
        let bar = Bar::new();
        let mut on_progress = |progress: crate::Progress| {
            bar.show(progress.stage, progress.done);
            if self.check().is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let mut monitor = Monitor::new(&mut on_progress);
        monitor.capture = capture;
        job(&mut monitor)
    }
}
