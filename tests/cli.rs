//! The commands, as a user runs them.

mod common;
#[path = "common/slide.rs"]
mod slide;

use std::fs;
use std::process::Command;

use common::Sandbox;
use rugose::image::{self, GenericImageView};
use serde_json::Value;

const SQUARE: &str = "v -1 0 1\nv 1 0 1\nv 1 0 -1\nv -1 0 -1\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3 4/4\n";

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

#[test]
fn with_no_command_and_no_display_the_showcase_goes_to_a_file() {
    let sandbox = Sandbox::new();
    let (out, err) = finish(&mut sandbox.command("--size 160x90 --quality draft --shadow-size 512 --validate"), 0);
    assert!(out.contains("showcase.png") && err.contains("no display"));
    let picture = image::open(sandbox.path("showcase.png")).unwrap().into_rgb8();
    let [red, green, _] = picture[(155, 40)].0;
    assert!(picture.dimensions() == (160, 90) && red > 60 && red / 2 > green, "the right wall is red");
    assert!(finish(&mut sandbox.command("view"), 1).1.contains("rugose render"));
}

#[test]
fn an_exr_holds_values_and_vectors_may_be_negative() {
    let sandbox = with_square_and_heights();
    succeed(
        &sandbox,
        "render square.obj -o p.exr --aov position --size 5x5 --samples 1 --eye -1,2,3 --target=-0.5,0,0.25 --fov 5 --validate",
    );
    let centre = image::open(sandbox.path("p.exr")).unwrap().into_rgba32f()[(2, 2)].0;
    assert!(
        centre.iter().zip([-0.5, 0.0, 0.25, 1.0]).all(|(found, expected)| (found - expected).abs() < 1e-3),
        "{centre:?}"
    );
}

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
fn a_bake_reuses_its_cache_across_runs() {
    let sandbox = Sandbox::new();
    let reused = |document: &Value| {
        document["stages"]
            .as_array()
            .unwrap()
            .iter()
            .any(|stage| stage["name"] == "form-factors" && stage["reused"] == true)
    };
    let bake = "bake cornell -o room.glb --quality draft --cache cache --validate";
    assert!(!reused(&json(&sandbox, bake)) && reused(&json(&sandbox, &format!("{bake} --sky 1,0,0"))));
    assert!(sandbox.path("room.irradiance.exr").exists() && sandbox.path("room.direction.exr").exists());
    assert!(finish(&mut sandbox.command("bake room.glb -o room.glb"), 1).1.contains("one of the command's inputs"));

    let table = json(&sandbox, "form-factors cornell --quality draft --cache cache --patches f.mtx --validate");
    assert_eq!((&table["names"][1], table["areas"][1].as_f64().unwrap().round()), (&Value::from("red"), 4.0));
    assert!(fs::read_to_string(sandbox.path("f.mtx")).unwrap().starts_with("%%MatrixMarket"));
}

#[test]
fn a_quality_is_a_name_for_an_error() {
    let sandbox = Sandbox::new();
    let baked = |flag: &str| {
        succeed(&sandbox, &format!("bake cornell -o room.glb --sky 1,1,1 {flag}"));
        fs::read(sandbox.path("room.glb")).unwrap()
    };
    let draft = baked("--quality draft");
    assert!(baked("--error 6") == draft && baked("--error 5").len() > draft.len());
    assert!(finish(&mut sandbox.command("bake cornell -o room.glb --error 1"), 2).1.contains("from 2 to 6"));
    finish(&mut sandbox.command("bake cornell -o room.glb --error 4 --quality high"), 2);
}

#[cfg(unix)]
#[test]
fn an_interrupted_bake_says_so_and_leaves_earlier_output_alone() {
    let sandbox = Sandbox::new();
    fs::write(sandbox.path("room.glb"), "earlier").unwrap();
    let mut command = sandbox.command("bake cornell -o room.glb --quality high --hemicube-size 128 --cache cache");
    let mut child = command.stderr(std::process::Stdio::piped()).spawn().unwrap();
    while !sandbox.path("cache/tiles").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    Command::new("sh").args(["-c", "kill -INT $0", &child.id().to_string()]).status().unwrap();
    let done = child.wait_with_output().unwrap();
    assert!(done.status.code() == Some(1) && String::from_utf8_lossy(&done.stderr).contains("interrupted"));
    assert_eq!(fs::read(sandbox.path("room.glb")).unwrap(), b"earlier");
}

