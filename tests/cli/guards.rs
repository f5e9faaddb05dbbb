//! What every command does to keep its user's files safe when something goes wrong.

use std::fs;
use std::process::Command;

use crate::common::Sandbox;
use crate::{finish, succeed, with_square_and_heights};

#[test]
fn no_output_replaces_a_file_that_the_command_read() {
    let sandbox = with_square_and_heights();
    succeed(&sandbox, "bake square.obj -o room.glb --quality draft");
    fs::write(sandbox.path("room.toml"), "version = 1\nmodel = 'room.glb'\n[materials.'*']\ncolor_map = 'heights.png'")
        .unwrap();
    let contents =
        || ["room.glb", "room.irradiance.exr", "heights.png"].map(|name| fs::read(sandbox.path(name)).unwrap());
    let before = contents();
    for command in [
        "render room.toml -o heights.png",
        "render square.obj --height heights.png -o ./heights.png",
        "bake room.toml -o room.glb",
        "bake square.obj --environment room.irradiance.exr -o room.glb",
        "bench room.toml --csv heights.png",
        "maps height heights.png -o heights.png",
        "maps cone heights.png -o heights.png",
    ] {
        assert!(finish(&mut sandbox.command(command), 1).1.contains("one of the command's inputs"), "{command}");
    }
    assert!(contents() == before);
    succeed(&sandbox, "maps flip-green heights.png -o heights.png");
}

#[test]
fn failures_name_their_cause_and_leave_earlier_output_alone() {
    let sandbox = with_square_and_heights();
    fs::write(sandbox.path("out.png"), "earlier").unwrap();
    let cases = [
        ("render nowhere.obj -o out.png", 1, "nowhere.obj"),
        ("form-factors square.obj --patches ./square.obj", 1, "one of the command's inputs"),
        ("bench square.obj --csv out.png --report ./out.png", 1, "two outputs"),
        ("render square.obj -o out.png --exposure 100", 2, "from -64 to 64"),
        ("render cornel -o out.png", 1, "showcase, cornell, bricks"),
        ("render square.obj -o missing/out.png", 1, "no folder missing"),
        ("render square.obj -o out.png --height square.obj", 1, "square.obj: is not a PNG"),
        ("render square.obj -o out.png --device voodoo", 1, "voodoo"),
        ("render square.obj -o out.png --capture frame.rdc", 1, "renderdoccmd capture"),
        ("render square.obj -o out.png --size 99999x9", 2, "16384"),
        ("render square.obj -o out.png --steps 0", 2, "--steps"),
        ("render square.obj -o out.png --technique magic", 2, "cone-step"),
        ("render square.obj -o out.jpg", 2, ".png or .exr"),
        ("bench --baseline square.obj", 1, "square.obj: is not the JSON"),
    ];
    for (arguments, status, cause) in cases {
        let (out, err) = finish(&mut sandbox.command(arguments), status);
        assert!(out.is_empty() && err.contains(cause), "{arguments}: {err}");
    }
    for (variable, cause) in [("VK_ICD_FILENAMES", "driver"), ("VK_LAYER_PATH", "validation layer is not installed")] {
        let (_, err) = finish(
            sandbox
                .command("render square.obj -o out.png --validate")
                .env_remove("VK_DRIVER_FILES")
                .env(variable, sandbox.path("nothing")),
            1,
        );
        assert!(err.contains(cause), "{variable}: {err}");
    }
    assert_eq!(fs::read(sandbox.path("out.png")).unwrap(), b"earlier");
}

#[test]
fn a_cache_and_a_kept_scene_spare_every_file_that_a_model_names() {
    let sandbox = Sandbox::new();
    let triangle: Vec<u8> =
        [0f32, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0].iter().flat_map(|x| x.to_le_bytes()).collect();
    let model = serde_json::json!({
        "asset": {"version": "2.0"},
        "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
        "accessors": [{"bufferView": 0, "componentType": 5126, "type": "VEC3", "count": 3}],
        "bufferViews": [{"buffer": 0, "byteLength": 36}],
        "buffers": [{"uri": "model.bin", "byteLength": 36}, {"uri": "direct-light.bin", "byteLength": 36}],
        "images": [{"uri": "baked.direction.ktx2"}],
    });
    fs::write(sandbox.path("model.gltf"), model.to_string()).unwrap();
    let inputs = ["model.bin", "direct-light.bin", "baked.direction.ktx2"].map(|name| sandbox.path(name));
    inputs.iter().for_each(|path| fs::write(path, &triangle).unwrap());
    let (_, refusal) = finish(&mut sandbox.command("bake model.gltf -o baked.glb --keep-scene --ktx2"), 1);
    assert!(refusal.contains("one of the command's inputs"));
    succeed(&sandbox, "bake model.gltf -o baked.glb --quality draft --cache .");
    succeed(&sandbox, "form-factors model.gltf --quality draft --cache .");
    assert!(inputs.iter().all(|path| fs::read(path).unwrap() == triangle));
}

#[cfg(target_os = "linux")]
#[test]
fn a_limit_of_the_shell_is_named_and_leaves_no_file() {
    let sandbox = with_square_and_heights();
    let cases = [
        ("-f 64", "bake square.obj -o out.glb --quality draft", "out.glb: cannot write"),
        ("-v 100000", "render square.obj -o out.png", "`ulimit -v` allows only 97 MiB"),
        ("-v 2000000", "render square.obj -o out.png --size 16000x16000", "`ulimit -v` allows only 1953 MiB"),
        ("-St 1", "bake cornell -o out.glb --quality high --hemicube-size 128", "`ulimit -t`"),
    ];
    for (limit, arguments, cause) in cases {
        let mut command = Command::new("sh");
        command.args(["-c", &format!("ulimit {limit} && exec \"$0\" {arguments}"), env!("CARGO_BIN_EXE_rugose")]);
        let (_, err) = finish(command.current_dir(sandbox.path("")).env("RUGOSE_CACHE", sandbox.path("user-cache")), 1);
        assert!(err.contains(cause), "{limit}: {err}");
    }
    let names = fs::read_dir(sandbox.path("")).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    assert_eq!(names.filter(|name| name.starts_with("out") || name.starts_with(".rugose")).count(), 0);
}
