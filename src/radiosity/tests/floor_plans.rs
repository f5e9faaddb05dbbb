//! Levels that nothing was tuned on: random floor plans against the path tracer, and what large levels need.

use rayon::prelude::*;

use super::path_tracer::Random;
use super::*;
use crate::scene::Shape;

const ROOMS: [f32; 3] = [-3.0, 0.0, 3.0];

/// A closed hall of 8 by 6 with one lamp, parted by walls that stop short or have a doorway, with furniture and steps.
fn floor_plan(seed: u64) -> Scene {
    let (mut random, mut scene) = (Random(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15)), Scene::default());
    let mut between = |low: f32, high: f32| low + (high - low) * random.next();
    let mut boxes = Vec::new();
    for x in [between(-2.2, -0.8), between(0.8, 2.2)] {
        let (thickness, opening) = (between(0.0, 0.4).powi(2) + 0.005, between(-2.5, 1.5));
        boxes.push((vec3(x, 0.0, -3.0), vec3(x + thickness, between(1.5, 3.5).min(2.6), opening)));
        if between(0.0, 1.0) < 0.6 {
            boxes.push((vec3(x, 0.0, opening + 0.9), vec3(x + thickness, 2.6, 3.0)));
            boxes.push((vec3(x, 2.0, opening), vec3(x + thickness, 2.6, opening + 0.9)));
        }
    }
    for _ in 0..5 {
        let corner = vec3(between(-3.8, 3.0), between(-0.6, 0.5).max(0.0), between(-2.8, 2.0));
        boxes.push((corner, corner + vec3(between(0.3, 1.0), between(0.05, 0.6), between(0.3, 1.0))));
    }
    let foot = between(-3.5, 2.0);
    boxes.extend([1.0, 2.0, 3.0].map(|step| (vec3(foot + 0.3 * step, 0.0, 2.0), vec3(foot + 1.5, 0.17 * step, 3.0))));
    scene.add(grey(0.7), |mesh| mesh.add_box(vec3(-4.0, 0.0, -3.0), vec3(4.0, 2.6, 3.0), true));
    scene.add(grey(0.5), |mesh| boxes.iter().for_each(|&(low, high)| mesh.add_box(low, high, false)));
    let corner = vec3([-3.6, -0.4, 2.8][seed as usize % 3], 2.55, between(-2.5, 2.0));
    scene.add(lamp(40.0), |mesh| mesh.add_quad(corner, 0.5 * Vec3::X, 0.5 * Vec3::Z));
    scene
}

#[test]
fn random_floor_plans_match_a_path_tracer_in_every_room() {
    with_baker(|baker| {
        for seed in 1..=6 {
            let scene = floor_plan(seed);
            let baked = baker.bake(&scene, &BakeOptions::default()).unwrap().scene;
            let (meter, tracer) = (Meter::new(&baked), PathTracer::new(&scene));
            let room = |x: f32| meter.around(vec3(x, 1.3, 0.3), 80).filter(move |seen| (seen.0.x - x).abs() < 2.0);
            // The lit room would hide a leak into a dark one, so each has its own total. Point by point, paths would be
            // too noisy there, at a thousandth of the light.
            for x in ROOMS {
                let totals = |(point, normal, found): (Vec3, Vec3, Vec3)| {
                    Vec2::new(found.x, tracer.irradiance(point, normal, 12_000).x)
                };
                let total: Vec2 = Vec::from_iter(room(x)).into_par_iter().map(totals).sum();
                assert!((total.x / total.y - 1.0).abs() < 0.08, "seed {seed}, around x = {x}: {total}");
            }
            let (mean, _) = mean_and_worst(tracer.errors(ROOMS.into_iter().flat_map(room), 8000).into_iter());
            assert!(mean < 0.06, "seed {seed}: {mean}");
        }
    });
}

#[test]
fn the_foot_of_a_wall_that_stops_short_does_not_glow() {
    let mut scene = Scene::default();
    scene.add(grey(0.6), |mesh| {
        mesh.add_box(vec3(-3.0, 0.0, -2.0), vec3(3.0, 2.5, 2.0), true);
        mesh.add_box(vec3(0.11, 0.0, -2.0), vec3(0.17, 2.5, 1.4), false);
    });
    scene.lights.push(Light::new(LightKind::Point { position: vec3(0.7, 0.6, -1.0) }, 10.0));
    let baked = bake(&scene, &BakeOptions::default());
    let meter = Meter::new(&baked);
    let from = |step: u32| vec3(-0.5, 0.05 + 0.1 * (step % 3) as f32, -1.9 + 0.1 * step as f32);
    let readings = (0..30).map(|step| meter.along(from(step), Vec3::X).unwrap());
    let (mean, worst) = mean_and_worst(PathTracer::new(&scene).errors(readings, 60_000).into_iter());
    assert!(mean < 0.04 && worst < 0.12, "{mean} {worst}");
}

