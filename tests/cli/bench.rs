//! `rugose bench`.

use std::fs;

use crate::common::Sandbox;
use crate::{FACING_THE_SLIDE, SQUARE, finish, json, slide, succeed, with_square_and_heights};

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
