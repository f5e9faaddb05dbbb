//! Sky light where it is hard: through windows, under eaves, and on vast grounds.

use super::*;
use crate::scene::{Environment, Shape};

/// A room with a square window, on a ground.
fn house(ground_width: f32, window: f32) -> Scene {
    let mut scene = Scene { sky: Vec3::ONE, ..moved(&ground(grey(0.3)), |at| at * ground_width / 2.0, Quat::IDENTITY) };
    let (aside, sill, lintel) = (window / 2.0, 1.6 - window / 2.0, 1.6 + window / 2.0);
    let boxes = [
        [-2.1, 2.8, -2.1, 2.1, 2.9, 2.1],
        [-2.1, 0.0, -2.1, -2.0, 2.8, 2.1],
        [2.0, 0.0, -2.1, 2.1, 2.8, 2.1],
        [-2.0, 0.0, 2.0, 2.0, 2.8, 2.1],
        [-2.0, 0.0, -2.1, -aside, 2.8, -2.0],
        [aside, 0.0, -2.1, 2.0, 2.8, -2.0],
        [-aside, 0.0, -2.1, aside, sill, -2.0],
        [-aside, lintel, -2.1, aside, 2.8, -2.0],
    ];
    scene.add(grey(0.6), |mesh| {
        boxes.iter().for_each(|ends| mesh.add_box(Vec3::from_slice(ends), Vec3::from_slice(&ends[3..]), false))
    });
    scene
}

#[test]
fn a_house_on_a_vast_ground_matches_a_path_tracer_indoors_and_out() {
    let scene = house(2000.0, 1.4);
    let baked = with_baker(|baker| baker.bake(&scene, &BakeOptions::default()).unwrap());
    assert!(baked.report.texel_size < 0.08 && baked.report.atlas_size[0] < 1300, "{:?}", baked.report);
    let meter = Meter::new(&baked.scene);
    // Across the floor, and outside, where texels grow.
    let places = (0..60).map(|step| 0.006 * (step * step) as f32 - 1.9).filter(|x| !(1.9..2.2).contains(x));
    let readings = places.map(|x| meter.along(vec3(x, 1.0, 0.0), Vec3::NEG_Y).unwrap());
    let (mean, worst) = mean_and_worst(PathTracer::new(&scene).errors(readings, 60_000).into_iter());
    assert!(mean < 0.015 && worst < 0.06, "{mean} {worst}");
}

#[test]
fn a_room_that_the_sky_lights_through_a_window_has_no_blotches_at_draft() {
    let scene = house(20.0, 0.7);
    let baked = bake(&scene, &draft());
    let meter = Meter::new(&baked);
    let indoors = meter.around(vec3(0.3, 1.0, 0.5), 100).filter(|seen| seen.0.z > -2.001);
    let (mean, _) = mean_and_worst(PathTracer::new(&scene).errors(indoors, 150_000).into_iter());
    assert!(mean < 0.05, "{mean}");
}

#[test]
fn the_sky_through_a_small_window_gives_its_closed_form() {
    let mut scene = house(20.0, 0.4);
    scene.materials.iter_mut().for_each(|material| material.base_color = glam::Vec4::W);
    let baked = bake(&scene, &BakeOptions::default());
    let meter = Meter::new(&baked);
    let error = |at: Vec2| {
        let point = vec3(2.0 * at.x - 1.0, 0.0, 2.0 * at.y - 0.5);
        let through = |on_window: Vec2| {
            let way = (0.4 * on_window + Vec2::new(-0.2, 1.4)).extend(-2.0) - point;
            let outer = point + way * (1.0 - 0.1 / way.z);
            f32::from(outer.x.abs() < 0.2 && outer.y < 1.8) * way.y * -way.z / way.length_squared().powi(2)
        };
        meter.at(point.x, point.z) / (0.16 * (0..4000).map(r2).map(through).sum::<f32>() / 4000.0) - 1.0
    };
    let (mean, _) = mean_and_worst((0..200).map(r2).map(error));
    assert!(mean < 0.02, "{mean}");
}

