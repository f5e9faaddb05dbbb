//! Lights, shadows and reflection against closed forms.

use std::f32::consts::PI;

use glam::Vec4Swizzles;

use super::*;
use crate::scene::{Alpha, Light, LightKind, NormalMap};

fn lit(material: Material, light: Light) -> Scene {
    Scene { lights: vec![light], ..floor(material, Affine2::IDENTITY) }
}

fn wide() -> Camera {
    Camera { fov: 40.0, ..above(65.0) }
}

#[test]
fn each_kind_of_light_falls_off_as_it_should_and_leaves_no_acne() {
    let position = Vec3::new(0.2, 0.6, -0.1);
    let direction = Vec3::new(0.3, -1.0, 0.1).normalize();
    let spot = LightKind::Spot { position, direction, inner_angle: 0.3, outer_angle: 0.8 };
    let material = Material::diffuse("matte", Vec3::new(0.2, 0.5, 0.9));
    with_renderer(|renderer| {
        for kind in [LightKind::Directional { direction }, LightKind::Point { position }, spot] {
            let scene = Scene { sky: Vec3::splat(0.05), ..lit(material.clone(), Light::new(kind, 2.0)) };
            for (radiance, point) in draw(renderer, &scene, &wide(), &options(Technique::Flat, Aov::Color))
                .into_iter()
                .zip(on_floor(&wide()))
            {
                let to_light = (position - point).normalize();
                let squared = position.distance_squared(point);
                let irradiance = match kind {
                    LightKind::Directional { .. } => -direction.y,
                    LightKind::Point { .. } => to_light.y / squared,
                    _ => {
                        to_light.y / squared
                            * ((-to_light.dot(direction) - 0.8f32.cos()) / (0.3f32.cos() - 0.8f32.cos()))
                                .clamp(0.0, 1.0)
                                .powi(2)
                    }
                };
                let expected = material.base_color.xyz() * (2.0 * irradiance / PI + 0.05);
                assert!(
                    radiance.xyz().distance(expected) < 2e-3 * expected.length(),
                    "{kind:?} at {point}: {radiance} for {expected}"
                );
            }
        }
    });
}

#[test]
fn shadows_have_their_shape_and_a_large_light_softens_them() {
    let position = Vec3::new(0.1, 2.0, 0.0);
    let kinds = [
        LightKind::Directional { direction: Vec3::NEG_Y },
        LightKind::Point { position },
        LightKind::Spot { position, direction: Vec3::NEG_Y, inner_angle: 0.8, outer_angle: 0.9 },
    ];
    with_renderer(|renderer| {
        for kind in kinds {
            let mut visibilities = |radius: f32| {
                let mut scene = lit(Material::default(), Light { radius, ..Light::new(kind, 1.0) });
                let open = draw(renderer, &scene, &wide(), &options(Technique::Flat, Aov::Irradiance));
                // It faces down, so the camera sees through it; its back still blocks light.
                scene.add(Material::default(), |mesh| {
                    mesh.add_quad(Vec3::new(-0.2, 1.0, -0.2), 0.4 * Vec3::X, 0.4 * Vec3::Z)
                });
                let shaded = draw(renderer, &scene, &wide(), &options(Technique::Flat, Aov::Irradiance));
                Vec::from_iter(shaded.iter().zip(open).map(|(shaded, open)| shaded.x / open.x))
            };
            let hard = visibilities(0.0);
            let soft = visibilities(0.06);
            for (visibility, point) in hard.iter().zip(on_floor(&wide())) {
                let beneath =
                    if matches!(kind, LightKind::Directional { .. }) { point } else { point.midpoint(position) };
                let outside = beneath.x.abs().max(beneath.z.abs()) - 0.2;
                assert!(
                    outside.abs() < 0.02 || (visibility - f32::from(outside > 0.0)).abs() < 0.01,
                    "{kind:?} at {point}: {visibility}"
                );
            }
            let penumbra = |visibilities: &[f32]| {
                visibilities.iter().filter(|visibility| (0.05..0.95).contains(*visibility)).count()
            };
            assert!(penumbra(&soft) > 2 * penumbra(&hard), "{kind:?}");
            assert!((mean(soft.iter().copied()) - mean(hard.iter().copied())).abs() < 0.01, "{kind:?}");
        }
    });
}

