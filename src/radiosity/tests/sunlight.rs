//! How a frame shows the sun's shadows on a baked scene.

use super::*;
use crate::scene::LightMode;

/// A square roof over the ground, in sunlight from straight above.
fn roofed_ground() -> Scene {
    let mut scene = ground(grey(0.0));
    scene.add(grey(0.0), |mesh| mesh.add_box(vec3(-0.43, 1.0, -0.43), vec3(0.43, 1.05, 0.43), false));
    scene.lights.push(Light::new(LightKind::Directional { direction: Vec3::NEG_Y }, 1.0));
    scene
}

fn coarsely_baked(scene: &Scene) -> Baked {
    with_baker(|baker| baker.bake(scene, &BakeOptions { texel_size: Some(0.1), ..draft() }).unwrap())
}

/// The fraction of a picture of the ground that is neither lit nor in shade.
fn blurred_fraction(baked: &Scene, as_shipped: bool) -> f32 {
    let camera = Camera { up: Vec3::NEG_Z, ..Camera::new(0.9 * Vec3::Y, Vec3::ZERO, 80.0) };
    let options = RenderOptions { aov: Aov::Irradiance, as_shipped, ..RenderOptions::default() };
    let pixels = Gpu::test(|gpu| picture(gpu, baked, &camera, options));
    let fraction = |range: std::ops::Range<f32>| {
        pixels.iter().filter(|pixel| range.contains(&pixel.x)).count() as f32 / pixels.len() as f32
    };
    assert!(fraction(0.0..0.1) > 0.15 && fraction(0.9..1.1) > 0.4);
    fraction(0.1..0.9)
}

#[test]
fn a_suns_shadow_is_sharper_than_the_texels_unless_the_lightmap_alone_is_asked_for() {
    let scene = saved_and_read(&coarsely_baked(&roofed_ground()));
    let [drawn, shipped] = [false, true].map(|as_shipped| blurred_fraction(&scene, as_shipped));
    assert!(drawn < 0.03 && shipped > 0.1, "{drawn}, {shipped}");
}

#[test]
fn beside_another_baked_lamp_a_suns_shadow_is_sharp_only_if_the_sun_is_mixed() {
    let mut scene = roofed_ground();
    scene.lights.push(Light::new(LightKind::Point { position: 0.5 * Vec3::Y }, 1e-3));
    assert!(blurred_fraction(&coarsely_baked(&scene).scene, false) > 0.1);
    scene.lights[0].mode = LightMode::Mixed;
    assert!(blurred_fraction(&coarsely_baked(&scene).scene, false) < 0.03);
}

#[test]
fn a_file_that_does_not_ask_for_a_sharp_sun_keeps_its_baked_shadows() {
    let mut baked = coarsely_baked(&roofed_ground());
    baked.scene.lightmap.as_mut().unwrap().has_soft_sun = true;
    assert!(blurred_fraction(&saved_and_read(&baked), false) > 0.1);
}
