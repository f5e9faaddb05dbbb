//! `rugose bake`, and `export`.

use std::fs;
use std::process::Command;

use serde_json::Value;

use crate::common::Sandbox;
use crate::{SQUARE, finish, json, succeed, with_square_and_heights};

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