#[test]
fn highlights_follow_gltfs_model_and_blinn_phong() {
    let to_light = Vec3::new(-0.3, 0.9, -0.35).normalize();
    let color = Vec3::new(0.9, 0.5, 0.2);
    let gltf = |metallic: f32, to_eye: Vec3| {
        let halfway = (to_eye + to_light).normalize();
        let a2 = 0.4f32.powi(4);
        let distribution = a2 / (PI * (halfway.y.powi(2) * (a2 - 1.0) + 1.0).powi(2));
        let root = |cosine: f32| (a2 + (1.0 - a2) * cosine * cosine).sqrt();
        let specular = distribution * 0.5 / (to_light.y * root(to_eye.y) + to_eye.y * root(to_light.y));
        let fresnel = |f0: Vec3| f0 + (1.0 - f0) * (1.0 - to_eye.dot(halfway)).powi(5);
        let dielectric = (1.0 - fresnel(Vec3::splat(0.04))) * color / PI + fresnel(Vec3::splat(0.04)) * specular;
        dielectric.lerp(fresnel(color) * specular, metallic)
    };
    let phong = |to_eye: Vec3| color / PI + 0.3 * 48.0 / (8.0 * PI) * (to_eye + to_light).normalize().y.powi(40);
    let physical = |metallic| Shading::MetallicRoughness { metallic, roughness: 0.4, specular: 1.0 };
    let cases: [(Shading, &dyn Fn(Vec3) -> Vec3); 3] = [
        (physical(0.0), &|to_eye| gltf(0.0, to_eye)),
        (physical(0.7), &|to_eye| gltf(0.7, to_eye)),
        (Shading::BlinnPhong { specular: Vec3::splat(0.3), shininess: 40.0 }, &phong),
    ];
    with_renderer(|renderer| {
        for (shading, brdf) in cases {
            let scene = lit(
                Material { shading, ..Material::diffuse("glossy", color) },
                Light::new(LightKind::Directional { direction: -to_light }, 1.0),
            );
            for (radiance, ray) in
                draw(renderer, &scene, &wide(), &options(Technique::Flat, Aov::Color)).into_iter().zip(rays(&wide()))
            {
                let expected = brdf(-ray) * to_light.y;
                assert!(
                    radiance.xyz().distance(expected) < 3e-3 * expected.length(),
                    "{shading:?}: {radiance} for {expected}"
                );
            }
        }
    });
}

#[test]
fn view_space_and_tangent_space_give_the_same_picture() {
    let glossy = Material {
        shading: Shading::MetallicRoughness { metallic: 0.3, roughness: 0.5, specular: 1.0 },
        ..relief(hills(), 0.08, 1.0)
    };
    let scene = Scene {
        sky: Vec3::splat(0.2),
        lights: vec![Light::new(LightKind::Point { position: Vec3::new(-0.4, 0.5, 0.0) }, 1.0)],
        ..floor(glossy, mappings()[2])
    };
    with_renderer(|renderer| {
        let in_space = |lighting_space| RenderOptions { lighting_space, ..options(Technique::Relief, Aov::Color) };
        let [tangent, view] = [LightingSpace::Tangent, LightingSpace::View]
            .map(|space| draw(renderer, &scene, &wide(), &in_space(space)));
        assert!(tangent.iter().zip(&view).all(|(a, b)| a.abs_diff_eq(*b, 2e-3 * a.max_element())));
        assert!(tangent.iter().any(|pixel| pixel.x > 0.8));
    });
}

#[test]
fn an_emissive_surface_lights_a_scene_without_radiosity() {
    let mut scene = floor(Material::default(), Affine2::IDENTITY);
    scene.add(Material { emission: Vec3::splat(50.0), ..Material::default() }, |mesh| {
        mesh.add_quad(Vec3::new(-0.05, 1.0, -0.05), 0.1 * Vec3::X, 0.1 * Vec3::Z)
    });
    let found = with_renderer(|renderer| draw(renderer, &scene, &wide(), &options(Technique::Flat, Aov::Irradiance)));
    for (irradiance, point) in found.into_iter().zip(on_floor(&wide())) {
        assert!((irradiance.x * point.distance_squared(Vec3::Y).powi(2) / 0.5 - 1.0).abs() < 0.01);
    }
}

#[test]
fn masks_cut_blends_mix_and_backs_show_only_when_double_sided() {
    let glowing =
        |emission, alpha, opacity| Material { emission, alpha, base_color: Vec4::W * opacity, ..Material::default() };
    with_renderer(|renderer| {
        let mut seen = |material: Material, facing: f32| {
            let mut scene = floor(glowing(Vec3::X, Alpha::Opaque, 1.0), Affine2::IDENTITY);
            scene.add(material, |mesh| {
                mesh.add_quad(Vec3::new(-1.0, 0.1, facing), 2.0 * Vec3::X, -2.0 * facing * Vec3::Z)
            });
            draw(renderer, &scene, &above(80.0), &options(Technique::Flat, Aov::Color))[0]
        };
        let red = Vec4::new(1.0, 0.0, 0.0, 1.0);
        let green = Vec4::new(0.0, 1.0, 0.0, 1.0);
        assert_eq!(seen(glowing(Vec3::Y, Alpha::Mask(0.5), 0.4), 1.0), red);
        assert_eq!(seen(glowing(Vec3::Y, Alpha::Mask(0.5), 0.6), 1.0), green);
        assert_eq!(seen(glowing(Vec3::Y, Alpha::Blend, 0.25), 1.0), red.lerp(green, 0.25));
        assert_eq!(seen(glowing(Vec3::Y, Alpha::Opaque, 1.0), -1.0), red);
        assert_eq!(seen(Material { double_sided: true, ..glowing(Vec3::Y, Alpha::Opaque, 1.0) }, -1.0), green);
    });
}

