//! Sunlit columns under a vault, judged by the worst places as well as by the mean.

use rayon::prelude::*;

use super::path_tracer::Random;
use super::*;

/// Pixels across a picture.
const SIDE: usize = 28;
const PATHS: u32 = 6000;

/// A barrel vault with a wall on one side. The other is open to the sun, past some columns and a folded curtain.
fn arcade(seed: u64) -> Scene {
    let mut random = Random(seed);
    let mut between = |low: f32, high: f32| low + (high - low) * random.next();
    let mut scene = Scene { sky: vec3(0.3, 0.4, 0.6), ..Scene::default() };
    scene.add(grey(0.5), |mesh| {
        mesh.add_quad(vec3(-4.0, 0.0, 3.0), 8.0 * Vec3::X, 4.5 * Vec3::NEG_Z);
        mesh.add_quad(vec3(-4.0, 0.0, -1.5), 8.0 * Vec3::X, 2.5 * Vec3::Y);
        let vault = |at: Vec2| vec3(8.0 * at.x - 4.0, 2.5 + 1.5 * (PI * at.y).sin(), -1.5 * (PI * at.y).cos());
        add_smooth_sheet(mesh, UVec2::new(1, 32), vault);
    });
    for bay in [-3.0, -1.0, 3.0] {
        let (foot, radius) = (vec3(bay + between(-0.3, 0.3), 0.0, 1.5), between(0.18, 0.32));
        let column = |at: Vec2| foot + vec3(radius * (TAU * at.x).sin(), 2.5 * at.y, radius * (TAU * at.x).cos());
        scene.add(grey(0.6), |mesh| add_smooth_sheet(mesh, UVec2::new(48, 1), column));
    }
    let (folds, phase) = (between(3.0, 5.0), between(0.0, TAU));
    let curtain = |at: Vec2| vec3(0.2 + 1.8 * at.x, 2.4 * at.y, 1.5 + 0.08 * (TAU * folds * at.x + phase).sin());
    let cloth = Material { double_sided: true, ..Material::diffuse("cloth", vec3(0.5, 0.1, 0.1)) };
    scene.add(cloth, |mesh| add_smooth_sheet(mesh, UVec2::new(96, 1), curtain));
    let direction = vec3(between(-0.4, 0.4), -1.0, between(-0.8, -0.5)).normalize();
    scene.lights.push(Light::new(LightKind::Directional { direction }, 10.0));
    scene
}

/// What one pixel sees.
struct Reading {
    point: Vec3,
    normal: Vec3,
    /// Over the truth: the error of the sky's light and the bounced light.
    error: f32,
    /// Whether it is in the sun's shadow and the bake has it lit, or the other way round.
    is_mislit: bool,
}

fn readings(scene: &Scene, baked: &Scene) -> Vec<Option<Reading>> {
    let camera = Camera::new(vec3(-3.6, 1.5, -0.9), vec3(0.5, 1.4, 1.0), 70.0);
    let (all, mut bounced, tracer) = (Meter::new(baked), Meter::new(baked), PathTracer::new(scene));
    bounced.irradiance.clone_from(&baked.lightmap.as_ref().unwrap().indirect.irradiance);
    all.world.prepare_rays();
    bounced.world.prepare_rays();
    let read = |pixel: usize| {
        let place = Vec2::new((pixel % SIDE) as f32, (pixel / SIDE) as f32) + 0.5;
        let ray = camera.ray(place, UVec2::splat(SIDE as u32));
        let (point, normal, found) = bounced.along(camera.eye, ray)?;
        let sun = tracer.punctual_light(point, normal);
        let truth = (tracer.irradiance(point, normal, PATHS) - sun).element_sum();
        let baked_sun = all.along(camera.eye, ray)?.2 - found;
        let is_mislit = (baked_sun - sun).x.abs() > 0.25 * scene.lights[0].intensity;
        Some(Reading { point, normal, error: found.element_sum() / truth - 1.0, is_mislit })
    };
    (0..SIDE * SIDE).into_par_iter().map(read).collect()
}

/// The steps in the error between neighbouring pixels of one surface. A blotch or a seam has them; an even error does not.
fn steps(readings: &[Option<Reading>]) -> impl Iterator<Item = f32> {
    let pairs = (0..SIDE * (SIDE - 1)).flat_map(|pixel| [[pixel, pixel + 1], [pixel, pixel + SIDE]]);
    pairs.filter_map(|[one, other]| {
        let (one, other) = readings[one].as_ref().zip(readings[other].as_ref())?;
        let is_smooth = one.point.distance(other.point) < 0.4 && one.normal.dot(other.normal) > 0.8;
        is_smooth.then_some(one.error - other.error)
    })
}

/// The mean size of the largest hundredth of some errors.
fn worst_hundredth(errors: impl Iterator<Item = f32>) -> f32 {
    let mut sizes: Vec<_> = errors.map(f32::abs).collect();
    sizes.sort_by(|a, b| b.total_cmp(a));
    assert!(sizes.len() > 400);
    mean_and_worst(sizes[..sizes.len() / 100].iter().copied()).0
}

#[test]
fn sunlit_curves_are_right_in_their_worst_hundredth_and_show_no_edges() {
    with_baker(|baker| {
        for seed in [1, 2] {
            let scene = arcade(seed);
            let readings = readings(&scene, &baker.bake(&scene, &BakeOptions::default()).unwrap().scene);
            let errors = || readings.iter().flatten().map(|reading| reading.error);
            let (mean, worst, edges) =
                (mean_and_worst(errors()).0, worst_hundredth(errors()), worst_hundredth(steps(&readings)));
            let mislit =
                readings.iter().flatten().filter(|reading| reading.is_mislit).count() as f32 / errors().count() as f32;
            let figures = format!("seed {seed}: mean {mean}, worst hundredth {worst}, edges {edges}, mislit {mislit}");
            println!("{figures}");
            assert!(mean < 0.015 && worst < 0.09 && edges < 0.1 && mislit < 0.007, "{figures}");
        }
    });
}

#[test]
fn a_curved_building_gets_finer_settings_and_a_flat_one_or_a_curve_under_the_sky_does_not() {
    let usual = Settings::new(&draft()).hemicubes.texels.count(0.0);
    let texels = |scene: &Scene| with_tiles(scene, 2e3, |tiles| tiles.settings.hemicubes.texels.count(0.0));
    let with_columns = |mut scene: Scene| {
        for place in 0..16 {
            let foot = vec3((place % 4) as f32 - 1.5, 0.0, (place / 4) as f32 - 1.5);
            let column = |at: Vec2| foot + vec3(0.2 * (TAU * at.x).sin(), 3.0 * at.y, 0.2 * (TAU * at.x).cos());
            scene.add(grey(0.6), |mesh| add_smooth_sheet(mesh, UVec2::new(24, 1), column));
        }
        scene
    };
    let mut hall = Scene::default();
    hall.add(Material { double_sided: true, ..grey(0.5) }, |mesh| {
        let edges = [4.0 * Vec3::X, 3.0 * Vec3::Y, 4.0 * Vec3::Z];
        for axis in 0..3 {
            for corner in [Vec3::ZERO, edges[axis]] {
                mesh.add_quad(corner - vec3(2.0, 0.0, 2.0), edges[(axis + 1) % 3], edges[(axis + 2) % 3]);
            }
        }
    });
    assert_eq!(texels(&hall), usual);
    assert!(texels(&with_columns(hall)) > usual);
    let mut lone_column = with_columns(Scene::default());
    lone_column.meshes.truncate(1);
    assert_eq!(texels(&lone_column), usual);
}
