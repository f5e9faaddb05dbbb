//! The commands, as a user runs them.

#[path = "../common/mod.rs"]
mod common;
#[path = "../common/slide.rs"]
mod slide;

mod bake;
mod bench;
mod devices;
mod guards;
mod maps;
mod render;

use std::fs;
use std::process::Command;

use common::Sandbox;
use rugose::image;
use serde_json::Value;

const SQUARE: &str = "v -1 0 1\nv 1 0 1\nv 1 0 -1\nv -1 0 -1\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3 4/4\n";

/// In the view that these flags give, a scene unit is ten pixels.
const FACING_THE_SLIDE: &str = "--eye 0,0,2 --target 0,0,0 --fov 90 --size 40x40 --samples 1 --lighting direct";

/// Returns standard output and standard error.
fn finish(command: &mut Command, status: i32) -> (String, String) {
    let done = command.output().unwrap();
    let [out, err] = [done.stdout, done.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(done.status.code(), Some(status), "{command:?}\n{err}");
    (out, err)
}

fn succeed(sandbox: &Sandbox, arguments: &str) -> String {
    finish(&mut sandbox.command(arguments), 0).0
}

fn json(sandbox: &Sandbox, arguments: &str) -> Value {
    serde_json::from_str(&succeed(sandbox, &format!("{arguments} --json"))).unwrap()
}

fn with_square_and_heights() -> Sandbox {
    let sandbox = Sandbox::new();
    fs::write(sandbox.path("square.obj"), SQUARE).unwrap();
    let wave = |at: u32| (std::f32::consts::TAU * at as f32 / 32.0).sin();
    image::GrayImage::from_fn(64, 64, |x, y| image::Luma([(127.5 + 127.0 * wave(x) * wave(y)) as u8]))
        .save(sandbox.path("heights.png"))
        .unwrap();
    sandbox
}