#[test]
fn exposure_makes_up_for_any_unit_of_light() {
    with_renderer(|renderer| {
        let [usual, bright, faint] = [0.0f32, 20.0, -30.0].map(|stops| {
            let scene = Scene { sky: Vec3::splat(stops.exp2()), ..floor(Material::default(), mappings()[0]) };
            let options = RenderOptions { exposure: -stops, ..options(Technique::Flat, Aov::Color) };
            renderer.render(&scene, &above(5.0), &options).unwrap()
        });
        assert!(usual == bright && usual == faint);
    });
}

#[test]
fn roughness_looks_the_same_in_the_colours_alpha_as_in_a_map_of_its_own() {
    let stripes = |side| ImageBuffer::from_fn(side, side, |x, _| image::Rgba([0, (40 + 3 * x) as u8, 0, 0]));
    let roughness = Texture { channel: crate::scene::Channel::Green, ..Texture::new(Image::new("", stripes(64))) };
    // The colour is even, so its size changes nothing but the packing. Its own alpha must not count.
    let [packed, apart] = [64, 32].map(|side| {
        let color = Image::new("", ImageBuffer::from_pixel(side, side, image::Rgba([200u8, 150, 90, 17])));
        let material = Material {
            base_color_map: Some(Texture::new(color)),
            roughness_map: Some(roughness.clone()),
            ..metal(1.0)
        };
        let (scene, camera) = ball(material);
        let options = options(Technique::Flat, Aov::Color);
        with_renderer(|renderer| {
            let permutation = permutation::Permutation::new(
                &scene.materials[0],
                Default::default(),
                &options,
                renderer.device().info(),
            );
            assert_eq!(permutation.has(shared::ROUGHNESS_IN_ALPHA), side == 64);
            draw(renderer, &scene, &camera, &options)
        })
    });
    let difference = mean(packed.iter().zip(&apart).map(|(a, b)| (a - b).abs().element_sum()));
    assert!(difference < 0.005 * mean(apart.iter().map(|pixel| pixel.element_sum())), "{difference}");
}

#[test]
fn a_material_of_maps_alone_is_shaded_as_if_it_had_factors_and_any_factor_counts() {
    let map = |texel: [u8; 3]| Texture::new(Image::new("map", image::RgbImage::from_pixel(1, 1, texel.into())));
    let shading = |metallic, roughness, specular| Shading::MetallicRoughness { metallic, roughness, specular };
    let normals = |strength| Some(NormalMap { strength, ..NormalMap::new(map([170, 100, 240])) });
    with_renderer(|renderer| {
        let mut picture = |material: Material| {
            let (mut scene, camera) = ball(material);
            (scene.lights, scene.sky) = (vec![Light::fallback().0], Vec3::splat(0.3));
            draw(renderer, &scene, &camera, &options(Technique::Normal, Aov::Color))
        };
        for metallic_map in [None, Some(map([128; 3]))] {
            let metallic = f32::from(metallic_map.is_some());
            let plain = Material {
                base_color: Vec4::ONE,
                base_color_map: Some(map([200, 120, 60])),
                roughness_map: Some(map([110; 3])),
                normal_map: normals(1.0),
                shading: shading(metallic, 1.0, 1.0),
                metallic_map,
                ..Material::default()
            };
            let expected = picture(plain.clone());
            let mut change = |material| mean(picture(material).iter().zip(&expected).map(|(a, b)| a.distance(*b)));
            assert!(change(Material { base_color: Vec4::splat(0.999_999), ..plain.clone() }) < 1e-5);
            let others = [
                Material { emission: Vec3::X, ..plain.clone() },
                Material { base_color: Vec4::new(0.5, 1.0, 1.0, 1.0), ..plain.clone() },
                Material { normal_map: normals(0.5), ..plain.clone() },
                Material { shading: shading(0.5, 1.0, 1.0), ..plain.clone() },
                Material { shading: shading(metallic, 0.5, 1.0), ..plain.clone() },
                Material { shading: shading(metallic, 1.0, 0.0), ..plain.clone() },
            ];
            assert!(others.into_iter().all(|other| change(other) > 1e-4));
        }
    });
}
