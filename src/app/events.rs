//! `--progress json`: standard error as a stream of JSON lines, for a program that runs this one. docs/commands.md lists them.

use std::io::{self, Write};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::Serialize;
use serde_json::Value;

/// The version of the stream. It changes only if an event loses a key or its meaning.
const VERSION: u32 = 1;

static ARE_WANTED: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum ProgressForm {
    /// A bar on a terminal, and messages as text
    #[default]
    Bar,
    /// Progress and messages as one JSON object a line
    Json,
}

#[derive(Serialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
pub enum Event<'a> {
    Start { version: u32, rugose: &'a str },
    Progress { stage: &'a str, done: f64 },
    Note { message: String },
    Warning { message: String },
    Error { message: String },
    Baked { report: &'a Value },
    Done,
}

pub fn start() {
    ARE_WANTED.store(true, Ordering::Relaxed);
    send(&Event::Start { version: VERSION, rugose: env!("CARGO_PKG_VERSION") });
}

pub fn are_wanted() -> bool {
    ARE_WANTED.load(Ordering::Relaxed)
}

/// Does nothing unless events are wanted. A reader that has gone away does not stop the command.
pub fn send(event: &Event) {
    if let Some(line) = are_wanted().then(|| serde_json::to_string(event).ok()).flatten() {
        let _ = io::stderr().write_all((line + "\n").as_bytes());
    }
}

/// Sends only a new stage or a new whole percent, since a stage may report thousands of times.
pub fn send_progress(stage: &'static str, fraction_done: f32) {
    static LAST: Mutex<(&str, u32)> = Mutex::new(("", 0));
    let percent = (100.0 * fraction_done) as u32;
    if LAST.lock().is_ok_and(|mut last| std::mem::replace(&mut *last, (stage, percent)) != (stage, percent)) {
        send(&Event::Progress { stage, done: f64::from(percent) / 100.0 });
    }
}
