//! `bake --slurm N`: submits the parts as an array of jobs, and the last step as a job that waits for them.
//!
//! The last step does whatever is not in the cache. So it runs however the parts ended, and a failed part costs only time.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use super::Args;
use crate::app::{interrupt, terminal};
use crate::ledger::Outputs;
use crate::{Error, Result};

const SCRIPT: &str = include_str!("job.sh");
/// Slurm's manual asks that it not be polled in a tight loop.
const ASK_EVERY: Duration = Duration::from_secs(2);
/// A busy controller may fail to answer so many times in a row.
const MOST_SILENCES: u32 = 30;
/// How often the last step's status is looked for after it has left the queue. A shared folder may show a file late.
const LOOKS_FOR_A_STATUS: u32 = 5;
/// So many of a failed job's last lines are shown.
const SHOWN_LINES: usize = 12;

pub fn run(args: &Args, parts: u32) -> Result<()> {
    // What would fail every job is better told at once. This needs no device, which a login node may not have.
    args.scene.load_still()?;
    Outputs::of(args.outputs()).check()?;
    let logs = folder_for_logs(args.radiosity.cache.as_deref().unwrap_or(Path::new(".")))?;
    let submitter = Submitter { logs: &logs, parts, options: &args.sbatch };

    let array = submitter.submit(&format!("--array=0-{}", parts - 1), "part-%a.log")?;
    cancel_if_interrupted(vec![array.clone()]);
    let last = submitter.submit(&format!("--dependency=afterany:{array}"), "last.log");
    let jobs = [array.clone(), last.inspect_err(|_| cancel(&[array]))?];
    cancel_if_interrupted(jobs.to_vec());
    log::info!(
        "submitted the parts as job {} and the last step as job {}; their logs are in {}",
        jobs[0],
        jobs[1],
        logs.display()
    );

    follow(&jobs, parts, &logs)?;
    let last = Job { name: "last".into(), logs: &logs };
    for _ in (0..LOOKS_FOR_A_STATUS).take_while(|_| last.status().is_none()) {
        std::thread::sleep(ASK_EVERY);
    }
    for part in (0..parts).map(|index| Job::part(index, &logs)) {
        part.failure().into_iter().for_each(|failure| log::warn!("{failure}"));
    }
    if let Some(failure) = last.failure() {
        return Err(Error::Invalid(failure));
    }
    last.read("log").lines().for_each(|line| log::info!("{line}"));
    terminal::print(last.read("out"))
}

/// A new one within the cache, which all nodes share.
fn folder_for_logs(cache: &Path) -> Result<PathBuf> {
    let make = || {
        fs::create_dir_all(cache)?;
        let folder = tempfile::Builder::new().prefix("slurm-").tempdir_in(cache)?.keep();
        fs::write(folder.join("job.sh"), SCRIPT)?;
        folder.canonicalize()
    };
    make().map_err(|error| Error::file(cache, format!("cannot make a folder for Slurm's logs: {error}")))
}

struct Submitter<'a> {
    logs: &'a Path,
    parts: u32,
    /// The user's, for `sbatch`.
    options: &'a [OsString],
}

impl Submitter<'_> {
    /// `log` is Slurm's pattern for the name of the job's log. Returns the job's number.
    fn submit(&self, own_option: &str, log: &str) -> Result<String> {
        let unknown = |what: &str, error| Error::Unsupported(format!("cannot tell Slurm {what}: {error}"));
        let folder = std::env::current_dir().map_err(|error| unknown("the current folder", error))?;
        let program = std::env::current_exe().map_err(|error| unknown("where this program is", error))?;
        let mut sbatch = Command::new("sbatch");
        sbatch.current_dir(self.logs).args(["--parsable", "--job-name=rugose"]).args(self.options).arg(own_option);
        sbatch.args(["--open-mode=append", &format!("--output={}", pattern_within(self.logs, log))]);
        // A bake that is itself a part of an array must not pass its number on to the last step.
        sbatch.env_remove("SLURM_ARRAY_TASK_ID");
        sbatch.arg("job.sh").arg(self.parts.to_string()).arg(folder).arg(program);
        let answer = answer_of(sbatch.args(arguments_of_a_job(std::env::args_os())))?;
        // On a site with several clusters, the cluster's name follows the number.
        Ok(answer.split(';').next().unwrap_or_default().trim().to_owned())
    }
}

/// Slurm reads all of a log's path as a pattern, so the `folder` is escaped. A backslash cannot be. Slurm's own
/// remarks are then dropped, and the log has only what job.sh adds to it.
fn pattern_within(folder: &Path, name: &str) -> String {
    match folder.to_str().filter(|folder| !folder.contains('\\')) {
        Some(folder) => format!("{}/{name}", folder.replace('%', "%%")),
        None => "/dev/null".into(),
    }
}

