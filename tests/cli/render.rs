//! `rugose render`, and the program with no command.

use rugose::image::{self, GenericImageView};

use crate::common::Sandbox;
use crate::{FACING_THE_SLIDE, finish, slide, succeed, with_square_and_heights};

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
