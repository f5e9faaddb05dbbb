//! Ctrl-C, SIGTERM and their like.
//!
//! Outputs are written under temporary names and renamed when complete, so a command can be ended at any moment: only
//! those files have to go. No stage needs to ask whether it should stop.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use signal_hook::consts::TERM_SIGNALS;

use super::terminal;
use crate::output;

/// A signal's handler may only set a flag, at which a thread looks this often.
const LOOK_EVERY: Duration = Duration::from_millis(50);

static IS_A_WAY_TO_QUIT: AtomicBool = AtomicBool::new(false);

static BEFORE_ENDING: Mutex<Option<Box<dyn FnOnce() + Send>>> = Mutex::new(None);

/// For a command that has started work elsewhere: a signal first calls `stop_it`, in place of any earlier one.
pub fn before_ending(stop_it: impl FnOnce() + Send + 'static) {
    *BEFORE_ENDING.lock().unwrap_or_else(PoisonError::into_inner) = Some(Box::new(stop_it));
}

/// For a command that runs until it is told to stop: a signal then ends it with status 0, and no message.
pub fn count_as_quitting() {
    IS_A_WAY_TO_QUIT.store(true, Ordering::Relaxed);
}

/// From now on, a signal ends the process with status 1 and leaves no half-written file. A second one ends it at once.
pub fn end_cleanly_on_signals() {
    let is_requested = Arc::new(AtomicBool::new(false));
    let watched = is_requested.clone();
    let watcher = std::thread::Builder::new().name("signals".into()).spawn(move || {
        while !watched.load(Ordering::Relaxed) {
            std::thread::sleep(LOOK_EVERY);
        }
        end()
    });
    // Without the thread or a handler, the signal simply ends the process, and earlier files are still whole.
    if watcher.is_ok() {
        for &signal in TERM_SIGNALS {
            let _ = signal_hook::flag::register_conditional_default(signal, is_requested.clone());
            let _ = signal_hook::flag::register(signal, is_requested.clone());
        }
    }
}

fn end() -> ! {
    output::abandon_staged_files();
    terminal::hide_bar();
    if let Some(stop_it) = BEFORE_ENDING.lock().unwrap_or_else(PoisonError::into_inner).take() {
        stop_it();
    }
    let is_failure = !IS_A_WAY_TO_QUIT.load(Ordering::Relaxed);
    if is_failure {
        log::error!("interrupted; no file is left half written");
    }
    // An ordinary exit would run the driver's destructors under the threads that still use it.
    signal_hook::low_level::exit(is_failure.into())
}
