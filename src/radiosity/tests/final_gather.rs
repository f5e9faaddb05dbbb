//! A sunlit strip behind a row of posts lights a ceiling. It fills only a few pixels of any hemicube there.

use super::*;

const LENGTH: f32 = 6.0;
const WIDTH: f32 = 4.0;
const HEIGHT: f32 = 2.5;
/// Of the slit in the ceiling, and so of the strip below it.
const SLIT: f32 = 0.25;
const SUN: f32 = 100.0;
const FLOOR_REFLECTANCE: f32 = 0.8;

/// Only the floor reflects, so the strip is all that lights the ceiling. The sun stands straight above.
fn gallery() -> Scene {
    let (along, across, up) = (LENGTH * Vec3::X, WIDTH * Vec3::Z, HEIGHT * Vec3::Y);
    let mut scene = Scene::default();
    scene.add(grey(FLOOR_REFLECTANCE), |mesh| mesh.add_quad(Vec3::ZERO, across, along));
    scene.add(grey(0.0), |mesh| {
        mesh.add_quad(up + SLIT * Vec3::Z, along, across - SLIT * Vec3::Z);
        for post in 0..8 {
            let corner = vec3(0.3 + 0.7 * post as f32, 0.0, 0.5);
            mesh.add_box(corner, corner + vec3(0.35, 1.6, 0.1), false);
        }
    });
    scene.lights.push(Light::new(LightKind::Directional { direction: Vec3::NEG_Y }, SUN));
    scene
}

/// The irradiance at a point of the ceiling, summed over small cells of the strip.
fn exact_light(world: &World, point: Vec3) -> f32 {
    let cells = UVec2::new(300, 12);
    let cell = Vec2::new(LENGTH, SLIT) / cells.as_vec2();
    let of_cell = |index: u32| {
        let place = (UVec2::new(index % cells.x, index / cells.x).as_vec2() + 0.5) * cell;
        let on_strip = vec3(place.x, 1e-3, place.y);
        let is_hidden = world.is_blocked(world.to_unit(on_strip), world.to_unit(point - 1e-3 * Vec3::Y));
        if is_hidden { 0.0 } else { (HEIGHT / on_strip.distance_squared(point)).powi(2) }
    };
    let radiance = SUN * FLOOR_REFLECTANCE / PI;
    radiance * cell.element_product() * (0..cells.element_product()).map(of_cell).sum::<f32>()
}

/// The mean relative error over the ceiling.
fn ceiling_error(scene: &Scene, baked: &Scene) -> f32 {
    let (world, meter) = (World::new(scene), Meter::new(baked));
    let error = |index: u32| {
        let place = r2(index) * Vec2::new(LENGTH - 1.0, WIDTH - 1.5) + Vec2::new(0.5, 1.0);
        let (point, _, found) = meter.along(vec3(place.x, 2.0, place.y), Vec3::Y).unwrap();
        found.x / exact_light(&world, point) - 1.0
    };
    mean_and_worst((0..200).map(error)).0
}

/// Both qualities get the same texels and the same first hemicubes, so the final gather is what parts them.
fn options(quality: Quality) -> BakeOptions {
    BakeOptions { quality, texel_size: Some(0.05), hemicube_size: Some(12), ..BakeOptions::default() }
}

#[test]
fn the_final_gather_takes_the_noise_out_of_light_from_a_sunlit_strip() {
    let scene = gallery();
    let [without, with] = [Quality::Draft, Quality::Standard]
        .map(|quality| with_baker(|baker| baker.bake(&scene, &options(quality)).unwrap()));
    assert!(without.report.final_hemicubes == 0 && with.report.final_hemicubes > 0);
    let [without, with] = [without, with].map(|baked| ceiling_error(&scene, &baked.scene));
    println!("{without} without the final gather, and {with} with it");
    assert!(with < 0.03 && with < without / 2.0, "{without}, {with}");
}

#[test]
fn a_scene_that_is_lit_anew_keeps_its_form_factors_and_gets_a_fresh_bakes_final_gather() {
    let scene = gallery();
    let overcast = Scene { lights: Vec::new(), sky: Vec3::ONE, ..scene.clone() };
    let options = options(Quality::Standard);
    let fresh = with_baker(|baker| baker.bake(&scene, &options).unwrap());
    with_baker(|baker| {
        let first = baker.bake(&overcast, &options).unwrap();
        assert!(2 * first.report.final_hemicubes < fresh.report.final_hemicubes, "an even light has little noise");

        let relit = baker.bake(&scene, &options).unwrap();
        assert!(stage(&relit, "form-factors").reused);
        let errors = [&relit, &fresh].map(|baked| ceiling_error(&scene, &baked.scene));
        assert!((errors[0] - errors[1]).abs() < 1e-3, "{errors:?}");

        let again = baker.bake(&scene, &options).unwrap();
        assert!(again.report.final_hemicubes == 0 && again.scene.lightmap == relit.scene.lightmap);
    });
}

#[test]
fn light_groups_share_the_final_gather_and_add_up_to_the_light_of_one_bake() {
    let scene = Scene { sky: Vec3::splat(0.01), ..gallery() };
    let [together, apart] = [false, true].map(|sky_apart| {
        with_baker(|baker| baker.bake(&scene, &BakeOptions { sky_apart, ..options(Quality::Standard) }).unwrap())
    });
    assert!(apart.report.final_hemicubes > 0);
    assert!(
        apart.report.final_hemicubes.abs_diff(together.report.final_hemicubes) < together.report.final_hemicubes / 100
    );
    let meters = [&apart.scene, &together.scene].map(Meter::new);
    let [found, wanted] = meters.each_ref().map(|meter| meter.around(vec3(3.0, 1.8, 2.0), 500));
    let (mean, _) = mean_and_worst(found.zip(wanted).map(|(a, b)| (a.2 - b.2).length() / b.2.length().max(1e-3)));
    assert!(mean < 2e-3, "{mean}");
}