#[test]
fn a_narrow_eave_shades_the_wall_beneath_it_evenly() {
    let mut scene = Scene { sky: Vec3::ONE, ..ground(grey(0.0)) };
    // Laid on its back: the ground is the wall, and the eave stands on it.
    scene.add(grey(0.0), |mesh| mesh.add_box(vec3(-2.0, 0.0, -0.1), vec3(2.0, 0.05, 0.0), false));
    let baked = bake(&scene, &BakeOptions { texel_size: Some(0.0125), ..BakeOptions::default() });
    let meter = Meter::new(&baked);
    let error = |at: Vec2| meter.at(at.x, at.y) / (PI * (1.0 + at.y / at.y.hypot(0.05)) / 2.0) - 1.0;
    let places = (0..500).map(|index| r2(index) * Vec2::new(1.6, 0.2) + Vec2::new(-0.8, 0.03));
    let (_, worst) = mean_and_worst(places.map(error));
    assert!(worst < 0.04, "{worst}");
}

/// Brighter overhead, red toward +X, blue toward +Z, and with a low sun.
fn coloured_sky() -> Environment {
    let to_sun = vec3(-0.6, 0.35, 0.72).normalize();
    let sky = |d: Vec3| vec3(1.0 + 0.9 * d.x, 1.0, 1.0 + 0.9 * d.z) * if d.y > 0.0 { 0.6 } else { 0.1 };
    Environment::from_fn(|d| if d.dot(to_sun) > 0.9999 { Vec3::splat(6000.0) } else { sky(d) })
}

#[test]
fn an_environment_lights_a_ball_as_its_sum_says_and_turns_without_new_hemicubes() {
    let mut scene = Scene { meshes: vec![Shape::Sphere.mesh()], materials: vec![grey(0.5)], ..Scene::default() };
    with_baker(|baker| {
        for (turns, rotation) in [0.0, 70.0].into_iter().enumerate() {
            let environment =
                scene.environment.insert(Environment { rotation, intensity: 2.0, ..coloured_sky() }).clone();
            let baked = baker.bake(&scene, &draft()).unwrap();
            assert_eq!(baked.report.stages[1].reused, turns > 0);
            let meter = Meter::new(&baked.scene);
            let error = |index: u32| {
                let outward = (r2(index) - 0.5).extend(r2(7 * index).x - 0.5).normalize();
                let (_, _, irradiance) = meter.along(2.0 * outward, -outward).unwrap();
                (irradiance - environment.irradiance(outward)).length() / environment.irradiance(outward).length()
            };
            let (mean, worst) = mean_and_worst((1..60).map(error));
            assert!(mean < 0.02 && worst < 0.1, "{mean} {worst}");
        }
    });
}

#[test]
fn a_window_shows_a_room_only_its_own_part_of_the_sky() {
    let floor_under = |sky: fn(Vec3) -> f32| {
        let scene = Scene { environment: Some(Environment::from_fn(|d| Vec3::splat(sky(d)))), ..house(20.0, 0.7) };
        let mut scene = Scene { sky: Vec3::ZERO, ..scene };
        scene.materials.iter_mut().for_each(|material| material.base_color = glam::Vec4::W);
        Meter::new(&bake(&scene, &draft())).at(0.0, -0.3)
    };
    let [all, before, behind] =
        [|_| 1.0, |d: Vec3| f32::from(d.z < 0.0), |d: Vec3| f32::from(d.z > 0.0)].map(floor_under);
    assert!(all > 0.0 && (before / all - 1.0).abs() < 0.02 && behind < 0.02 * all, "{all} {before} {behind}");
}

#[test]
fn a_baked_file_carries_its_environment() {
    let environment = Environment { rotation: 40.0, intensity: 3.0, ..coloured_sky() };
    let (scene, folder) =
        (Scene { environment: Some(environment.clone()), ..ground(grey(0.5)) }, tempfile::tempdir().unwrap());
    let path = folder.path().join("ground.glb");
    with_baker(|baker| baker.bake(&scene, &draft()).unwrap().save(&path).unwrap());
    let loaded = Scene::load(&path).unwrap();
    let (carried, expected) =
        (loaded.environment.as_ref().unwrap().irradiance(Vec3::Z), environment.irradiance(Vec3::Z));
    assert!(carried.distance(expected) < 0.01 * expected.length(), "{carried} {expected}");
    assert_eq!((loaded.lights.len(), loaded.shining_lights().count()), (0, 1));
}
