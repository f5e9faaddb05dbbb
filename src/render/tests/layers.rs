//! Layers and hidden repeats, against the traced surface and against plain materials that look the same.

use glam::Vec4Swizzles;

use super::relief::{fraction_found, mean_normal_error};
use super::*;
use crate::bench::albedo::Albedo;
use crate::bench::truth::Truth;
use crate::scene::{Channel, Layer, LayerWeight, Light, LightKind};

const TRACING: [Technique; 4] = [Technique::Relief, Technique::ConeStep, Technique::Tessellation, Technique::Shell];

fn texture(source: HeightSource) -> Texture {
    let HeightSource::Map(texture) = source else { unreachable!() };
    texture
}

fn ripples(uv: Vec2) -> f32 {
    0.5 + 0.45 * (std::f32::consts::TAU * (3.0 * uv.x + 2.0 * uv.y)).sin()
}

/// Its colours are its heights, tinted.
fn colored(source: HeightSource, scale: f32, tint: Vec3) -> Material {
    let base_color_map = Some(texture(source.clone()));
    Material { base_color_map, base_color: tint.extend(1.0), ..relief(source, scale, 1.0) }
}

/// Hills with their repeats hidden, under a layer for each kind of weight.
fn ground() -> Material {
    let mut finer = colored(heights(ripples), 0.05, Vec3::Y);
    finer.place_maps(0, Affine2::from_scale(Vec2::new(1.3, 0.8)));
    let mask = texture(heights(|uv| 0.5 + 0.8 * (std::f32::consts::TAU * uv.x).sin()));
    let layers = vec![
        Layer::new(finer, LayerWeight::Mask(mask)),
        Layer::new(Material::diffuse("flat", Vec3::Z), LayerWeight::Even(0.15)),
        Layer::new(colored(hills(), 0.06, Vec3::ONE), LayerWeight::VertexChannel(Channel::Green)),
        Layer::new(colored(heights(ripples), 0.07, Vec3::splat(0.3)), LayerWeight::Slope { from: 60.0, to: 160.0 }),
    ];
    Material { hide_repeats: true, layers, ..colored(hills(), 0.08, Vec3::X) }
}

fn paint_weights(mesh: &mut crate::scene::Mesh) {
    mesh.colors = mesh.positions.iter().map(|position| Vec4::new(0.0, 0.3 + 0.25 * position.z, 0.0, 1.0)).collect();
}

fn mean_color_error(renderer: &mut Renderer, scene: &Scene, camera: &Camera, options: &RenderOptions) -> f32 {
    let truth = Truth::new(scene);
    let albedo = Albedo::new(&truth);
    let pairs = draw(renderer, scene, camera, options).into_iter().zip(truth.picture(camera, SIZE));
    mean(pairs.filter_map(|(found, hit)| Some(found.xyz().distance(albedo.at(&hit.filter(|_| found.w > 0.0)?)))))
}

fn wide_view() -> Camera {
    Camera { fov: 14.0, ..above(40.0) }
}

#[test]
fn every_technique_finds_the_blended_surface_and_its_colours() {
    let mut scene = floor(ground(), mappings()[0]);
    paint_weights(&mut scene.meshes[0]);
    with_renderer(|renderer| {
        for technique in TRACING {
            let found = fraction_found(renderer, &scene, &wide_view(), &options(technique, Aov::Position), 0.008);
            assert!(found > 0.98, "{technique}: {found}");
        }
        for technique in [Technique::ConeStep, Technique::Tessellation] {
            let error = mean_color_error(renderer, &scene, &wide_view(), &options(technique, Aov::Albedo));
            assert!(error < 0.03, "{technique}: {error}");
        }
    });
}

