//! Tiles leave no mark, whichever process bakes them and however few fit in memory.

use rustc_hash::FxHashSet;

use super::*;

fn go_on(_: Progress) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

/// A hall whose floor and ceiling are one mesh of many squares, under lamps that are far apart. Posts cut the squares.
fn hall() -> Scene {
    let mut scene = Scene::default();
    scene.add(grey(0.6), |mesh| {
        for square in 0..4 * 40 {
            let corner = vec3((square / 4) as f32, 0.0, (square % 4) as f32);
            mesh.add_quad(corner, Vec3::Z, Vec3::X);
            mesh.add_quad(corner + 2.0 * Vec3::Y, Vec3::X, Vec3::Z);
        }
    });
    scene.add(grey(0.6), |mesh| {
        for x in (1..40).map(|x| x as f32) {
            mesh.add_box(vec3(x - 0.13, 0.0, 3.3), vec3(x + 0.21, 2.0, 3.6), false);
        }
    });
    let lamp = |x: f32| Light::new(LightKind::Point { position: vec3(x, 1.2, 1.0) }, 5.0);
    scene.lights = [3.0, 17.0, 31.0].map(lamp).into();
    scene
}

#[test]
fn light_runs_on_from_one_tile_into_the_next_with_no_step_and_no_crack() {
    for keep_scene in [false, true] {
        let baked = with_baker(|baker| baker.bake(&hall(), &BakeOptions { keep_scene, ..in_tiles() }).unwrap());
        assert!(baked.report.tiles >= 3, "{}", baked.report.tiles);
        let meter = Meter::new(&baked.scene);
        let step = |index: u32| {
            let (x, z) = ((1 + index % 39) as f32, 0.2 + 2.6 * r2(index).y);
            meter.at(x - 1e-3, z) / meter.at(x + 1e-3, z) - 1.0
        };
        let (_, worst) = mean_and_worst((0..39 * 12).map(step));
        assert!(worst < 0.01, "{worst}");

        // A T-junction would leave an edge with no twin. Only the rims of the floor and the ceiling have such edges.
        let mesh = &baked.scene.meshes[0];
        let corners = mesh
            .triangles
            .iter()
            .map(|&triangle| mesh.corners(triangle).map(|corner| corner.to_array().map(f32::to_bits)));
        let edges: FxHashSet<_> = corners.flat_map(|[a, b, c]| [[a, b], [b, c], [c, a]]).collect();
        for &[from, to] in edges.iter().filter(|&&[from, to]| !edges.contains(&[to, from])) {
            let [from, to] = [from, to].map(|bits| Vec3::from(bits.map(f32::from_bits)));
            let middle = from.midpoint(to);
            assert!(
                middle.x.min(middle.z) < 1e-4 || middle.x > 39.9999 || middle.z > 3.9999,
                "an open edge at {middle}"
            );
        }
    }
}

#[test]
fn shards_in_any_order_and_twice_over_give_the_bits_of_one_bake() {
    let (cache, scene) = (tempfile::tempdir().unwrap(), street(8));
    let options = BakeOptions { cache: Some(cache.path().into()), ..in_tiles() };
    Gpu::test(|gpu| {
        for index in [2, 0, 2] {
            let shard = Shard { index, count: 3 };
            Baker::new(gpu).unwrap().bake_shard(&scene, &options, shard, &mut Monitor::new(&mut go_on)).unwrap();
        }
        let last = Baker::new(gpu).unwrap().bake(&scene, &options).unwrap();
        let reused = stage(&last, "form-factors").reused_fraction;
        assert!(stage(&last, "atlas").reused && (0.4..0.9).contains(&reused), "{reused}");
        assert!(last.scene.lightmap == Baker::new(gpu).unwrap().bake(&scene, &in_tiles()).unwrap().scene.lightmap);
    });
}