#[test]
fn a_suns_shadow_has_a_straight_edge_at_any_angle_to_the_texels() {
    with_baker(|baker| {
        for angle in [0.05, 0.3, 0.785] {
            let (sun, turn) =
                (Light::new(LightKind::Directional { direction: Vec3::NEG_Y }, 1.0), Quat::from_rotation_y(angle));
            let mut scene = Scene { lights: vec![sun], ..ground(grey(0.0)) };
            scene.add(grey(0.0), |mesh| {
                mesh.add_quad(turn * vec3(0.0, 1.0, 2.0), turn * 2.0 * Vec3::X, turn * 4.0 * Vec3::NEG_Z)
            });
            let baked =
                baker.bake(&scene, &BakeOptions { texel_size: Some(0.05), ..BakeOptions::default() }).unwrap().scene;
            let meter = Meter::new(&baked);
            let on_edge = (0..400).map(|step| turn * Vec3::Z * (0.004 * step as f32 - 0.8));
            let (_, worst) = mean_and_worst(on_edge.map(|point| meter.at(point.x, point.z) - 0.5));
            // One ray a texel would make it 0.5.
            assert!(worst < 0.1, "at {angle}: {worst}");
        }
    });
}

/// The width of the texels of the surface under a point, and whether it is hidden.
fn texel_under(scene: &Scene, point: Vec3) -> (f32, bool) {
    with_tiles(scene, 20e3, |tiles| {
        let world = tiles.world;
        let from = world.to_unit(point);
        let hit = world.opaque().nearest(from, from + Vec3::NEG_Y).unwrap();
        let is_back = world.face_normal(hit.triangle).y < 0.0;
        let atlas = tiles.atlas(tiles.holding(hit.triangle)).unwrap();
        let side = atlas::side_of(atlas.surfaces.face_at(hit.triangle, hit.weights).unwrap(), is_back);
        (atlas.surfaces.texel(side) * world.diagonal, atlas.surfaces.is_hidden(side))
    })
}

#[test]
fn texels_are_fine_around_each_of_several_places_and_coarse_between() {
    let mut scene = moved(&ground(grey(0.3)), |at| at * 500.0, Quat::IDENTITY);
    for x in [-300.0, 250.0] {
        scene.add(grey(0.5), |mesh| {
            mesh.add_box(vec3(x, 0.0, 0.0), vec3(x + 4.0, 3.0, 4.0), false);
            mesh.add_box(vec3(x + 0.1, 0.1, 0.1), vec3(x + 3.9, 2.9, 3.9), true);
        });
    }
    let [west, between, east] = [-298.0, 0.0, 252.0].map(|x| texel_under(&scene, vec3(x, 1.0, 2.3)).0);
    assert!(west == east && west < 0.3 && between > 8.0 * west, "{west} {between} {east}");
}

#[test]
fn the_inside_of_a_double_sided_crate_is_hidden() {
    let mut scene = Scene::default();
    scene.add(Material { double_sided: true, ..grey(0.5) }, |mesh| {
        mesh.add_box(vec3(-3.0, 0.0, -2.0), vec3(3.0, 2.5, 2.0), true);
        mesh.add_box(vec3(0.0, 0.2, 0.0), vec3(0.5, 0.7, 0.5), false);
    });
    let [inside, outside] = [0.5, 1.0].map(|y| texel_under(&scene, vec3(0.2, y, 0.25)));
    assert!(inside.1 && !outside.1 && inside.0 > 2.0 * outside.0, "{inside:?} {outside:?}");
}

#[test]
fn a_sketch_keeps_every_triangle_and_lights_the_room_roughly() {
    let (mut scene, ball) = (floor_plan(1), Shape::Sphere.mesh());
    with_baker(|baker| {
        let mut sketch =
            |scene: &Scene| baker.sketch(scene, &mut Monitor::new(&mut |_| ControlFlow::Continue(()))).unwrap();
        assert!(sketch(&scene).is_none());
        for step in 0..=8000 / ball.triangles.len() {
            let positions =
                ball.positions.iter().map(|at| at * 0.05 + vec3(0.0, 2.0, 0.2 * step as f32 - 2.5)).collect();
            scene.meshes.push(Mesh { positions, ..ball.clone() });
        }
        let lit = sketch(&scene).unwrap();
        let count = |scene: &Scene| scene.meshes.iter().map(|mesh| mesh.triangles.len()).sum::<usize>();
        assert!(lit.check().is_ok() && count(&lit) >= count(&scene));
        let errors = PathTracer::new(&scene).errors(Meter::new(&lit).around(vec3(0.0, 1.3, 0.3), 60), 2000);
        let (mean, _) = mean_and_worst(errors.into_iter());
        assert!(mean < 0.25, "{mean}");
    });
}
