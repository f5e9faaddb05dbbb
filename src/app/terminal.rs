//! Results go to standard output; progress, warnings and errors go to standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::sync::LazyLock;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use log::{Level, LevelFilter, Log, Metadata, Record};

use super::events::{self, Event};
use crate::gpu::Capture;
use crate::radiosity::Monitor;
use crate::{Error, Progress, Result};

const BAR_STEPS: u64 = 1000;

/// The one progress bar, which log lines must step around.
static BAR: LazyLock<ProgressBar> = LazyLock::new(ProgressBar::hidden);

struct Logger;

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target().starts_with("rugose")
    }

    fn log(&self, record: &Record) {
        if !self.enabled(record.metadata()) {
            return;
        }
        let message = record.args().to_string();
        let (prefix, event) = match record.level() {
            Level::Error => ("error: ", Event::Error { message }),
            Level::Warn => ("warning: ", Event::Warning { message }),
            _ => ("", Event::Note { message }),
        };
        if events::are_wanted() {
            events::send(&event);
        } else {
            BAR.suspend(|| _ = writeln!(io::stderr(), "{prefix}{}", printable(record.args())));
        }
    }

    fn flush(&self) {}
}

pub fn start_logging() {
    if log::set_logger(&Logger).is_ok() {
        log::set_max_level(LevelFilter::Info);
    }
}

/// Names from files must not reach the terminal as escape sequences.
fn printable(text: impl Display) -> String {
    text.to_string().replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{fffd}")
}

/// A reader that has seen enough, like `head`, is no error.
pub fn print(text: impl Display) -> Result<()> {
    match writeln!(io::stdout(), "{}", printable(text).trim_end()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Error::file("standard output", error)),
        _ => Ok(()),
    }
}

pub fn print_json(document: &impl serde::Serialize) -> Result<()> {
    print(serde_json::to_string_pretty(document).map_err(|error| Error::file("standard output", error))?)
}

/// A progress bar with the time left. It shows on a terminal alone, and goes when dropped.
pub struct Bar(());

impl Bar {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{msg:14} {wide_bar} {percent:>3}%, {eta} left");
        BAR.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        BAR.set_length(BAR_STEPS);
        BAR.reset();
        if !events::are_wanted() {
            BAR.set_draw_target(ProgressDrawTarget::stderr());
        }
        Self(())
    }

    pub fn show(&self, activity: &'static str, fraction_done: f32) {
        events::send_progress(activity, fraction_done);
        BAR.set_message(activity);
        BAR.set_position((fraction_done * BAR_STEPS as f32) as u64);
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        hide_bar();
    }
}

pub fn hide_bar() {
    BAR.finish_and_clear();
    BAR.set_draw_target(ProgressDrawTarget::hidden());
}

/// Runs a job of the baker's with a progress bar.
pub fn with_bar<T>(capture: Option<Capture>, job: impl FnOnce(&mut Monitor) -> Result<T>) -> Result<T> {
    let bar = Bar::new();
    let mut on_progress = |progress: Progress| {
        bar.show(progress.stage, progress.done);
        ControlFlow::Continue(())
    };
    let mut monitor = Monitor::new(&mut on_progress);
    monitor.capture = capture;
    job(&mut monitor)
}

/// Rows with their columns lined up: the first to the left, the others to the right.
pub fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<_> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let line = |row: &Vec<String>| {
        let cell = |(column, text): (usize, &String)| match column {
            0 => format!("{text:<0$}", widths[0]),
            _ => format!("  {text:>0$}", widths[column]),
        };
        row.iter().enumerate().map(cell).collect::<String>() + "\n"
    };
    rows.iter().map(line).collect()
}
