//! The lights that artists use: rectangles, profiles, decay, and the modes.

use super::*;
use crate::frame::{MovingScene, Target};
use crate::scene::{Image, LightMode, NormalMap, Profile, Texture};

/// A crate on the ground, and a wall behind it to bounce light.
fn yard(light: Light) -> Scene {
    let mut scene = Scene { lights: vec![light], ..ground(grey(0.6)) };
    scene.add(grey(0.7), |mesh| {
        mesh.add_box(vec3(-0.2, 0.0, -0.2), vec3(0.2, 0.4, 0.2), false);
        mesh.add_box(vec3(-1.0, 0.0, -1.0), vec3(1.0, 1.2, -0.9), false);
    });
    scene
}

fn bulb(mode: LightMode) -> Light {
    Light { mode, ..Light::new(LightKind::Point { position: vec3(-0.7, 0.9, 0.0) }, 2.0) }
}

fn irradiance() -> RenderOptions {
    RenderOptions { aov: Aov::Irradiance, ..RenderOptions::default() }
}

/// What the forward pass makes of a point of the ground.
fn drawn_at(gpu: &Gpu, scene: &Scene, place: Vec2, options: RenderOptions) -> f32 {
    let point = vec3(place.x, 0.0, place.y);
    picture(gpu, scene, &Camera::new(point + vec3(0.0, 0.1, 0.01), point, 1.0), options)[32 * 64 + 32].x
}

#[test]
fn an_area_light_is_baked_as_a_path_tracer_finds_it_and_shines_to_one_side() {
    let direction = vec3(0.6, -0.8, 0.0);
    let kind = LightKind::Area { position: vec3(-0.5, 0.8, 0.2), direction, up: Vec3::Z, size: Vec2::new(0.2, 0.9) };
    let scene = yard(Light::new(kind, 2.0));
    let baked = with_baker(|baker| saved_and_read(&baker.bake(&scene, &BakeOptions::default()).unwrap()));
    let errors = PathTracer::new(&scene).errors(Meter::new(&baked).around(vec3(0.5, 0.7, 0.5), 300), 10_000);
    let (mean, worst) = mean_and_worst(errors.into_iter());
    assert!(mean < 0.015 && worst < 0.15, "{mean}, {worst}");
    assert!(baked.lights[0].size() == scene.lights[0].size() && baked.lights[0].up().abs_diff_eq(Vec3::Z, 1e-5));
}

#[test]
fn an_area_light_is_drawn_as_a_path_tracer_finds_it_even_where_it_meets_the_ground() {
    // It stands upright, and its lowest third is under the ground.
    let (position, size) = (vec3(-0.5, 0.1, 0.0), Vec2::new(0.8, 0.6));
    let light = Light::new(LightKind::Area { position, direction: Vec3::X, up: Vec3::Y, size }, 1.0);
    let scene = Scene { lights: vec![light], ..ground(grey(0.0)) };
    Gpu::test(|gpu| {
        for place in [Vec2::new(-0.3, 0.0), Vec2::new(0.0, 0.6), Vec2::new(0.8, -0.3), Vec2::new(-0.8, 0.0)] {
            let wanted = PathTracer::new(&scene).irradiance(vec3(place.x, 0.0, place.y), Vec3::Y, 100_000).x;
            let found = drawn_at(gpu, &scene, place, irradiance());
            assert!((found - wanted).abs() <= 0.03 * wanted + 1e-5, "{found} for {wanted} at {place}");
        }
    });
}

#[test]
fn a_profile_turns_the_same_way_baked_drawn_and_read_back() {
    let folder = tempfile::tempdir().unwrap();
    let planes = "0 90 180 270 360\n 100 100 80\n 100 20 20\n 100 40 40\n 100 60 60\n 100 100 80";
    std::fs::write(folder.path().join("a.ies"), format!("TILT=NONE\n1 -1 1 3 5 1 2 0 0 0 1 1 9\n0 45 90\n{planes}"))
        .unwrap();
    let profile = Some(Profile::open(folder.path().join("a.ies")).unwrap());
    let light = Light { profile, ..Light::new(LightKind::Point { position: 0.5 * Vec3::Y }, 1.0) };
    let scene = Scene { lights: vec![light], ..ground(grey(0.0)) };
    // At 45° from the nadir, a bare bulb gives this much.
    let bare = 0.5f32.sqrt() / 0.5;
    Gpu::test(|gpu| {
        let baked = saved_and_read(&Baker::new(gpu).unwrap().bake(&scene, &draft()).unwrap());
        let unbaked = Scene { lights: baked.lights.clone(), ..scene.clone() };
        // The planes go anticlockwise from +X, as seen from above.
        for (way, share) in [(Vec2::X, 1.0), (Vec2::NEG_Y, 0.2), (Vec2::NEG_X, 0.4), (Vec2::Y, 0.6)] {
            let place = 0.5 * way;
            let drawn = [&scene, &unbaked].map(|scene| drawn_at(gpu, scene, place, irradiance()));
            for found in [Meter::new(&baked).at(place.x, place.y), drawn[0], drawn[1]] {
                assert!((found / (bare * share) - 1.0).abs() < 0.04, "{found} toward {way}");
            }
        }
    });
}

