//! Light groups.

use super::*;
use crate::scene::Environment;

/// A yard with a glowing panel, a bulb, a lamp that is in no group, a daylight sky and a visitor, each source scaled.
fn yard([panel, bulb]: [Vec3; 2], sky: f32) -> Scene {
    let mut scene = ground(grey(0.6));
    scene.add(grey(0.8), |mesh| mesh.add_box(vec3(-1.0, 0.0, -1.0), vec3(1.0, 1.0, -0.8), false));
    let glow = Material { emission: 8.0 * panel, group: "panel".into(), ..lamp(0.0) };
    scene.add(glow, |mesh| mesh.add_quad(vec3(-0.6, 0.3, -0.7), 0.3 * Vec3::X, 0.3 * Vec3::Y));
    let point = |x: f32| Light::new(LightKind::Point { position: vec3(x, 0.6, 0.0) }, 0.5);
    scene.lights = vec![Light { color: bulb, group: "bulb".into(), ..point(0.5) }, point(-0.5)];
    scene.environment = Some(Environment { intensity: sky, ..Environment::daylight(40.0, 30.0) });
    let mut visitor = Scene::default();
    visitor.add(grey(0.7), |mesh| mesh.add_box(vec3(-0.2, 0.1, 0.1), vec3(0.2, 0.5, 0.5), false));
    scene.insert(visitor).unwrap();
    scene
}

#[test]
fn mixing_groups_gives_the_picture_of_a_fresh_bake() {
    let (tints, camera) =
        ([vec3(0.1, 0.1, 0.1), vec3(2.0, 0.5, 0.0)], Camera::new(vec3(0.8, 1.2, 2.5), Vec3::ZERO, 50.0));
    let groups = [("panel", tints[0]), ("bulb", tints[1]), ("sky", Vec3::splat(0.02))]
        .map(|(name, factor)| (name.to_owned(), factor));
    let options = RenderOptions { groups: groups.into(), ..RenderOptions::default() };
    Gpu::test(|gpu| {
        let mut baker = Baker::new(gpu).unwrap();
        let (whole, dimmed) = (yard([Vec3::ONE; 2], 1.0), yard(tints, 0.02));
        let stored = saved_and_read(&baker.bake(&whole, &draft()).unwrap());
        assert_eq!(stored.light_groups(), ["bulb", "panel", "sky"]);
        for (mixed, fresh) in [(&stored, &baker.bake(&dimmed, &draft()).unwrap().scene), (&whole, &dimmed)] {
            let error = difference(
                &picture(gpu, mixed, &camera, options.clone()),
                &picture(gpu, fresh, &camera, RenderOptions::default()),
            );
            assert!(error < 0.005, "{error}");
        }
    });
}

#[test]
fn the_sky_is_kept_apart_if_asked_and_a_wrong_name_is_explained() {
    let scene = Scene {
        sky: Vec3::ONE,
        lights: vec![Light::new(LightKind::Point { position: Vec3::Y }, 1.0)],
        ..ground(grey(0.5))
    };
    let refusal =
        |scene: &Scene, name: &str| scene.check_groups(&[(name.into(), Vec3::ZERO)].into()).unwrap_err().to_string();
    let apart = bake(&scene, &BakeOptions { sky_apart: true, ..draft() });
    assert!(
        refusal(&apart, "moon").contains("there are \"sky\"")
            && refusal(&bake(&scene, &draft()), "sky").contains("bake again")
    );
    assert!((Meter::new(&apart).at(0.0, 0.0) / (PI + 1.0) - 1.0).abs() < 0.01);
}