#[test]
fn the_benchmark_ranks_techniques_keeps_names_as_text_and_catches_a_regression() {
    let (sandbox, name) = (with_square_and_heights(), "=<b>&.obj");
    fs::write(sandbox.path(name), SQUARE).unwrap();
    let bench = format!(
        "bench {name} --height heights.png --height-scale 0.15 --size 96x64 --frames 3 --angles 20,60 --shadow-size 256 --no-radiosity --validate"
    );
    let mut run = json(&sandbox, &format!("{bench} --csv r.csv --report r.html"));
    let rows = run["results"].as_array().unwrap();
    let figure = |technique: &str, view: usize, key: &str| {
        rows.iter().find(|row| row["technique"] == technique).unwrap()["views"][view]["error"][key].as_f64().unwrap()
    };
    assert!(figure("normal", 0, "appearance") < figure("flat", 0, "appearance"));
    assert!(figure("shell", 2, "silhouette_percent") < figure("relief", 2, "silhouette_percent"));
    let error = |technique: &str| {
        rows.iter().find(|row| row["technique"] == technique).unwrap()["error"]["uv_texels"].as_f64().unwrap()
    };
    assert!(
        rows.len() == 11
            && rows
                .iter()
                .all(|row| row["gpu_ms"]["median"].as_f64() > Some(0.0) && row["cpu_ms"]["p95"].as_f64() > Some(0.0))
    );
    assert!(
        error("flat") > 1.5 * error("parallax")
            && error("parallax") > 3.0 * error("relief")
            && error("cone-step") < 0.2
    );

    let [csv, page] = ["r.csv", "r.html"].map(|name| fs::read_to_string(sandbox.path(name)).unwrap());
    assert!(csv.lines().count() == 12 && csv.contains(",'=<b>&.obj,"));
    assert!(
        page.contains("=&lt;b&gt;&amp;.obj")
            && !page.contains("=<b>")
            && page.matches("data:image/jpeg").count() == 3 * 23
    );
    assert_eq!(page.contains("software device"), run["device"]["software"] == true);

    let for_outlines = &run["results"][run["recommendation_for_outlines"]["result"].as_u64().unwrap() as usize];
    assert!(for_outlines["technique"] == "tessellation" || for_outlines["technique"] == "shell");
    let fetches = |row: usize| run["layer_costs"][row]["height_fetches"].as_f64().unwrap();
    assert!(fetches(0) < fetches(1) && fetches(0) < fetches(2) && fetches(2) < fetches(3), "{}", run["layer_costs"]);

    // Times are too noisy to test, so the tolerance leaves only the counts.
    let against = format!("{bench} --techniques relief --baseline old.json --tolerance 1e9 --no-layers");
    fs::write(sandbox.path("old.json"), run.to_string()).unwrap();
    let printed = succeed(&sandbox, &against);
    assert!(
        printed.contains("\nFor surfaces, use relief") && printed.contains("\nFor outlines, no technique"),
        "{printed}"
    );
    assert!(succeed(&sandbox, &format!("{against} --budget 1e-6")).contains("For surfaces, nothing fits the budget"));
    assert!(succeed(&sandbox, "bench --compare old.json old.json --report both.html").contains("(1.0x)"));
    assert_eq!(fs::read_to_string(sandbox.path("both.html")).unwrap().matches("<svg").count(), 2);
    run["results"][6]["height_fetches"] = 1.into();
    fs::write(sandbox.path("old.json"), run.to_string()).unwrap();
    assert!(finish(&mut sandbox.command(&against), 1).1.contains("relief: height fetches rose from 1.00"));
}

#[test]
fn maps_made_from_heights_draw_the_relief_that_the_heights_do() {
    let sandbox = with_square_and_heights();
    for job in [
        "height heights.png -o h16.png",
        "normal h16.png -o gl.png --depth 0.05",
        "flip-green gl.png -o dx.png",
        "hybrid h16.png -o alpha.png --depth 0.05",
        "hybrid h16.png -o blue.png --depth 0.05 --height-in blue",
        "height heights.png -o deep.png --invert",
    ] {
        succeed(&sandbox, &format!("maps {job}"));
    }
    let normals = |flags: &str| {
        succeed(
            &sandbox,
            &format!(
                "render square.obj -o n.exr --aov normal --size 96x96 --samples 1 --eye 0,9,0 --target 0,0,0 --fov 9 --height-scale 0.1 --validate {flags}"
            ),
        );
        image::open(sandbox.path("n.exr")).unwrap().into_rgba32f()
    };
    let expected = normals("--height h16.png --technique bump");
    for flags in [
        "--normal gl.png",
        "--normal dx.png --normal-convention dx",
        "--height deep.png --depth-map --technique bump",
        "--height alpha.png --height-channel alpha --technique normal",
        "--height blue.png --height-channel blue --technique normal",
    ] {
        let error =
            normals(flags).iter().zip(expected.iter()).map(|(a, b)| (a - b).abs()).sum::<f32>() / expected.len() as f32;
        assert!(error < 0.01, "{flags}: {error}");
    }
    assert!(
        succeed(&sandbox, "maps distance h16.png -o d.png").starts_with("32 slices of 64x64")
            && succeed(&sandbox, "maps cone h16.png -o c.exr").contains("64 texels")
    );
    assert_eq!(
        ["d.png", "c.exr"].map(|name| image::open(sandbox.path(name)).unwrap().dimensions()),
        [(64, 64 * 32), (64, 64)]
    );
}

