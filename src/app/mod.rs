//! The `rugose` program. Nothing else imports this module, and it is no part of the library's API.

mod args;
mod bake;
mod bench;
mod cli;
mod compare;
mod device;
mod devices;
mod events;
mod export;
mod flight;
mod form_factors;
mod from_mesh;
mod interrupt;
mod lettering;
mod maps;
mod render;
mod render_frames;
#[cfg(unix)]
mod resource_limits;
mod self_test;
mod shader_stats;
mod stamps;
mod terminal;
#[cfg_attr(not(feature = "viewer"), path = "no_viewer.rs")]
mod viewer;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::Result;
use crate::listing::listing;
use cli::{Cli, Command};
use events::{Event, ProgressForm};

/// Runs the command line. Wrong usage exits with 2, and any other failure with 1.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    if cli.progress == ProgressForm::Json {
        events::start();
    }
    terminal::start_logging();
    #[cfg(unix)]
    resource_limits::explain_failures();
    interrupt::end_cleanly_on_signals();
    match run(cli) {
        Ok(()) => {
            events::send(&Event::Done);
            ExitCode::SUCCESS
        }
        Err(error) => {
            log::error!("{error}");
            #[cfg(unix)]
            resource_limits::mention_beside(&error);
            ExitCode::FAILURE
        }
    }
}

fn run(cli: Cli) -> Result<()> {
    match cli.command {
        None => match viewer::event_loop() {
            Ok(event_loop) => viewer::run(event_loop, &cli.view),
            Err(_) => render::in_place_of_window(cli.view.draw),
        },
        Some(Command::View(args)) => viewer::run(viewer::event_loop()?, &args),
        Some(Command::Bench(args)) => bench::run(&args),
        Some(Command::Render(args)) => render::run(&args),
        Some(Command::Bake(args)) => bake::run(&args),
        Some(Command::Export(args)) => export::run(&args),
        Some(Command::FormFactors(args)) => form_factors::run(&args),
        Some(Command::Maps { job }) => maps::run(&job),
        Some(Command::Shader { technique, language, additions }) => {
            terminal::print(listing(technique, language, additions).trim_end())
        }
        Some(Command::ShaderStats(args)) => shader_stats::run(&args),
        Some(Command::SelfTest(args)) => self_test::run(&args),
        Some(Command::Devices { json }) => devices::run(json),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "rugose", &mut script);
            terminal::print(String::from_utf8_lossy(&script))
        }
    }
}
