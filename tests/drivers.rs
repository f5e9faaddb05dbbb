//! Other Vulkan drivers. `tools/check-drivers` fetches them, names their manifests, and runs this.

mod common;

use common::Sandbox;
use rugose::image;
use serde_json::Value;

/// Each with whether it is tessellated. SwiftShader then draws shells, which are finer than patches in so small a picture.
const SCENES: [(&str, bool); 7] = [
    ("cornell --quality draft", false),
    ("bricks --lighting direct --technique cone-step", false),
    ("bricks --lighting direct --technique shell --shadow-size 512", false),
    // At this size some patches are cut and some are whole.
    ("bricks --lighting direct --technique tessellation --environment daylight --shadow-size 512", true),
    // Its bake walks deep trees through glass and mirrors. Its five traced materials would take minutes to compile.
    ("showcase --quality draft --shadow-size 512 --reflections probes", true),
    ("valley --lighting direct --shadow-size 512", false),
    // Without its quirks, the newer lavapipe queries rays. The others walk our own trees.
    ("mirror.obj --environment daylight --shadow-size 512 --eye 0.3,1,2.5 --target 0,0.8,-1", false),
];

/// A red floor and a fin that stands on it, before a mirror that fills most of the view.
const MIRROR_OBJ: &str = "mtllib mirror.mtl
v -2 0 -1\nv 2 0 -1\nv 2 3 -1\nv -2 3 -1\nv -2 0 9\nv 2 0 9\nv -1 0 4\nv 1 0 4\nv 0 3 4
usemtl mirror\nf 1 2 3 4
usemtl red\nf 5 6 2 1\nf 9 8 7
";
const MIRROR_MTL: &str = "newmtl mirror\nKd 1 1 1\nPm 1\nPr 0\nnewmtl red\nKd 0.8 0.1 0.1\n";

/// With no `driver`, the system's.
fn run(sandbox: &Sandbox, driver: Option<&str>, arguments: &str) -> Vec<u8> {
    let mut command = sandbox.command(arguments);
    if let Some(name) = driver {
        let manifest = std::env::var(name).unwrap_or_else(|_| panic!("{name} is not set; run tools/check-drivers"));
        command.env("VK_ICD_FILENAMES", manifest).env("RADV_FORCE_FAMILY", "navi21");
    }
    let done = command.output().unwrap();
    assert!(done.status.success(), "{driver:?}, {arguments}: {}", String::from_utf8_lossy(&done.stderr));
    done.stdout
}

#[test]
fn every_driver_draws_and_bakes_alike_with_and_without_its_quirks() {
    let sandbox = Sandbox::new();
    std::fs::write(sandbox.path("mirror.obj"), MIRROR_OBJ).unwrap();
    std::fs::write(sandbox.path("mirror.mtl"), MIRROR_MTL).unwrap();
    for (scene, is_tessellated) in SCENES {
        let draw = |driver, flags: &str| {
            run(&sandbox, driver, &format!("render {scene} -o picture.exr --size 192x128 --anisotropy 1 {flags}"));
            // Drivers choose mip levels a little differently, so single pixels may differ.
            image::imageops::resize(
                &image::open(sandbox.path("picture.exr")).unwrap().into_rgb32f(),
                48,
                32,
                image::imageops::Triangle,
            )
        };
        let wanted = draw(None, "");
        for (driver, flags) in
            [("SWIFTSHADER", "--validate"), ("LAVAPIPE", "--validate"), ("LAVAPIPE", "--validate --quirks none")]
        {
            let apart: f32 = draw(Some(driver), flags).iter().zip(wanted.iter()).map(|(a, b)| (a - b).abs()).sum();
            let fraction = apart / wanted.iter().sum::<f32>();
            println!("{scene}, {driver} {flags}: {fraction}");
            let most = if is_tessellated && driver == "SWIFTSHADER" { 0.1 } else { 0.03 };
            assert!(fraction < most, "{scene}, {driver} {flags}: {fraction}");
        }
    }
}

#[test]
fn on_navi21_no_shader_spills_and_each_fills_a_simd_eight_times() {
    let stats: Value = serde_json::from_slice(&run(&Sandbox::new(), Some("RADV"), "shader-stats --json")).unwrap();
    let (pipelines, mut faults) = (stats["pipelines"].as_array().unwrap(), Vec::new());
    for pipeline in pipelines {
        for shader in pipeline["shaders"].as_array().unwrap() {
            let [spills, scratch, waves] =
                ["spills", "scratch_bytes", "occupancy"].map(|key| shader[key].as_f64().unwrap());
            if spills > 0.0 || scratch > 0.0 || waves < 8.0 {
                faults.push(format!(
                    "{}, {}: {spills} spills, {scratch} bytes, {waves} waves",
                    pipeline["name"], shader["stages"]
                ));
            }
        }
    }
    assert!(pipelines.len() > 60 && faults.is_empty(), "{}", faults.join("\n"));
}