#[test]
fn a_bake_that_was_stopped_goes_on_from_its_last_wave() {
    let (cache, scene) = (tempfile::tempdir().unwrap(), street(16));
    let plain = BakeOptions { texel_size: Some(0.05), hemicube_size: Some(8), ..draft() };
    let options = BakeOptions { cache: Some(cache.path().into()), ..plain.clone() };
    let has_rows = || {
        let mut files = std::fs::read_dir(cache.path().join("tiles")).into_iter().flatten();
        files.any(|file| file.unwrap().file_name().to_string_lossy().starts_with("rows-label"))
    };
    let stop = |_| if has_rows() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    let stopped = with_baker(|baker| {
        baker.most_wave_texels = 320_000;
        baker.bake_with_progress(&scene, &options, stop)
    });
    assert!(matches!(stopped, Err(Error::Interrupted)));
    let resumed = with_baker(|baker| baker.bake(&scene, &options).unwrap());
    let reused = stage(&resumed, "form-factors").reused_fraction;
    assert!((0.2..0.9).contains(&reused), "{reused}");
    assert!(resumed.scene.lightmap == bake(&scene, &plain).lightmap);
}

#[test]
fn a_larger_wave_takes_fewer_runs_to_the_same_bits() {
    let [one_by_one, together] = [1, u64::MAX].map(|most_wave_texels| {
        with_baker(|baker| {
            baker.most_wave_texels = most_wave_texels;
            baker.bake(&street(8), &in_tiles()).unwrap()
        })
    });
    assert!(together.report.tiles > 1 && together.scene.lightmap == one_by_one.scene.lightmap);
    assert!(stage(&together, "form-factors").kernel_runs < stage(&one_by_one, "form-factors").kernel_runs);
}

/// All tests share one process, so `memory` cannot be what limits the blocks here.
#[test]
fn a_solve_in_several_blocks_ends_where_one_does() {
    let scene = street(8);
    let options = BakeOptions { residual: Some(3e-4), ..in_tiles() };
    let whole = with_baker(|baker| baker.bake(&scene, &options).unwrap());
    let in_blocks = with_baker(|baker| {
        baker.most_block_bytes = Some(1);
        baker.bake(&scene, &options).unwrap()
    });
    assert!(whole.report.tiles > 1 && in_blocks.report.sweeps > 2 * whole.report.sweeps);
    let error = worst_room(&in_blocks.scene, &whole.scene, 8);
    assert!(error < 0.005, "{error}");
}

#[test]
fn a_far_lamp_still_shines_through_a_row_of_doorways() {
    let mut scene = street(12);
    let far = Light::new(LightKind::Point { position: vec3(1.0, 1.3, 2.0) }, 2000.0);
    // These are nearer to every tile, so the far one is traced only where it may reach.
    let dim = |room: u32| Light::new(LightKind::Point { position: middle_of(room) }, 1e-6);
    scene.lights = (1..12).map(dim).chain([far]).collect();
    let baked = bake(&scene, &in_tiles());
    let mut lamps_alone = baked.clone();
    lamps_alone.lightmap.as_mut().unwrap().indirect.irradiance.fill(Vec3::ZERO);
    let meter = Meter::new(&lamps_alone);
    let on_end_wall = |z: f32| meter.along(vec3(47.9, 1.3, z), Vec3::X).unwrap().2.x;
    let expected = 2000.0 / 47f32.powi(2);
    let [lit, shaded] = [2.0, 0.5].map(|z| on_end_wall(z) / expected);
    assert!((lit - 1.0).abs() < 0.01 && shaded < 1e-3, "{lit} {shaded}");
}

#[test]
fn crates_that_pass_through_each_other_are_not_cut_without_end() {
    let mut scene = ground(grey(0.5));
    for number in 0..100 {
        let index = scene.add(grey(0.5), |mesh| mesh.add_box(vec3(-0.3, 0.0, -0.3), vec3(0.3, 0.6, 0.3), false));
        scene.meshes[index] =
            moved(&scene, |point| point, Quat::from_rotation_y(TAU * r2(number).x)).meshes.remove(index);
    }
    let faces: usize = with_tiles(&scene, 30e3, |tiles| {
        tiles.indices().map(|index| tiles.atlas(index).unwrap().surfaces.faces.len()).sum()
    });
    // Cut along every contact, they would have hundreds of thousands.
    assert!(faces < 60_000, "{faces}");
}
