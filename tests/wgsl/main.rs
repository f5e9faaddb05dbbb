//! Runs the shader library's WGSL through wgpu, on the maps that Rugose exports, and holds it to Rugose's own picture.

#[path = "../common/mod.rs"]
mod common;
mod device;

use std::f32::consts::TAU;

use common::Sandbox;
use device::{Device, SIZE};
use rugose::glam::{Vec2, Vec4, Vec4Swizzles};
use rugose::image::{self, ImageBuffer, Luma};

const TEXELS: u32 = 512;
const EYE: &str = "2.1,2.0,2.8";
const SQUARE: &str = "v -2 0 2\nv 2 0 2\nv 2 0 -2\nv -2 0 -2\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3 4/4\n";

/// How each technique is called.
const CALLS: [(&str, &str); 8] = [
    ("bump", "ReliefHit(entry.uv, vec3f(0.0))"),
    ("parallax", "reliefParallax(relief, entry)"),
    ("parallax-limited", "reliefParallaxLimited(relief, entry)"),
    ("parallax-occlusion", "reliefParallaxOcclusion(inEqualSteps(relief), entry)"),
    ("relief", "reliefMapping(inEqualSteps(relief), entry)"),
    ("cone-step", "reliefConeStep(onWholeLevel(relief), entry)"),
    (
        "distance-field",
        "reliefDistanceField(onWholeLevel(relief), entry, vec3f(textureDimensions(distances, u32(round(relief.level)))))",
    ),
    ("shell", "throughPrism(relief, entry)"),
];

/// A square with hills, and what a picture of it shows.
struct Ground {
    sandbox: Sandbox,
    device: Device,
    fov: f32,
    depth: f32,
    is_layered: bool,
}

fn run(sandbox: &Sandbox, arguments: &str) -> String {
    let done = sandbox.command(arguments).output().unwrap();
    assert!(done.status.success(), "{arguments}: {}", String::from_utf8_lossy(&done.stderr));
    String::from_utf8(done.stdout).unwrap()
}

impl Ground {
    fn new(fov: f32, depth: f32, is_layered: bool) -> Self {
        let sandbox = Sandbox::new();
        // They reach both 0 and 1, so that Rugose has no need to stretch them.
        let height = |x, y| {
            let wave = |across: u32, down: u32| (TAU * (across * x + down * y) as f32 / TEXELS as f32).sin();
            Luma([(65535.0 * (0.5 + 0.34 * wave(19, 9) + 0.2 * wave(11, TEXELS - 27))) as u16])
        };
        ImageBuffer::from_fn(TEXELS, TEXELS, height).save(sandbox.path("heights.png")).unwrap();
        std::fs::write(sandbox.path("square.obj"), SQUARE).unwrap();
        let relief = format!("height_map = 'heights.png'\nheight_scale = {depth}\n");
        let mut scene = format!("version = 1\nmodel = 'square.obj'\n[materials.'*']\n{relief}");
        if is_layered {
            scene += &format!("hide_repeats = true\n[[materials.'*'.layers]]\n{relief}repeat = 2\nweight = 0.45\n");
        }
        std::fs::write(sandbox.path("ground.toml"), scene).unwrap();

        let [cones, distances] = ["cone", "distance"].map(|kind| {
            run(&sandbox, &format!("maps {kind} heights.png -o map.ktx2"));
            std::fs::read(sandbox.path("map.ktx2")).unwrap()
        });
        Self { device: Device::new(&cones, &distances), sandbox, fov, depth, is_layered }
    }

    fn by_rugose(&self, technique: &str, aov: &str) -> Vec<Vec4> {
        let view = format!("--size {SIZE}x{SIZE} --samples 1 --eye {EYE} --target 0,0,0 --fov {}", self.fov);
        run(&self.sandbox, &format!("render ground.toml -o picture.exr --technique {technique} --aov {aov} {view}"));
        bytemuck::pod_collect_to_vec(image::open(self.sandbox.path("picture.exr")).unwrap().into_rgba32f().as_raw())
    }

    fn by_wgpu(&self, technique: &str) -> Vec<Vec4> {
        let Self { fov, depth, .. } = self;
        let (flags, material) = match self.is_layered {
            true => ("--layers --hide-repeats", include_str!("layered.wgsl")),
            false => ("", include_str!("plain.wgsl")),
        };
        let call = CALLS.iter().find(|(name, _)| *name == technique).unwrap().1;
        let parts: [&str; 6] = [
            &run(&self.sandbox, &format!("shader {technique} --language wgsl {flags}")),
            include_str!("ground.wgsl"),
            material,
            if technique == "shell" { include_str!("shell.wgsl") } else { "" },
            &format!("fn technique(relief: Relief, entry: ReliefEntry) -> ReliefHit {{ return {call}; }}"),
            &format!("const EYE = vec3f({EYE}); const FOV = {fov:?}; const SIZE = {SIZE}.0; const DEPTH = {depth:?};"),
        ];
        self.device.draw(&parts.join("\n"))
    }

    /// Holds 99 pixels in 100 to Rugose's texture coordinates, within so many texels. A ray that grazes a crest may fall
    /// either side of it.
    fn check(&self, technique: &str, texels: f32) -> Vec<Vec4> {
        let found = self.by_wgpu(technique);
        let apart = |(found, wanted): (&Vec4, Vec4)| TEXELS as f32 * found.xy().distance(wanted.xy());
        let on_square = found.iter().zip(self.by_rugose(technique, "uv")).filter(|(_, wanted)| wanted.w > 0.0);
        let error = worst_hundredth(on_square.map(apart));
        assert!(error < texels, "{technique}: {error} texels");
        found
    }
}

fn worst_hundredth(errors: impl Iterator<Item = f32>) -> f32 {
    let mut errors: Vec<_> = errors.collect();
    errors.sort_by(f32::total_cmp);
    errors[errors.len() * 99 / 100]
}

#[test]
fn every_technique_finds_the_points_and_the_normals_that_rugose_does() {
    let ground = Ground::new(5.0, 0.05, false);
    for (technique, _) in CALLS {
        let found = ground.check(technique, 0.25);
        let apart = |(found, wanted): (&Vec4, Vec4)| found.zw().distance(Vec2::new(wanted.x, wanted.z));
        let error = worst_hundredth(found.iter().zip(ground.by_rugose(technique, "normal")).map(apart));
        assert!(error < 0.05, "{technique}: normals are {error} apart");
    }
}

#[test]
fn the_exported_mip_levels_lead_to_the_same_points_from_afar() {
    // A pixel spans two to four texels.
    let ground = Ground::new(26.0, 0.1, false);
    for technique in ["cone-step", "distance-field"] {
        ground.check(technique, 0.5);
    }
}

#[test]
fn layers_and_hexagons_make_the_same_surface() {
    let ground = Ground::new(3.0, 0.03, true);
    for technique in ["relief", "cone-step"] {
        ground.check(technique, 0.25);
    }
}
