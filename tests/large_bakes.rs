//! The flags for bakes that are large, or are done again and again: `--memory`, `--shard`, `--slurm` and `--watch`.

#![cfg(unix)]

mod common;

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Output, Stdio};

use common::Sandbox;
use serde_json::Value;

/// An OBJ file of closed rooms in a row, each under a glowing ceiling.
fn write_rooms(sandbox: &Sandbox, name: &str, count: u32) {
    let mut text = String::from("mtllib rooms.mtl\n");
    for room in 0..count {
        for corner in 0..8 {
            text += &format!("v {} {} {}\n", 5 * room + 4 * (corner & 1), 3 * (corner >> 1 & 1), 4 * (corner >> 2));
        }
        text += "usemtl wall\nf -8 -4 -3 -7\nf -8 -7 -5 -6\nf -4 -2 -1 -3\nf -8 -6 -2 -4\nf -7 -3 -1 -5\n";
        text += "usemtl glow\nf -6 -5 -1 -2\n";
    }
    fs::write(sandbox.path(name), text).unwrap();
    fs::write(sandbox.path("rooms.mtl"), "newmtl wall\nKd 0.5 0.5 0.5\nnewmtl glow\nKd 0 0 0\nKe 1 1 1\n").unwrap();
}

/// Returns standard output and standard error.
fn finish(command: &mut Command, status: i32) -> (String, String) {
    let Output { status: found, stdout, stderr } = command.output().unwrap();
    let [out, err] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(found.code(), Some(status), "{command:?}\n{err}");
    (out, err)
}

fn reused_fraction(document: &str, stage: &str) -> f64 {
    let document: Value = serde_json::from_str(document).unwrap();
    let mut stages = document["stages"].as_array().unwrap().iter();
    stages.find(|each| each["name"] == stage).unwrap()["reused_fraction"].as_f64().unwrap()
}

#[test]
fn shards_that_run_at_once_write_no_output_and_leave_the_last_step_no_hemicube() {
    let sandbox = Sandbox::new();
    write_rooms(&sandbox, "rooms.obj", 8);
    let bake = "bake rooms.obj -o rooms.glb --quality draft --cache cache --json";
    let start = |index| sandbox.command(&format!("{bake} --shard {index}/2")).stdout(Stdio::null()).spawn().unwrap();
    assert!([0, 1, 1].map(start).iter_mut().all(|shard| shard.wait().unwrap().success()));
    assert!(!sandbox.path("rooms.glb").exists());
    assert_eq!(reused_fraction(&finish(&mut sandbox.command(bake), 0).0, "form-factors"), 1.0);

    assert!(finish(&mut sandbox.command(&format!("{bake} --shard 2/2")), 2).1.contains("0/4 to 3/4"));
    assert!(finish(&mut sandbox.command("bake rooms.obj -o rooms.glb --shard 0/2"), 2).1.contains("--cache"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_bake_that_cannot_fit_names_a_figure_within_which_it_does() {
    let sandbox = Sandbox::new();
    write_rooms(&sandbox, "rooms.obj", 24);
    let bake = "bake rooms.obj -o rooms.glb --quality draft --texel-size 0.05 --hemicube-size 8 --page-size 512";
    let (_, refusal) = finish(&mut sandbox.command(&format!("{bake} --memory 0.05")), 1);
    let figure = refusal.split("needs ").nth(1).and_then(|rest| rest.split(' ').next()).unwrap();
    assert!(!sandbox.path("rooms.glb").exists());

    let mut child = sandbox.command(&format!("{bake} --memory {figure}")).stdout(Stdio::null()).spawn().unwrap();
    let mut peak_kibibytes = 0.0;
    while child.try_wait().unwrap().is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let peak = status.split("VmHWM:").nth(1).and_then(|rest| rest.split_whitespace().next()?.parse().ok());
        peak_kibibytes = peak.unwrap_or(peak_kibibytes);
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    assert!(child.wait().unwrap().success());
    let peak = peak_kibibytes / f64::from(1 << 20);
    assert!(peak > 0.1 && peak <= figure.parse().unwrap(), "{peak} of {figure}");
}

#[test]
fn a_watch_outlasts_a_broken_save_and_bakes_the_next() {
    let sandbox = Sandbox::new();
    write_rooms(&sandbox, "rooms.obj", 1);
    let mut command = sandbox.command("bake rooms.obj -o rooms.glb --quality draft --watch");
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    let mut said_until_it_waits = || String::from_iter(lines.by_ref().take_while(|line| !line.contains("waiting")));
    let baked = || fs::read(sandbox.path("rooms.glb")).unwrap();

    said_until_it_waits();
    let first = baked();
    fs::write(sandbox.path("rooms.obj"), "f 1 2 3\n").unwrap();
    assert!(said_until_it_waits().contains("error: ") && baked() == first);
    write_rooms(&sandbox, "rooms.obj", 1);
    assert!(!said_until_it_waits().contains("error: "));
    fs::write(sandbox.path("rooms.mtl"), "newmtl wall\nKd 0.8 0.1 0.1\nnewmtl glow\nKe 1 1 1\n").unwrap();
    assert!(!said_until_it_waits().contains("error: ") && baked() != first);

    Command::new("sh").args(["-c", "kill -INT $0", &child.id().to_string()]).status().unwrap();
    assert!(child.wait().unwrap().success());
}

/// Runs each job at once, but kills part 1. tools/check-slurm has the real Slurm.
const SBATCH: &str = r#"#!/bin/sh
while [ "${1#--}" != "$1" ]; do
    case $1 in --array=*) last=${1##*-} ;; esac
    shift
done
for part in $(seq 0 "${last:--1}"); do
    if [ "$part" = 1 ]; then
        echo "CANCELLED DUE TO TIME LIMIT" >part-1.log
    else
        SLURM_ARRAY_TASK_ID=$part sh "$@" 2>"part-$part.log"
    fi
done
[ -n "$last" ] || sh "$@" 2>last.log
echo "7;cluster"
"#;

#[test]
fn slurm_gets_names_as_text_and_a_killed_part_is_reported_and_made_up_for() {
    let sandbox = Sandbox::new();
    let name = "it's $(touch hacked) 100%.obj";
    write_rooms(&sandbox, name, 8);
    fs::create_dir(sandbox.path("bin")).unwrap();
    for (program, script) in [("bin/sbatch", SBATCH), ("bin/squeue", "#!/bin/sh\n")] {
        fs::write(sandbox.path(program), script).unwrap();
        fs::set_permissions(sandbox.path(program), fs::Permissions::from_mode(0o755)).unwrap();
    }
    let bake = |extra: &str| {
        let mut command =
            sandbox.command(&format!("bake -o rooms.glb --quality draft --cache cache --json --slurm 3 {extra}"));
        let path = format!("{}:{}", sandbox.path("bin").display(), std::env::var("PATH").unwrap());
        command.arg(name).env("PATH", path);
        command
    };
    let (document, said) = finish(&mut bake(""), 0);
    assert!(said.contains("part 1 was killed") && said.contains("TIME LIMIT") && !said.contains("part 0"), "{said}");
    assert!((0.3..0.9).contains(&reused_fraction(&document, "form-factors")));
    assert!(sandbox.path("rooms.glb").exists() && !sandbox.path("hacked").exists());

    let (_, said) = finish(&mut bake("--device voodoo"), 1);
    assert!(said.contains("error: the last step failed with status 1") && said.contains("voodoo"), "{said}");
}