#[test]
fn a_narrow_profile_and_a_strip_by_a_wall_keep_their_flux_on_coarse_texels() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.ies"), "TILT=NONE\n1 -1 1 3 1 1 2 0 0 0 1 1 9\n0 3 4\n0\n 1 1 0").unwrap();
    let profile = Some(Profile::open(folder.path().join("a.ies")).unwrap());
    let beam = Light { profile, ..Light::new(LightKind::Point { position: vec3(0.03, 0.6, 0.04) }, 1.0) };
    let (position, size) = (vec3(0.03, 0.01, 0.04), Vec2::new(0.01, 1.4));
    let strip = Light::new(LightKind::Area { position, direction: Vec3::NEG_Y, up: Vec3::X, size }, 1.0);
    for (light, wanted) in [(beam, TAU * (1.0 - 3.51f32.to_radians().cos())), (strip, PI)] {
        let found = super::light::flux_on_the_ground(&Scene { lights: vec![light], ..ground(grey(0.0)) });
        assert!((found / wanted - 1.0).abs() < 0.05, "{found} for {wanted}");
    }
}

#[test]
fn a_baked_lamp_that_moves_is_counted_once_as_shipped_and_an_added_one_still_shines() {
    Gpu::test(|gpu| {
        let baked = Baker::new(gpu).unwrap().bake(&yard(bulb(LightMode::Baked)), &draft()).unwrap().scene;
        let options = RenderOptions { as_shipped: true, size: UVec2::splat(16), shadow_size: 512, ..irradiance() };
        let mut target = Target::linear(gpu, options.size).unwrap();
        let mut scene = MovingScene::new(gpu, baked, &options).unwrap();
        let mut brightness = |scene: &mut MovingScene| {
            let point = vec3(-0.6, 0.0, 0.3);
            target.draw(|frame| scene.record(frame, Camera::new(point + vec3(0.0, 0.1, 0.01), point, 1.0))).unwrap();
            target.picture().unwrap().into_rgb32f()[(8, 8)][0]
        };
        let still = brightness(&mut scene);
        scene.take_light(0).unwrap();
        assert!((brightness(&mut scene) / still - 1.0).abs() < 0.01);
        scene.add_light(bulb(LightMode::Baked)).unwrap();
        assert!(brightness(&mut scene) > 1.7 * still);
    });
}

#[test]
fn each_mode_bakes_its_part_and_no_light_is_drawn_twice() {
    let (lit, shaded) = (Vec2::new(-0.6, 0.3), Vec2::new(0.45, 0.0));
    let direct = PathTracer::new(&yard(bulb(LightMode::Baked))).punctual_light(vec3(lit.x, 0.0, lit.y), Vec3::Y).x;
    Gpu::test(|gpu| {
        let mut baker = Baker::new(gpu).unwrap();
        let [baked, mixed, indirect, live] = [LightMode::Baked, LightMode::Mixed, LightMode::Indirect, LightMode::Live]
            .map(|mode| saved_and_read(&baker.bake(&yard(bulb(mode)), &draft()).unwrap()));
        let stored = |scene: &Scene, place: Vec2| Meter::new(scene).at(place.x, place.y);
        let is_near = |found: f32, wanted: f32| (found - wanted).abs() < 0.01 * direct;
        assert!(is_near(stored(&mixed, lit) + direct, stored(&baked, lit)));
        assert!(is_near(stored(&mixed, shaded), stored(&baked, shaded)) && stored(&mixed, shaded) > 0.02 * direct);
        assert!(is_near(stored(&indirect, lit), stored(&mixed, lit)));
        assert!(indirect.lightmap.as_ref().unwrap().shadow_mask.is_empty());
        assert_eq!(stored(&live, lit), 0.0);

        for as_shipped in [false, true] {
            let drawn = |scene, place| drawn_at(gpu, scene, place, RenderOptions { as_shipped, ..irradiance() });
            // Where the mask and the shadow map agree, the bounces are left whole.
            assert!([lit, shaded].iter().all(|&place| is_near(drawn(&mixed, place), stored(&baked, place))));
            assert!([lit, shaded].iter().all(|&place| is_near(drawn(&indirect, place), stored(&baked, place))));
            assert!(is_near(drawn(&live, lit), direct));
        }
    });
}

