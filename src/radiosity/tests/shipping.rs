//! Small files: full pages, a budget of them, and compression.

use glam::Vec4Swizzles;
use rustc_hash::FxHashMap;

use super::*;
use crate::scene::{Environment, LightMode};

/// Crates of many sizes, and triangular sails that would each fill only half a rectangle.
fn harbour() -> Scene {
    let mut scene = Scene { sky: vec3(0.1, 0.15, 0.3), ..ground(grey(0.5)) };
    let lamp = Light::new(LightKind::Point { position: vec3(-0.3, 1.1, 0.6) }, 2.0);
    scene.lights.push(Light { color: vec3(1.0, 0.6, 0.3), ..lamp });
    for index in 0..12 {
        let corner = vec3(0.45 * (index % 4) as f32 - 0.9, 0.0, 0.6 * (index / 4) as f32 - 0.9);
        let size = 0.1 + 0.25 * r2(index);
        scene.add(grey(0.7), |mesh| mesh.add_box(corner, corner + size.extend(0.2), false));
        scene.add(grey(0.8), |mesh| {
            mesh.add_quad(corner + vec3(0.0, 0.4, 0.3), 0.4 * Vec3::X, (0.2 + size.y) * Vec3::Y);
            mesh.triangles.pop();
        });
    }
    scene
}

fn compressed() -> BakeOptions {
    BakeOptions { texel_size: Some(0.02), keep_scene: true, compress: true, probes: true, ..draft() }
}

fn view() -> Camera {
    Camera::new(vec3(0.8, 1.6, 2.4), Vec3::ZERO, 40.0)
}

fn as_shipped() -> RenderOptions {
    RenderOptions { as_shipped: true, ..RenderOptions::default() }
}

/// The corners of each front face in the lightmap, in texels, after the number of its mesh.
fn faces(baked: &Scene) -> impl Iterator<Item = (usize, [Vec2; 3])> {
    let size = baked.lightmap.as_ref().unwrap().size.as_vec2();
    baked.meshes.iter().enumerate().flat_map(move |(number, mesh)| {
        let corner = move |vertex: u32| mesh.lightmap_uvs[vertex as usize].xy() * size;
        mesh.triangles.iter().map(move |triangle| (number, triangle.map(corner)))
    })
}

#[test]
fn a_budget_of_pages_is_met_and_filled() {
    with_baker(|baker| {
        for (keep_scene, most) in [(true, 1), (true, 3), (false, 2)] {
            let options = BakeOptions {
                keep_scene,
                page_size: Some(128),
                max_pages: Some(most),
                texel_size: Some(0.008),
                ..draft()
            };
            let baked = baker.bake(&harbour(), &options).unwrap().scene;
            let pages = baked.lightmap.as_ref().unwrap().pages().count;
            let covered: f32 = faces(&baked).map(|(_, [a, b, c])| (b - a).perp_dot(c - a).abs() / 2.0).sum();
            let fill = covered / (most * 128 * 128) as f32;
            assert!(pages <= most && fill > 0.4, "{pages} of {most} pages, filled to {fill}");
        }
    });
}

#[test]
fn a_moulding_round_a_room_takes_no_more_than_its_four_sides() {
    let mut scene = Scene { sky: Vec3::ONE, ..Scene::default() };
    scene.add(grey(0.5), |mesh| {
        let corners = [vec3(1.0, 0.0, 1.0), vec3(1.0, 0.0, -1.0), vec3(-1.0, 0.0, -1.0), vec3(-1.0, 0.0, 1.0)];
        for (start, end) in (0..4).map(|side| (corners[side], corners[(side + 1) % 4])) {
            mesh.add_quad(start, end - start, -0.04 * start);
            let first = mesh.positions.len() - 4;
            mesh.positions[first..].copy_from_slice(&[start, end, 0.96 * end, 0.96 * start]);
            mesh.normals[first..].fill(Vec3::Y);
        }
    });
    let baked = bake(&scene, &BakeOptions { keep_scene: true, texel_size: Some(0.02), ..draft() });
    let size = baked.lightmap.unwrap().size;
    assert!(size.element_product() < 100 * 100 / 4, "{size}");
}

#[test]
fn the_backs_of_a_narrow_corridor_and_of_a_lone_sheet_keep_their_own_light() {
    let sheets = Material { double_sided: true, ..grey(0.0) };
    let mut corridor = Scene { sky: Vec3::ONE, ..Scene::default() };
    corridor.add(sheets.clone(), |mesh| mesh.add_box(vec3(-0.75, 0.0, -6.0), vec3(0.75, 2.5, 6.0), false));
    corridor.lights.push(Light::new(LightKind::Point { position: Vec3::Y }, 0.2));
    let mut sheet = Scene::default();
    sheet.add(sheets, |mesh| mesh.add_quad(vec3(0.75, 0.0, -1.0), 2.0 * Vec3::Y, 2.0 * Vec3::Z));
    sheet.lights = corridor.lights.clone();
    for scene in [corridor, sheet] {
        let baked = bake(&scene, &BakeOptions { keep_scene: true, texel_size: Some(0.05), ..draft() });
        let found = Meter::new(&baked).along(Vec3::Y, Vec3::X).unwrap().2.x;
        assert!((found / (0.2 / 0.75f32.powi(2)) - 1.0).abs() < 0.1, "{found}");
    }
}