#[test]
fn devices_help_and_completions_answer() {
    let sandbox = Sandbox::new();
    let devices = json(&sandbox, "devices");
    assert!(succeed(&sandbox, "devices").contains(devices["devices"][0]["name"].as_str().unwrap()));
    for command in ["", "view", "render", "bench", "bake", "form-factors", "maps", "completions"] {
        assert!(succeed(&sandbox, &format!("{command} --help")).contains("Example"), "{command}");
    }
    assert!(succeed(&sandbox, "completions bash").contains("--height-scale"));
}

#[test]
fn maps_from_a_sculpture_lift_the_low_mesh_onto_it() {
    let sandbox = Sandbox::new();
    fs::write(sandbox.path("low.obj"), "v -1 0 1\nv 1 0 1\nv 1 0 -1\nv -1 0 -1\nf 1 2 3 4\n").unwrap();
    fs::write(sandbox.path("ramp.obj"), "v -1 -0.1 1\nv 1 0.3 1\nv 1 0.3 -1\nv -1 -0.1 -1\nf 1 2 3 4\n").unwrap();
    let report = json(&sandbox, "maps from-mesh ramp.obj low.obj -o maps --size 64 --normal-convention dx");
    assert!(report["unwrapped"] == true && report["missed"] == 0);

    let draw = |aov: &str| {
        succeed(
            &sandbox,
            &format!("render maps/scene.toml -o a.exr --aov {aov} --size 16x16 --samples 1 --eye 0,4,1 --fov 15"),
        );
        image::open(sandbox.path("a.exr")).unwrap().into_rgb32f()
    };
    assert!(draw("position").pixels().all(|point| (point[1] - 0.1 - 0.2 * point[0]).abs() < 5e-3));
    assert!(draw("normal").pixels().all(|normal| (normal[0] + 0.196).abs() < 0.01 && normal[2].abs() < 0.01));
    let (_, refusal) = finish(&mut sandbox.command("maps from-mesh ramp.obj maps/low.glb -o maps"), 1);
    assert!(refusal.contains("low.glb: is one of the command's inputs"), "{refusal}");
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

#[test]
fn a_second_bake_removes_the_images_of_the_first_and_names_those_that_it_cannot_vouch_for() {
    let sandbox = with_square_and_heights();
    succeed(&sandbox, "bake square.obj -o room.glb --quality draft --texel-size 0.1 --page-size 64 --ktx2");
    fs::write(sandbox.path("room.direction.0.ktx2"), "painted over").unwrap();
    fs::write(sandbox.path("room.irradiance.old.exr"), "a copy").unwrap();
    let (_, err) = finish(&mut sandbox.command("bake square.obj -o room.glb --quality draft --texel-size 0.1"), 0);
    let names = fs::read_dir(sandbox.path("")).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut left: Vec<_> = names.filter(|name| name.starts_with("room.")).collect();
    left.sort();
    let wanted = ["direction.0.ktx2", "direction.exr", "glb", "irradiance.exr", "irradiance.old.exr"];
    assert_eq!(left, wanted.map(|ending| format!("room.{ending}")));
    assert!(err.contains("room.direction.0.ktx2") && !err.contains("room.irradiance"), "{err}");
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

#[test]
fn the_self_test_passes_here_and_reports_a_machine_without_a_driver() {
    let sandbox = Sandbox::new();
    let report = json(&sandbox, "self-test");
    let checks = report["checks"].as_array().unwrap();
    assert!(report["validation"] == true && checks.len() > 11 && checks.iter().all(|check| check["passed"] == true));
    let first_version: Value = serde_json::from_str(include_str!("formats/self-test-1.json")).unwrap();
    for part in ["", "/device", "/checks/0", "/checks/0/figures/0"] {
        let mut keys = first_version.pointer(part).unwrap().as_object().unwrap().keys();
        assert!(keys.all(|key| report.pointer(part).unwrap().get(key).is_some()), "a key of {part} is gone");
    }
    let page = || fs::read_to_string(sandbox.path("rugose-self-test.html")).unwrap();
    assert!(page().contains("max_storage_buffer_range") && !page().contains("class=miss"));
    assert_eq!(page().matches("data:image/png").count(), 2 * checks.len());

    let mut driverless = sandbox.command("self-test");
    finish(driverless.env_remove("VK_DRIVER_FILES").env("VK_ICD_FILENAMES", sandbox.path("nothing")), 1);
    assert!(page().contains("class=miss") && page().contains("driver"));
}

#[test]
fn a_comparison_is_two_labelled_pictures_side_by_side() {
    let sandbox = with_square_and_heights();
    let view = "render square.obj --height heights.png --height-scale 0.2 --size 96x64 --samples 1 --validate";
    let label_height = 11;
    for extension in ["png", "exr"] {
        let draw = |flags: &str| {
            succeed(&sandbox, &format!("{view} {flags} -o out.{extension}"));
            image::open(sandbox.path(&format!("out.{extension}"))).unwrap()
        };
        let both = draw("--compare flat,relief");
        assert_eq!(both.dimensions(), (192, 64));
        let below_label = |picture: &image::DynamicImage, start| picture.crop_imm(start, label_height, 96, 64);
        assert!(below_label(&both, 0) != below_label(&both, 96));

        // An F has 14 dots, an L 11, an A 18, a T 11, an R 18, an E 18 and an I 11.
        for (start, technique, dots) in [(0, "flat", 54), (96, "relief", 90)] {
            let alone = draw(&format!("--technique {technique}"));
            assert!(below_label(&both, start) == below_label(&alone, 0), "{technique} in {extension}");
            let label = both.crop_imm(start, 0, 6 * technique.len() as u32 + 3, label_height).into_rgba8();
            let count = |color: [u8; 4]| label.pixels().filter(|pixel| pixel.0 == color).count();
            assert_eq!(count([255; 4]), dots, "{technique} in {extension}");
            assert_eq!(count([0, 0, 0, 255]), label.pixels().len() - dots, "{technique} in {extension}");
        }
    }
    succeed(&sandbox, "render square.obj --compare flat,cone-step --size 3x2 -o tiny.png");
    assert_eq!(image::open(sandbox.path("tiny.png")).unwrap().dimensions(), (6, 2));
}

#[test]
fn a_comparison_takes_two_known_techniques_and_no_other() {
    let sandbox = with_square_and_heights();
    for (flags, cause) in [
        ("--compare flat,magic", "cone-step"),
        ("--compare flat", "exactly two"),
        ("--compare flat,bump,relief", "exactly two"),
        ("--compare flat,bump --technique relief", "cannot be used with"),
    ] {
        let (_, err) = finish(&mut sandbox.command(&format!("render square.obj -o out.png {flags}")), 2);
        assert!(err.contains("--compare") && err.contains(cause), "{flags}: {err}");
    }
    assert!(!sandbox.path("out.png").exists());
}

/// In the view that these flags give, a scene unit is ten pixels.
const FACING_THE_SLIDE: &str = "--eye 0,0,2 --target 0,0,0 --fov 90 --size 40x40 --samples 1 --lighting direct";

/// The first column of the picture that the sliding square covers.
fn left_edge(sandbox: &Sandbox, name: &str) -> u32 {
    let picture = image::open(sandbox.path(name)).unwrap().into_rgb8();
    (0..picture.width()).find(|&x| picture[(x, 20)][0] > 128).unwrap()
}

#[test]
fn a_time_poses_the_scene_and_playing_numbers_its_frames() {
    let sandbox = Sandbox::new();
    slide::write_sliding_square(&sandbox);
    let render = format!("render slide.gltf {FACING_THE_SLIDE} --validate");
    for (flags, edge) in [("", 15), ("--time 0.5", 10), ("--time 1.5 --animation slide", 20), ("--time 9", 25)] {
        succeed(&sandbox, &format!("{render} {flags} -o pose.png"));
        assert_eq!(left_edge(&sandbox, "pose.png"), edge, "{flags}");
    }

    succeed(&sandbox, &format!("{render} --play --frames 3 -o play.png"));
    let edges = ["play.0000.png", "play.0001.png", "play.0002.png"].map(|name| left_edge(&sandbox, name));
    assert_eq!(edges, [5, 15, 25]);

    let (_, err) = finish(&mut sandbox.command(&format!("{render} --time 1 --animation walk -o pose.png")), 1);
    assert!(err.contains("walk") && err.contains("slide"), "{err}");
}

#[test]
fn the_benchmark_plays_whole_frames_and_reports_each() {
    let sandbox = Sandbox::new();
    slide::write_sliding_square(&sandbox);
    let bench = format!("bench slide.gltf {FACING_THE_SLIDE} --play --frames 5 --csv f.csv --report f.html --validate");
    let results = json(&sandbox, &bench);
    let frames = results["play"]["frames"].as_array().unwrap();
    let times: Vec<_> = frames.iter().map(|frame| frame["time"].as_f64().unwrap()).collect();
    assert_eq!(times, [0.0, 0.5, 1.0, 1.5, 2.0]);
    assert!(frames.iter().all(|frame| frame["frame_ms"].as_f64() > Some(0.0) && frame["draw_calls"] != 0));
    assert_eq!(fs::read_to_string(sandbox.path("f.csv")).unwrap().lines().count(), 1 + 5);
    assert!(fs::read_to_string(sandbox.path("f.html")).unwrap().contains("<svg"));
}

#[test]
fn with_json_progress_all_of_standard_error_is_events() {
    let sandbox = Sandbox::new();
    let events = |arguments: &str, status: i32| -> Vec<Value> {
        let lines = finish(&mut sandbox.command(&format!("{arguments} --progress json")), status).1;
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    };
    let baked = events("bake cornell -o box.glb --quality draft", 0);
    assert_eq!(baked[0], serde_json::json!({"event": "start", "version": 1, "rugose": env!("CARGO_PKG_VERSION")}));
    let done: Vec<_> = baked.iter().filter_map(|event| event["done"].as_f64()).collect();
    assert!(done.len() >= 5 && done.is_sorted(), "{done:?}");
    let [.., report, last] = &baked[..] else { panic!("{baked:?}") };
    assert_eq!(report["report"]["files"][0], "box.glb");
    assert_eq!(last["event"], "done");

    let failure = events("bake n\"owhere.obj -o box.glb", 1).pop().unwrap();
    assert_eq!(failure["event"], "error");
    assert!(failure["message"].as_str().unwrap().contains("n\"owhere.obj"));
}

#[test]
fn faulty_lightmap_coordinates_are_replaced_unless_they_are_to_be_kept() {
    let sandbox = Sandbox::new();
    // Two squares whose coordinates lie on top of each other.
    let upper = "v -1 1 1\nv 1 1 1\nv 1 1 -1\nv -1 1 -1\nf 5/1 6/2 7/3 8/4\n";
    fs::write(sandbox.path("stacked.obj"), format!("{SQUARE}{upper}")).unwrap();
    let bake = "bake stacked.obj -o baked.glb --quality draft --sky 1,1,1 --keep-scene --lightmap-uv 0";
    for (flag, outcome) in [("", "new lightmap coordinates are added"), ("--keep-uvs", "it is used as it is")] {
        let warnings = finish(&mut sandbox.command(&format!("{bake} {flag}")), 0).1;
        assert!(warnings.contains("overlaps itself") && warnings.contains(outcome), "{warnings}");
    }
}

#[test]
fn an_export_for_godot_has_the_irradiance_over_pi_and_a_box_of_probes_even_without_any() {
    let sandbox = Sandbox::new();
    fs::write(sandbox.path("square.obj"), SQUARE).unwrap();
    succeed(&sandbox, "bake square.obj -o baked.glb --quality draft --sky 0.5,0.5,0.5");
    succeed(&sandbox, "export baked.glb --for godot -o light");
    let read = |name: &str| fs::read(sandbox.path("light").join(name)).unwrap();
    let summary: Value = serde_json::from_slice(&read("light.json")).unwrap();
    let [width, height] = [0, 1].map(|axis| summary["page_size"][axis].as_u64().unwrap() as usize);
    let texels = read("lightmap.bin");
    assert_eq!(texels.len(), 4 * width * height);

    // Red is the lowest nine bits, and the exponent the highest five.
    let red = |word: u32| (word & 511) as f32 * 2f32.powi((word >> 27) as i32 - 24);
    let brightest = texels.as_chunks().0.iter().map(|&bytes| red(u32::from_le_bytes(bytes))).fold(0.0, f32::max);
    assert!((brightest - 0.5).abs() < 0.005, "{brightest}");
    assert_eq!(read("points.bin").len(), 8 * 12);
    assert!(summary["probe_bounds"][1][0].as_f64().unwrap() > 1.0);

    let error = finish(&mut sandbox.command("export square.obj --for godot -o light"), 1).1;
    assert!(error.contains("square.obj") && error.contains("bake it first"), "{error}");
}