#[test]
fn a_projected_ball_with_a_mask_and_a_slope_has_no_crack() {
    let (mut scene, camera) = ball(Material { triplanar_width: Some(3.0), ..ground() });
    paint_weights(&mut scene.meshes[0]);
    with_renderer(|renderer| {
        for technique in [Technique::Tessellation, Technique::Shell] {
            let fine = RenderOptions { edge_pixels: 1.0, error_pixels: 0.1, ..options(technique, Aov::Position) };
            let found = fraction_found(renderer, &scene, &camera, &fine, 0.02);
            assert!(found > 0.95, "{technique}: {found}");
        }
        let inner = Camera { fov: 18.0, ..camera };
        let covered = draw(renderer, &scene, &inner, &options(Technique::Tessellation, Aov::Position));
        assert!(covered.iter().all(|pixel| pixel.w > 0.0));
    });
}

/// A wall of a layer rises where no layer is fetched, and a cone of the flat ground alone would step through it.
#[test]
fn cones_do_not_step_through_a_layer_that_a_mask_raises() {
    let stripe = texture(heights(|uv| f32::from((uv.x - 0.5).abs() < 0.04)));
    let wall = Layer::new(Material::default(), LayerWeight::Mask(stripe));
    let floor_of_pit = relief(heights(|uv| 0.01 * uv.x), 0.2, 1.0);
    let scene = floor(Material { layers: vec![wall], ..floor_of_pit }, Affine2::from_scale(Vec2::splat(1.5)));
    let camera = Camera { fov: 14.0, ..above(28.0) };
    let options = options(Technique::ConeStep, Aov::Position);
    let found = with_renderer(|renderer| fraction_found(renderer, &scene, &camera, &options, 0.02));
    assert!(found > 0.98, "{found}");
}

#[test]
fn normals_turn_with_their_tiles() {
    for triplanar_width in [None, Some(1.0)] {
        let material = Material { hide_repeats: true, triplanar_width, ..relief(heights(ripples), 0.03, 1.0) };
        let scene = floor(material, mappings()[1]);
        let camera = Camera::new(Vec3::new(0.0, 200.0, 0.1), Vec3::ZERO, 0.4);
        let [flat, mapped] = with_renderer(|renderer| {
            [Technique::Flat, Technique::Normal]
                .map(|technique| mean_normal_error(renderer, &scene, &camera, &options(technique, Aov::Normal)))
        });
        // A normal map knows nothing of a tile's sinking, which tilts it a little beside its borders.
        assert!(flat > 10.0 && mapped < 0.2 * flat, "{triplanar_width:?}: {mapped} of {flat} degrees");
    }
}

#[test]
fn a_layer_with_no_weight_is_not_fetched_and_one_of_full_weight_is_fetched_alone() {
    let fetches = |renderer: &mut Renderer, material| {
        let picture =
            draw(renderer, &floor(material, Affine2::IDENTITY), &above(60.0), &options(Technique::Bump, Aov::Fetches));
        mean(picture.iter().map(|pixel| pixel.x))
    };
    let with_layer = |weight| Material {
        layers: vec![Layer::new(relief(heights(ripples), 0.1, 1.0), LayerWeight::Even(weight))],
        ..relief(hills(), 0.1, 1.0)
    };
    // Four for the normal, and one to tell which layer's colours show.
    let counts = with_renderer(|renderer| [0.0, 0.5, 1.0].map(|weight| fetches(renderer, with_layer(weight))));
    assert_eq!(counts, [5.0, 10.0, 5.0]);
}