/// Those that follow `bake` in this `command`, without the ones that are for Slurm.
fn arguments_of_a_job(command: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut rest = command.skip_while(|argument| argument != "bake").skip(1);
    let mut kept = Vec::new();
    while let Some(argument) = rest.next() {
        match argument.to_string_lossy().split('=').next() {
            Some("--slurm" | "--sbatch") if argument.as_encoded_bytes().contains(&b'=') => {}
            Some("--slurm" | "--sbatch") => _ = rest.next(),
            // What follows this is no flag, whatever it looks like.
            Some("--") => kept.extend([argument].into_iter().chain(&mut rest)),
            _ => kept.push(argument),
        }
    }
    kept
}

/// Waits until the jobs have left the queue.
fn follow(jobs: &[String], parts: u32, logs: &Path) -> Result<()> {
    let bar = terminal::Bar::new();
    let mut silences = 0;
    loop {
        let ended = (0..parts).filter(|&index| Job::part(index, logs).status().is_some()).count() as u32;
        bar.show(if ended < parts { "parts" } else { "last step" }, ended as f32 / (parts + 1) as f32);
        // Asking for the jobs by number is an error once Slurm has forgotten them, so it asks for all of the user's.
        match answer_of(Command::new("squeue").args(["--me", "--all", "--noheader", "--format=%F"])) {
            Ok(queued) if !queued.lines().any(|line| jobs.iter().any(|job| job == line.trim())) => return Ok(()),
            Ok(_) => silences = 0,
            Err(_) if silences < MOST_SILENCES => silences += 1,
            Err(error) => {
                return Err(Error::Unsupported(format!("{error}; the jobs {} may go on", jobs.join(" and "))));
            }
        }
        std::thread::sleep(ASK_EVERY);
    }
}

fn cancel_if_interrupted(jobs: Vec<String>) {
    interrupt::before_ending(move || cancel(&jobs));
}

fn cancel(jobs: &[String]) {
    // The last step goes first, or it would start as soon as the parts are gone.
    if let Err(error) = answer_of(Command::new("scancel").args(jobs.iter().rev())) {
        log::warn!("{error}");
    }
}

/// What one of Slurm's programs prints.
fn answer_of(command: &mut Command) -> Result<String> {
    let program = OsStr::to_string_lossy(command.get_program()).into_owned();
    let done = command.stdin(Stdio::null()).output();
    let done = done.map_err(|error| Error::Unsupported(format!("cannot run Slurm's `{program}`: {error}")))?;
    if !done.status.success() {
        return Err(Error::Unsupported(format!(
            "`{program}` failed: {}",
            String::from_utf8_lossy(&done.stderr).trim()
        )));
    }
    Ok(String::from_utf8_lossy(&done.stdout).into_owned())
}

/// A part or the last step, by the files that job.sh leaves.
struct Job<'a> {
    name: String,
    logs: &'a Path,
}

impl<'a> Job<'a> {
    fn part(index: u32, logs: &'a Path) -> Self {
        Self { name: format!("part-{index}"), logs }
    }

    fn file(&self, extension: &str) -> PathBuf {
        self.logs.join(&self.name).with_extension(extension)
    }

    fn read(&self, extension: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.file(extension)).unwrap_or_default()).into_owned()
    }

    fn status(&self) -> Option<i32> {
        self.read("status").trim().parse().ok()
    }

    /// For a job that has left the queue: what went wrong, with the end of its log.
    fn failure(&self) -> Option<String> {
        let how = match self.status() {
            Some(0) => return None,
            Some(status) => format!("failed with status {status}"),
            None => "was killed or cancelled".into(),
        };
        let what = self.name.strip_prefix("part-").map_or("the last step".into(), |index| format!("part {index}"));
        let log = self.read("log");
        let last_lines = log.lines().skip(log.lines().count().saturating_sub(SHOWN_LINES));
        let quoted: String = last_lines.map(|line| format!("\n    {line}")).collect();
        Some(format!("{what} {how}; its log is {}{quoted}", self.file("log").display()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_gets_every_argument_but_those_for_slurm() {
        let of = |command: &str| arguments_of_a_job(command.split(' ').map(OsString::from)).join(OsStr::new(" "));
        assert_eq!(of("rugose bake a.glb --slurm 4 --sbatch --gres=gpu:1 -o bake"), "a.glb -o bake");
        assert_eq!(of("rugose bake --slurm=4 --sbatch=-c2 --cache=$(x) -- --slurm"), "--cache=$(x) -- --slurm");
    }
}