#[test]
fn no_block_of_a_compressed_page_is_read_by_two_meshes() {
    for keep_scene in [true, false] {
        let baked = bake(&harbour(), &BakeOptions { keep_scene, probes: false, ..compressed() });
        let size = baked.lightmap.as_ref().unwrap().size;
        let mut readers = FxHashMap::default();
        for (mesh, corners) in faces(&baked) {
            let inside = (0..200).map(r2).map(|at| if at.element_sum() > 1.0 { 1.0 - at } else { at });
            let read = inside.flat_map(|weights| bilinear(size, blend(corners, weights))).filter(|tap| tap.1 > 0.01);
            for block in read.map(|(texel, _)| UVec2::new(texel % size.x, texel / size.x) / 4) {
                assert_eq!(*readers.entry(block).or_insert(mesh), mesh, "at block {block}");
            }
        }
    }
}

#[test]
fn a_compressed_file_is_small_and_holds_all_the_light() {
    let mut scene = Scene { environment: Some(Environment::daylight(30.0, 40.0)), ..harbour() };
    let mixed = Light::new(LightKind::Point { position: vec3(0.7, 0.8, 0.9) }, 1.0);
    scene.lights.push(Light { mode: LightMode::Mixed, group: "lamp".into(), ..mixed });
    let folder = tempfile::tempdir().unwrap();
    Gpu::test(|gpu| {
        let mut baker = Baker::new(gpu).unwrap();
        let mut bake_to = |name: &str, scene: &Scene, compress: bool| {
            let baked = baker.bake(scene, &BakeOptions { compress, ..compressed() }).unwrap();
            let path = baked.save(folder.path().join(name)).unwrap().remove(0);
            (Scene::load(&path).unwrap(), path.metadata().unwrap().len())
        };
        let (plain, plain_bytes) = bake_to("plain.glb", &scene, false);
        let (small, small_bytes) = bake_to("small.glb", &scene, true);
        assert!(small.warnings.is_empty() && small.light_groups() == plain.light_groups());
        assert!(3 * small_bytes < 2 * plain_bytes, "{small_bytes} of {plain_bytes}");

        let [found, wanted] = [&small, &plain].map(|scene| picture(gpu, scene, &view(), as_shipped()));
        assert!(difference(&found, &wanted) < 0.015, "{}", difference(&found, &wanted));
        let [found, wanted] = [&small, &plain].map(|scene| {
            let probes = scene.lightmap.as_ref().unwrap().probes.as_ref().unwrap();
            crate::scene::probes::irradiance(&probes.at(vec3(0.2, 0.6, 0.7), |_| Vec3::ONE), Vec3::Z)
        });
        assert!(found.abs_diff_eq(wanted, 0.02 * wanted.min_element()), "{found} for {wanted}");

        // The earlier light does not stay behind in a second bake.
        let (_, again_bytes) = bake_to("again.glb", &small, true);
        assert!(again_bytes < small_bytes + small_bytes / 20, "{again_bytes} after {small_bytes}");
    });
}

/// Like the others in that folder, it is never made again. It is integrations/level/court.toml, kept and compressed.
fn version_3() -> std::path::PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/baked-3.glb")
}

#[test]
fn a_version_3_file_opens_whole() {
    let scene = Scene::load(version_3()).unwrap();
    let lightmap = scene.lightmap.as_ref().unwrap();
    assert!(scene.warnings.is_empty() && lightmap.pages().count > 1 && lightmap.probes.is_some());
    assert_eq!(scene.light_groups(), ["lamp", "sky", "sun"]);
    let channels = Vec::from_iter(scene.lights.iter().map(|light| light.mask_channel));
    assert_eq!(channels, [Some(0), Some(2), Some(1), None]);
    assert!(lightmap.shadow_mask.iter().any(|texel| texel[0] == 255));
    // Far from the wall, an upward face has most of the sky. The sun is mixed, and so not in the lightmap.
    assert!((Meter::new(&scene).at(-3.5, 3.5) / (0.2 * PI) - 1.0).abs() < 0.1);
}

#[test]
fn a_damaged_image_of_the_light_is_named() {
    let (whole, folder) = (std::fs::read(version_3()).unwrap(), tempfile::tempdir().unwrap());
    let starts: Vec<_> = (0..whole.len()).filter(|&at| whole[at..].starts_with(b"\xabKTX 20")).collect();
    assert!(starts.len() > 10);
    for start in starts {
        /// Where a KTX2 file has the top byte of its width.
        const WIDTH: usize = 23;
        let mut bytes = whole.clone();
        bytes[start + WIDTH] = 0x7f;
        std::fs::write(folder.path().join("a.glb"), bytes).unwrap();
        let error = Scene::load(folder.path().join("a.glb")).unwrap_err().to_string();
        assert!(error.contains("a.glb") && error.contains("the image `rugose "), "{error}");
    }
}