#[test]
fn shadows_and_crevices_are_those_of_the_blended_heights() {
    let stones = |uv: Vec2| {
        let [across, down] = (uv * 4.0).fract().to_array().map(|part| 2.0 * part - 1.0);
        (1.0 - 1.5 * (across * across + down * down)).max(0.0)
    };
    let level_of_sand = 0.45;
    let sand =
        Layer { softness: 0.0, ..Layer::new(relief(heights(|_| level_of_sand), 0.12, 1.0), LayerWeight::Even(0.5)) };
    let layered = Material { layers: vec![sand], ..relief(heights(stones), 0.12, 1.0) };
    let twin = relief(heights(|uv| stones(uv).max(level_of_sand)), 0.12, 1.0);
    let bare = relief(heights(stones), 0.12, 1.0);

    let sun = Light::new(LightKind::Directional { direction: Vec3::new(0.8, -0.4, 0.3).normalize() }, 3.0);
    for (sky, lights) in [(Vec3::ONE, Vec::new()), (Vec3::ZERO, vec![sun])] {
        let [found, wanted, without_sand] = with_renderer(|renderer| {
            [&layered, &twin, &bare].map(|material| {
                let dark = Material { base_color: Vec4::new(0.1, 0.1, 0.1, 1.0), ..material.clone() };
                let layers = dark.layers.iter().cloned().map(|mut layer| {
                    layer.material.base_color = dark.base_color;
                    layer
                });
                let material = Material { layers: layers.collect(), ..dark.clone() };
                let scene = Scene { sky, lights: lights.clone(), ..floor(material, Affine2::IDENTITY) };
                draw(renderer, &scene, &above(70.0), &options(Technique::Relief, Aov::Irradiance))
            })
        });
        let error = |picture: &[Vec4]| {
            mean(picture.iter().zip(&wanted).map(|(a, b)| (a.x - b.x).abs())) / mean(wanted.iter().map(|pixel| pixel.x))
        };
        assert!(
            error(&found) < 0.06 && error(&without_sand) > 0.12,
            "{sky}: {} {}",
            error(&found),
            error(&without_sand)
        );
    }
}

#[test]
fn a_colour_map_that_does_not_repeat_with_the_heights_is_not_cut_into_hexagons() {
    let mut whole = texture(hills());
    whole.transform = Affine2::from_scale(Vec2::splat(0.3));
    let plain = Material { base_color_map: Some(whole), ..relief(heights(ripples), 0.05, 1.0) };
    let [found, wanted] = with_renderer(|renderer| {
        [Material { hide_repeats: true, ..plain.clone() }, plain].map(|material| {
            draw(renderer, &floor(material, Affine2::IDENTITY), &wide_view(), &options(Technique::Flat, Aov::Albedo))
        })
    });
    assert!(mean(found.iter().zip(&wanted).map(|(a, b)| a.distance(*b))) < 0.01);
}

#[test]
fn layers_without_heights_are_mixed_by_their_weights() {
    let layer = |color, weight, softness| Layer {
        softness,
        ..Layer::new(Material::diffuse("", color), LayerWeight::Even(weight))
    };
    let layers = vec![layer(Vec3::Y, 0.5, 0.1), layer(Vec3::Z, 0.25, 0.0)];
    let scene = floor(Material { layers, ..Material::diffuse("", Vec3::X) }, Affine2::IDENTITY);
    let found =
        with_renderer(|renderer| draw(renderer, &scene, &wide_view(), &options(Technique::Flat, Aov::Albedo)))[0];
    let truth = Truth::new(&scene);
    let on_host = Albedo::new(&truth).at(&truth.trace(Vec3::Y, Vec3::NEG_Y).unwrap());
    for color in [found.xyz(), on_host] {
        assert!(color.abs_diff_eq(Vec3::new(0.375, 0.375, 0.25), 2e-3), "{color}");
    }
}

#[test]
fn compressed_arrays_and_maps_of_different_sizes_look_like_plain_ones() {
    let checks = |side: u32| {
        let pixels = ImageBuffer::from_fn(side, side, |x, y| {
            Luma([if (4 * x / side + 4 * y / side).is_multiple_of(2) { 60u8 } else { 230 }])
        });
        Material { base_color_map: Some(Texture::new(Image::new("checks", pixels))), ..Material::default() }
    };
    let layered = Material { layers: vec![Layer::new(checks(128), LayerWeight::Even(1.0))], ..checks(256) };
    let options = RenderOptions { textures: Some(TextureStorage::Compressed), ..options(Technique::Flat, Aov::Albedo) };
    let [found, wanted] = with_renderer(|renderer| {
        [layered, checks(128)]
            .map(|material| draw(renderer, &floor(material, Affine2::IDENTITY), &wide_view(), &options))
    });
    let error = mean(found.iter().zip(&wanted).map(|(a, b)| a.distance(*b)));
    assert!(error < 0.015, "{error}");
}