#[test]
fn a_lamp_with_a_decay_follows_that_law_baked_drawn_and_read_back() {
    let position = vec3(-0.7, 0.5, 0.0);
    let range = 1.6;
    Gpu::test(|gpu| {
        for decay in [0.0, 1.0, 3.0] {
            let lamp =
                Light { decay: Some(decay), range: Some(range), ..Light::new(LightKind::Point { position }, 2.0) };
            let scene = Scene { lights: vec![lamp], ..ground(grey(0.5)) };
            let baked = saved_and_read(&Baker::new(gpu).unwrap().bake(&scene, &draft()).unwrap());
            assert_eq!(baked.lights[0].decay, Some(decay));
            for x in [-0.6, 0.0, 0.5] {
                let distance = position.distance(x * Vec3::X);
                let fade = (1.0 - (distance / range).powi(4)).powi(2);
                let wanted = 2.0 * fade * distance.powf(-decay) * position.y / distance;
                for found in [Meter::new(&baked).at(x, 0.0), drawn_at(gpu, &scene, Vec2::new(x, 0.0), irradiance())] {
                    assert!((found / wanted - 1.0).abs() < 0.02, "decay {decay} at {x}: {found} for {wanted}");
                }
            }
        }
    });
}

#[test]
fn a_mixed_lights_mask_and_the_occlusion_are_written_in_the_lightmaps_layout() {
    let folder = tempfile::tempdir().unwrap();
    let options = BakeOptions { occlusion: Some(0.3), ..draft() };
    let baked = with_baker(|baker| baker.bake(&yard(bulb(LightMode::Mixed)), &options).unwrap());
    baked.save(folder.path().join("a.glb")).unwrap();
    let meter = |name: &str| {
        let image = image::open(folder.path().join(name)).unwrap().into_rgb32f();
        Meter { irradiance: bytemuck::pod_collect_to_vec(image.as_raw()), ..Meter::new(&baked.scene) }
    };
    let (mask, occlusion) = (meter("a.shadowmask.png"), meter("a.occlusion.png"));
    assert!(mask.at(-0.6, 0.3) > 0.99 && mask.at(0.45, 0.0) < 0.01);
    // The wall hides half of all that its foot sees, and is too far from the middle of the ground to count there.
    assert!(occlusion.at(0.6, 0.0) > 0.99 && (occlusion.at(0.0, -0.89) - 0.52).abs() < 0.06);
}

#[test]
fn a_file_as_shipped_shows_its_lightmap_where_rugose_would_draw_the_lamp_again() {
    let upright = Image::new("upright", image::ImageBuffer::from_pixel(1, 1, image::Rgb([0.5f32, 0.5, 1.0])));
    let mut scene = yard(bulb(LightMode::Baked));
    scene.materials[0].normal_map = Some(NormalMap::new(Texture::new(upright)));
    Gpu::test(|gpu| {
        let coarse = BakeOptions { texel_size: Some(0.2), ..draft() };
        let baked = Baker::new(gpu).unwrap().bake(&scene, &coarse).unwrap().scene;
        // Just outside the crate's shadow, which such texels blur.
        let place = Vec2::new(0.45, 0.5);
        let [drawn, shipped] =
            [false, true].map(|as_shipped| drawn_at(gpu, &baked, place, RenderOptions { as_shipped, ..irradiance() }));
        let stored = Meter::new(&baked).at(place.x, place.y);
        assert!(
            (shipped / stored - 1.0).abs() < 0.01 && (drawn / stored - 1.0).abs() > 0.1,
            "{drawn}, {shipped}, {stored}"
        );
    });
}
