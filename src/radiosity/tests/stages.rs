//! Resuming, repeating and stopping.

use std::time::Duration;

use super::*;

fn room() -> Scene {
    let mut scene = Scene::load("cornell").unwrap();
    scene.lights.push(Light::new(LightKind::Point { position: vec3(0.5, 1.5, 0.5) }, 0.5));
    scene
}

fn reused(baked: &Baked) -> Vec<&str> {
    baked.report.stages.iter().filter(|stage| stage.reused).map(|stage| stage.name.as_str()).collect()
}

#[test]
fn each_change_resumes_from_its_own_stage_and_gives_a_fresh_bakes_light() {
    type Change = fn(&mut Scene);
    let changes: [(Change, &[&str]); 6] = [
        (|_| (), &[]),
        (|_| (), &["atlas", "form-factors", "direct-light", "solve", "lightmap"]),
        (
            |scene| {
                (scene.materials[1].base_color.y, scene.materials[3].emission.z, scene.lights[0].color.x, scene.sky) =
                    (0.6, 40.0, 0.2, Vec3::Y)
            },
            &["atlas", "form-factors", "direct-light"],
        ),
        (|scene| scene.lights[0].kind = LightKind::Point { position: Vec3::Y }, &["atlas", "form-factors"]),
        // A whole wall is left to the hemicubes, so it needs no ray.
        (|scene| scene.materials[2].emission = Vec3::X, &["atlas", "form-factors", "direct-light"]),
        (|scene| scene.meshes[4].positions.iter_mut().for_each(|position| position.x += 0.05), &[]),
    ];
    let (folder, mut scene) = (tempfile::tempdir().unwrap(), room());
    // A solve starts from the last one, so two agree only as closely as each has converged.
    let options = BakeOptions { residual: Some(1e-5), ..draft() };
    let cached = BakeOptions { cache: Some(folder.path().join("cache")), ..options.clone() };
    Gpu::test(|gpu| {
        let mut running = Baker::new(gpu).unwrap();
        for (change, expected) in changes {
            change(&mut scene);
            let fresh = Baker::new(gpu).unwrap().bake(&scene, &options).unwrap().scene;
            let in_memory = running.bake(&scene, &options).unwrap();
            let from_files = Baker::new(gpu).unwrap().bake(&scene, &cached).unwrap();
            assert_eq!([reused(&in_memory), reused(&from_files)], [expected; 2]);
            assert!(in_memory.scene.lightmap == from_files.scene.lightmap);
            let meters = [&in_memory.scene, &fresh].map(Meter::new);
            let [found, wanted] = meters.each_ref().map(|meter| meter.around(vec3(0.0, 1.5, 0.9), 500));
            let (mean, _) = mean_and_worst(found.zip(wanted).map(|(a, b)| (a.2 - b.2).length() / b.2.length()));
            // After a change of shape, the fresh bake has a plan of its own, and so other texels and hemicubes.
            assert!(mean < if expected.is_empty() { 0.015 } else { 1e-4 }, "{mean}");
        }
    });
}

#[test]
fn every_kind_of_record_is_made_again_if_it_is_damaged_or_gone() {
    let folder = tempfile::tempdir().unwrap();
    let options = BakeOptions { cache: Some(folder.path().into()), keep_scene: true, sky_apart: true, ..draft() };
    let files = || std::fs::read_dir(folder.path().join("tiles")).unwrap().map(|entry| entry.unwrap().path());
    let is_of =
        |file: &Path, kind: &str| file.file_name().unwrap().to_str().unwrap().rsplit_once('-').unwrap().0 == kind;
    Gpu::test(|gpu| {
        let bake = || Baker::new(gpu).unwrap().bake(&room(), &options).unwrap();
        let first = bake();
        // The last solve and its images are taken away too, or most records would never be read.
        let kinds =
            ["plan", "atlas", "snapshot", "rows-label", "rows", "elements", "neighbours", "lamps-label", "lamps"];
        for (number, kind) in kinds.into_iter().chain(["places", "readers"]).enumerate() {
            let file = files().find(|file| is_of(file, kind)).unwrap();
            let mut bytes = std::fs::read(&file).unwrap();
            match number % 2 {
                0 => bytes.truncate(bytes.len() / 2),
                _ => bytes[50] ^= 1,
            }
            std::fs::write(file, bytes).unwrap();
            files()
                .filter(|file| is_of(file, "light") || is_of(file, "images"))
                .for_each(|file| std::fs::remove_file(file).unwrap());
            assert!(bake().scene.lightmap == first.scene.lightmap, "{kind}");
        }
        assert_eq!(reused(&bake()).len(), 5);
    });
}

