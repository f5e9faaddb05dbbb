//! The `rugose` program.

fn main() -> std::process::ExitCode {
    rugose::app::main()
}
