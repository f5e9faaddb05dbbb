//! The light that layered materials send on.

use glam::Vec3Swizzles;
use image::{GrayImage, Luma};

use super::*;
use crate::scene::{Channel, Height, HeightSource, Image, Layer, LayerWeight, Pattern, Technique, Texture};

/// The mean irradiance of a ceiling above a floor of this `material`, which a lamp between them lights.
fn light_on_ceiling(material: Material, has_lamp: bool) -> Vec3 {
    let mut scene = ground(material);
    if scene.materials[0].takes_colors_as_weights() {
        scene.meshes[0].colors = vec![Vec4::new(0.0, 1.0, 0.0, 1.0); 4];
    }
    scene.add(grey(0.0), |mesh| mesh.add_quad(vec3(-1.0, 1.0, -1.0), 2.0 * Vec3::X, 2.0 * Vec3::Z));
    let down = LightKind::Spot { position: 0.9 * Vec3::Y, direction: Vec3::NEG_Y, inner_angle: 0.9, outer_angle: 1.0 };
    scene.lights.extend(has_lamp.then(|| Light::new(down, 5.0)));
    let baked = bake(&scene, &draft());
    let meter = Meter::new(&baked);
    let at = |number| meter.along((1.6 * r2(number) - 0.8).extend(0.95).xzy(), Vec3::Y).unwrap().2;
    (0..50).map(at).sum::<Vec3>() / 50.0
}

fn wavy(color: Vec3, repeats: u32) -> Material {
    let height = Height { scale: Some(0.004), ..Height::new(HeightSource::Procedural(Pattern::Waves, repeats)) };
    Material { height: Some(height), ..Material::diffuse("wavy", color) }
}

#[test]
fn a_floor_sends_on_the_colours_of_its_layers_by_their_shares() {
    let white = light_on_ceiling(grey(0.8), true).x;
    // The two have the same range of heights, so each shows on half of the floor.
    let half = Layer::new(wavy(0.8 * Vec3::Y, 31), LayerWeight::Even(0.5));
    let found = light_on_ceiling(Material { layers: vec![half], ..wavy(0.8 * Vec3::X, 20) }, true) / white;
    assert!(found.abs_diff_eq(vec3(0.5, 0.5, 0.0), 0.03), "{found}");

    // The vertices are green, and that tints nothing.
    let painted = Layer::new(grey(0.8), LayerWeight::VertexChannel(Channel::Green));
    let found = light_on_ceiling(Material { layers: vec![painted], ..grey(0.0) }, true) / white;
    assert!(found.abs_diff_eq(Vec3::ONE, 0.02), "{found}");
}

#[test]
fn the_slope_of_a_layer_is_the_polygons_also_where_the_bake_sees_hills() {
    let hills = Height { scale: Some(0.4), ..Height::new(HeightSource::Procedural(Pattern::Waves, 2)) };
    let on_slopes = Layer::new(Material::diffuse("red", Vec3::X), LayerWeight::Slope { from: 5.0, to: 10.0 });
    let technique = Some(Technique::Tessellation);
    let found =
        light_on_ceiling(Material { height: Some(hills), layers: vec![on_slopes], technique, ..grey(0.8) }, true);
    assert!(found.x > 0.0 && (found.y / found.x - 1.0).abs() < 0.01, "{found}");
}

#[test]
fn a_layer_covers_the_glow_beneath_it() {
    let left_half =
        Texture::new(Image::new("mask", GrayImage::from_fn(64, 1, |x, _| Luma([255 * u8::from(x % 32 < 16)]))));
    let crust = Layer::new(grey(0.0), LayerWeight::Mask(left_half));
    let found =
        light_on_ceiling(Material { layers: vec![crust], ..lamp(1.0) }, false) / light_on_ceiling(lamp(1.0), false);
    assert!(found.abs_diff_eq(Vec3::splat(0.5), 0.04), "{found}");
}

#[test]
fn a_crate_on_a_sunken_layer_is_lit_and_the_file_keeps_the_layers() {
    // The material alone would be a lid over the crate. Its layer lies half a unit lower.
    let sunken = Height { scale: Some(0.01), mid: 50.0, source: HeightSource::Procedural(Pattern::Waves, 1) };
    let pit = Layer::new(Material { height: Some(sunken), hide_repeats: true, ..grey(0.3) }, LayerWeight::Even(1.0));
    let mut scene = ground(Material { layers: vec![pit], technique: Some(Technique::Tessellation), ..grey(0.6) });
    scene.add(grey(0.5), |mesh| mesh.add_box(vec3(-0.1, -0.5, -0.1), vec3(0.1, -0.3, 0.1), false));
    scene.sky = Vec3::ONE;

    Gpu::test(|gpu| {
        let baked = Baker::new(gpu).unwrap().bake(&scene, &draft()).unwrap();
        let camera = Camera::new(vec3(0.0, 2.0, 0.01), Vec3::ZERO, 3.0);
        let irradiance = RenderOptions { aov: Aov::Irradiance, ..RenderOptions::default() };
        let on_crate = picture(gpu, &baked.scene, &camera, irradiance)[32 * 64 + 32].x / PI;
        assert!((on_crate - 1.0).abs() < 0.05, "{on_crate}");

        let camera = Camera { fov: 40.0, ..camera };
        let [found, wanted] =
            [&saved_and_read(&baked), &baked.scene].map(|own| picture(gpu, own, &camera, RenderOptions::default()));
        assert!(difference(&found, &wanted) < 0.005);
    });
}