#[test]
fn a_cache_that_cannot_be_written_costs_a_bake_nothing_and_fails_a_shard() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("tiles"), "the user's").unwrap();
    let options = BakeOptions { cache: Some(folder.path().into()), ..draft() };
    assert!(bake(&room(), &options).lightmap == bake(&room(), &draft()).lightmap);
    let shard = Shard { index: 0, count: 1 };
    let outcome = with_baker(|baker| {
        baker.bake_shard(&room(), &options, shard, &mut Monitor::new(&mut |_| ControlFlow::Continue(())))
    });
    assert!(outcome.is_err_and(|error| error.to_string().contains("tiles")));
    assert_eq!(std::fs::read(folder.path().join("tiles")).unwrap(), b"the user's");
}

#[test]
fn a_bake_stops_when_asked_at_any_stage_and_the_baker_goes_on() {
    with_baker(|baker| {
        for stage in ["atlas", "form-factors", "direct-light", "solve", "lightmap"] {
            let mut last = 0.0;
            let stopped = baker.bake_with_progress(&room(), &draft(), |progress| {
                assert!(progress.done >= std::mem::replace(&mut last, progress.done));
                if progress.stage == stage { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            });
            assert!(matches!(stopped, Err(Error::Interrupted)), "{stage}");
        }
        assert!(baker.bake(&room(), &draft()).unwrap().scene.lightmap == bake(&room(), &draft()).lightmap);
    });
}

#[test]
fn a_lightmap_past_the_limit_is_refused() {
    let error =
        with_baker(|baker| baker.bake(&room(), &BakeOptions { texel_size: Some(1e-5), ..draft() }).unwrap_err());
    assert!(error.to_string().contains("larger --texel-size"));
}

#[test]
fn an_unfolded_hemicube_shows_each_wall_on_its_side() {
    let scene = Scene::load("cornell").unwrap();
    let picture = with_baker(|baker| {
        baker.bake(&scene, &draft()).unwrap();
        baker.unfolded_hemicube(&scene, vec3(0.0, 1.5, 0.9), Vec3::NEG_Z).unwrap().unwrap()
    });
    // Looking out from the back wall, the green wall is on the left.
    let [left, right, corner] = [(30, 128), (226, 128), (10, 10)].map(|at| Vec3::from(picture[at].0));
    assert!(left.y > 2.0 * left.x && right.x > 4.0 * right.y && corner == Vec3::ZERO, "{left}, {right}");
}

#[test]
fn tables_give_the_same_bits_as_storage_buffers_and_as_texel_buffers() {
    let as_on_hardware =
        Gpu::test_with_storage_buffers(|gpu| Baker::new(gpu).unwrap().bake(&room(), &draft()).unwrap());
    assert!(as_on_hardware.scene.lightmap == bake(&room(), &draft()).lightmap);
}

#[test]
fn a_time_limit_gives_a_draft_at_least_and_the_quality_at_most() {
    let scene = street(1);
    let within =
        |seconds: u64| BakeOptions { time_limit: Some(Duration::from_secs(seconds)), ..BakeOptions::default() };
    assert!(bake(&scene, &within(0)).lightmap == bake(&scene, &draft()).lightmap);

    let cache = tempfile::tempdir().unwrap();
    let options = BakeOptions { cache: Some(cache.path().into()), ..within(1 << 40) };
    assert!(bake(&scene, &options).lightmap == bake(&scene, &BakeOptions::default()).lightmap);
    // A run with no time must not cost the cache its finer tiles.
    bake(&scene, &BakeOptions { time_limit: Some(Duration::ZERO), ..options.clone() });
    let again = with_baker(|baker| baker.bake(&scene, &options).unwrap());
    assert!(again.report.stages.iter().all(|stage| stage.reused) && again.report.hemicube_size == 24);

    let mut starts = 0;
    let cancel_the_second = |progress: Progress| {
        starts += u32::from(progress.stage == "solve" && starts == 0 || progress.stage == "atlas" && starts == 1);
        if starts == 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let cancelled = with_baker(|baker| baker.bake_with_progress(&scene, &within(1 << 40), cancel_the_second));
    assert!(matches!(cancelled, Err(Error::Interrupted)));
}

#[test]
fn settings_between_two_qualities_cost_more_than_one_and_less_than_the_other() {
    let reports = [0.06, 0.042, 0.03].map(|tolerance| {
        let options = BakeOptions { tolerance: Some(tolerance), ..draft() };
        with_baker(|baker| baker.bake(&street(1), &options).unwrap().report)
    });
    for pair in reports.windows(2) {
        assert!(pair[0].texel_size > 1.5 * pair[1].texel_size && 2 * pair[0].hemicubes < pair[1].hemicubes);
    }
}
