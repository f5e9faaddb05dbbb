//! `rugose maps`.

use std::fs;

use rugose::image::{self, GenericImageView};

use crate::common::Sandbox;
use crate::{finish, json, succeed, with_square_and_heights};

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
