//! How much light arrives, and from where.

use glam::Vec3Swizzles;
use image::{ImageBuffer, LumaA, Rgb};

use super::*;
use crate::scene::{Alpha, Camera, Image, NormalMap, Shading, Shape, Texture};
use crate::{Aov, RenderOptions, Renderer};

#[test]
fn cornell_under_a_sky_comes_closer_to_a_path_tracer_with_each_quality() {
    let scene = Scene { sky: vec3(0.1, 0.2, 0.4), ..Scene::load("cornell").unwrap() };
    let errors = [Quality::Draft, Quality::Standard, Quality::High].map(|quality| {
        let baked = bake(&scene, &BakeOptions { quality, ..BakeOptions::default() });
        let errors = PathTracer::new(&scene).errors(Meter::new(&baked).around(vec3(0.3, 1.0, 0.5), 100), 30_000);
        assert!(errors.len() > 50);
        mean_and_worst(errors.into_iter()).0
    });
    assert!(errors[0] < 0.02 && errors[1] < 0.01 && errors[2] < 0.007 && errors[2] < errors[0], "{errors:?}");
}

#[test]
fn a_furnace_conserves_energy_at_any_scale_and_offset() {
    let mut room = Scene::default();
    room.add(Material { emission: Vec3::ONE, ..grey(0.9) }, |mesh| {
        mesh.add_box(vec3(-2.0, 0.0, -2.0), vec3(2.0, 3.0, 2.0), true);
        mesh.add_box(vec3(-1.0, -0.5, -1.5), vec3(0.2, 1.4, -0.5), false);
        mesh.add_box(vec3(-0.5, 1.0, -2.5), vec3(0.7, 1.8, -0.9), false);
    });
    with_baker(|baker| {
        for (scale, offset) in [(1.0, 0.0), (1e-3, 0.0), (1e3, 0.0), (1.0, 2000.0)] {
            let (place, turn) = (|point: Vec3| point * scale + offset, Quat::from_scaled_axis(vec3(0.3, 0.7, -0.2)));
            let baked =
                baker.bake(&moved(&room, place, turn), &BakeOptions { residual: Some(1e-4), ..draft() }).unwrap();
            let errors: Vec<_> = Meter::new(&baked.scene)
                .around(place(turn * vec3(1.0, 2.0, 1.0)), 3000)
                .map(|seen| (seen.2.x / (10.0 * PI) - 1.0).abs())
                .collect();
            let (mean, worst) =
                (errors.iter().sum::<f32>() / errors.len() as f32, errors.iter().copied().fold(0.0, f32::max));
            assert!(
                baked.report.residual <= 1e-4 && mean < 0.003 && worst < 0.02,
                "scale {scale}, offset {offset}: {mean}, {worst}"
            );
        }
    });
}

#[test]
fn gathering_and_shooting_agree() {
    let scene = Scene { sky: Vec3::splat(0.2), ..Scene::load("cornell").unwrap() };
    // Each has a baker of its own, or the second would start from the first one's light.
    let options = |method| BakeOptions { method, residual: Some(1e-5), ..draft() };
    let solve = |method| with_baker(|baker| baker.bake(&scene, &options(method)).unwrap());
    let (gathered, shot) = (solve(SolveMethod::Gather), solve(SolveMethod::Shoot));
    assert!(shot.report.sweeps > gathered.report.sweeps);
    let [gathered, shot] = [gathered, shot].map(|baked| baked.scene.lightmap.unwrap().irradiance());
    assert!(gathered.iter().zip(&shot).all(|(a, b)| a.abs_diff_eq(*b, 1e-3 * a.max_element() + 1e-5)));
}

#[test]
fn lamps_of_any_size_and_kind_give_their_closed_forms() {
    // Beneath the corner of a parallel rectangle, one unit below it.
    let corner = |a: f32, b: f32| {
        [(a, b), (b, a)].iter().map(|&(a, b)| a / a.hypot(1.0) * (b / a.hypot(1.0)).atan()).sum::<f32>() / 2.0
    };
    with_baker(|baker| {
        let mut check = |scene: &Scene, expected: &dyn Fn(Vec2) -> f32| {
            let baked = baker.bake(scene, &draft()).unwrap().scene;
            let meter = Meter::new(&baked);
            for at in (0..200).map(|index| 1.9 * r2(index) - 0.95) {
                assert!(
                    (meter.at(at.x, at.y) / expected(at) - 1.0).abs() < 0.004,
                    "{} for {} at {at}",
                    meter.at(at.x, at.y),
                    expected(at)
                );
            }
        };
        for half in [0.02, 0.3] {
            let mut scene = ground(grey(0.0));
            // The second is a copy, which must not shine again.
            (0..2).for_each(|_| {
                _ = scene.add(lamp(7.0), |mesh| {
                    mesh.add_quad(vec3(-half, 1.0, -half), 2.0 * half * Vec3::X, 2.0 * half * Vec3::Z)
                })
            });
            check(&scene, &|at| {
                7.0 * [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)]
                    .iter()
                    .map(|(x, z)| corner(half + x * at.x, half + z * at.y))
                    .sum::<f32>()
            });
        }
        let lit_by = |kind| Scene { lights: vec![Light::new(kind, 3.0)], sky: Vec3::splat(0.1), ..ground(grey(0.5)) };
        check(&lit_by(LightKind::Point { position: Vec3::Y }), &|at| 3.0 / at.extend(1.0).length().powi(3) + 0.1 * PI);
        check(&lit_by(LightKind::Directional { direction: vec3(0.6, -0.8, 0.0) }), &|_| 2.4 + 0.1 * PI);
        let spot =
            LightKind::Spot { position: Vec3::Y, direction: Vec3::NEG_Y, inner_angle: 0.0, outer_angle: PI / 2.0 };
        check(&lit_by(spot), &|at| 3.0 / at.extend(1.0).length().powi(5) + 0.1 * PI);
    });
}

/// The flux that the lightmap has on the ground, summed over a grid that is far finer than its texels.
pub fn flux_on_the_ground(scene: &Scene) -> f32 {
    let baked = bake(scene, &BakeOptions { texel_size: Some(0.1), ..draft() });
    let meter = Meter::new(&baked);
    let places =
        (0..200 * 200).map(|index| (Vec2::new((index % 200) as f32, (index / 200) as f32) + 0.5) / 100.0 - 1.0);
    places.map(|at| meter.at(at.x, at.y)).sum::<f32>() * 1e-4
}

#[test]
fn a_pool_of_light_that_is_smaller_than_a_texel_keeps_its_flux() {
    for (index, gap) in (0..).zip([0.003, 0.02, 0.06, 0.15]) {
        let at = 0.2 * r2(index);
        let position = vec3(at.x, gap, at.y);
        let check = |name: &str, scene: &Scene, wanted: f32| {
            let share = flux_on_the_ground(scene) / wanted;
            assert!((share - 1.0).abs() < 0.04, "a {name} at {gap} gives {share} of its flux");
        };
        let lit_by = |kind| Scene { lights: vec![Light::new(kind, 1.0)], ..ground(grey(0.0)) };
        // The solid angle of a square, from above its middle.
        check("bulb", &lit_by(LightKind::Point { position }), 4.0 * (1.0 / (1.0 + gap * gap)).asin());

        let (inner_angle, outer_angle) = (0.2 * gap + 0.03, 0.2 * gap + 0.07);
        let spot =
            LightKind::Spot { position: position + 0.5 * Vec3::Y, direction: Vec3::NEG_Y, inner_angle, outer_angle };
        let fading = (inner_angle.cos() - outer_angle.cos()) / 3.0;
        check("spot", &lit_by(spot), TAU * (1.0 - inner_angle.cos() + fading));

        let mut strip = ground(grey(0.0));
        strip.add(lamp(100.0), |mesh| mesh.add_quad(position - 0.3 * Vec3::X, 0.5 * Vec3::X, 0.01 * Vec3::Z));
        // What passes beyond the ground is about 0.8 of the squared gap.
        check("strip", &strip, PI * 100.0 * 0.005 * (1.0 - 0.8 * gap * gap));
    }
}

#[test]
fn a_spot_as_wide_as_a_hemisphere_may_lie_flush_with_a_ceiling() {
    let outer_angle = std::f32::consts::FRAC_PI_2.next_down();
    let spot = LightKind::Spot { position: Vec3::ZERO, direction: Vec3::Y, inner_angle: 0.0, outer_angle };
    let scene = Scene { lights: vec![Light::new(spot, 1.0)], ..ground(grey(0.0)) };
    assert!(flux_on_the_ground(&scene) < 1e-3);
}

#[test]
fn a_glowing_ball_of_many_triangles_shines_like_a_sphere() {
    let mut scene = ground(grey(0.0));
    scene.add(lamp(5.0), |mesh| {
        *mesh = crate::scene::Mesh { material: 1, ..Shape::Sphere.mesh() };
        mesh.positions.iter_mut().for_each(|position| *position = 0.1 * *position + 0.5 * Vec3::Y);
    });
    let baked = bake(&scene, &draft());
    for x in [0.0, 0.3, 0.9] {
        let ratio = Meter::new(&baked).at(x, 0.0) / (5.0 * PI * 0.01 * 0.5 / (x * x + 0.25f32).powf(1.5));
        assert!((ratio - 1.0).abs() < 0.025, "{ratio} at {x}");
    }
}

#[test]
fn textures_give_reflectance_and_emission_their_place() {
    let halves = || {
        Some(Texture::new(Image::new(
            "halves",
            ImageBuffer::from_fn(64, 64, |x, _| Rgb(if x < 32 { [255u8, 0, 0] } else { [0, 0, 255] })),
        )))
    };
    let ceiling = |material: Material| {
        let mut scene = ground(grey(0.0));
        scene.add(material, |mesh| {
            mesh.add_quad(vec3(-1.0, 0.1, -1.0), 2.0 * Vec3::X, 2.0 * Vec3::Z);
            mesh.uv_sets[0].iter_mut().for_each(|uv| *uv /= 2.0);
        });
        scene
    };
    let mut reflecting = ceiling(Material { base_color_map: halves(), ..grey(0.5) });
    reflecting.materials[0].emission = Vec3::splat(2.0);
    with_baker(|baker| {
        for scene in [ceiling(Material { emission_map: halves(), ..lamp(1.0) }), reflecting] {
            let baked = baker.bake(&scene, &draft()).unwrap().scene;
            let [left, right] =
                [-0.5, 0.5].map(|x| Meter::new(&baked).along(vec3(x, 0.05, 0.0), Vec3::NEG_Y).unwrap().2 / PI);
            assert!(
                left.abs_diff_eq(0.96 * Vec3::X, 0.04) && right.abs_diff_eq(0.96 * Vec3::Z, 0.04),
                "{left}, {right}"
            );
        }
    });
}

#[test]
fn backs_block_double_sides_are_lit_and_holes_pass_light() {
    let stripes = ImageBuffer::from_fn(64, 1, |x, _| LumaA([255u8, if x % 16 < 4 { 0 } else { 255 }]));
    let slats = Material {
        alpha: Alpha::Mask(0.5),
        base_color_map: Some(Texture::new(Image::new("slats", stripes))),
        ..grey(0.0)
    };
    let roofed = |roof: Material| {
        let mut scene = Scene { sky: Vec3::ONE, ..ground(grey(0.0)) };
        scene.add(roof, |mesh| mesh.add_quad(vec3(-4.0, 0.4, 4.0), 8.0 * Vec3::X, 8.0 * Vec3::NEG_Z));
        scene
    };
    with_baker(|baker| {
        let mut bake = |scene: &Scene| baker.bake(scene, &draft()).unwrap().scene;
        assert!(Meter::new(&bake(&roofed(grey(0.9)))).at(0.0, 0.0) < 0.015 * PI);
        let through_slats = Meter::new(&bake(&roofed(slats.clone()))).at(0.1, 0.0) / PI;
        assert!((through_slats - 0.255).abs() < 0.025, "{through_slats}");
        let sunlit = bake(&Scene {
            sky: Vec3::ZERO,
            lights: vec![Light::new(LightKind::Directional { direction: Vec3::NEG_Y }, 1.0)],
            ..roofed(slats)
        });
        let mean = (0..500).map(|step| Meter::new(&sunlit).at(step as f32 / 500.0 - 0.5, 0.0)).sum::<f32>() / 500.0;
        assert!((mean - 0.25).abs() < 0.03, "{mean}");

        let sun = Light::new(LightKind::Directional { direction: Vec3::Y }, 2.0);
        let sheet =
            bake(&Scene { sky: Vec3::ONE, lights: vec![sun], ..ground(Material { double_sided: true, ..grey(0.5) }) });
        let [top, bottom] =
            [1.0, -1.0].map(|side| Meter::new(&sheet).along(Vec3::Y * side, Vec3::NEG_Y * side).unwrap().2.x);
        assert!((top - PI).abs() < 0.01 && (bottom - PI - 2.0).abs() < 0.01, "{top}, {bottom}");
    });
}

/// The forward pass's picture of the middle of the ground, from straight above.
fn seen_from_above(gpu: &Gpu, scene: &Scene, aov: Aov) -> Vec3 {
    let options =
        RenderOptions { size: UVec2::splat(3), samples: 1, aov, shadow_size: 512, ..RenderOptions::default() };
    let picture = Renderer::new(gpu)
        .unwrap()
        .render_linear(scene, &Camera::new(0.2 * Vec3::Y, Vec3::ZERO, 1.0), &options)
        .unwrap();
    Vec3::from_slice(&picture[(1, 1)].0)
}

#[test]
fn bumps_keep_their_shape_in_light_that_is_all_indirect() {
    Gpu::test(|gpu| {
        let mut baker = Baker::new(gpu).unwrap();
        for lean in [-0.4, 0.4] {
            let normal = vec3(lean, 0.0, (1.0f32 - lean * lean).sqrt());
            let map = ImageBuffer::from_pixel(1, 1, Rgb((0.5 * normal + 0.5).to_array()));
            let mut scene = ground(Material {
                normal_map: Some(NormalMap::new(Texture::new(Image::new("lean", map)))),
                ..grey(0.0)
            });
            // A sunlit wall to the right is all that the ground sees: the sun shines along it.
            scene.add(grey(0.8), |mesh| mesh.add_quad(vec3(1.0, 0.3, -0.7), 1.4 * Vec3::Z, 1.2 * Vec3::Y));
            scene.lights.push(Light::new(LightKind::Directional { direction: Vec3::X }, 5.0));
            let from_wall = |at: Vec2| {
                let to_wall = vec3(1.0, 0.3 + 1.2 * at.y, 1.4 * at.x - 0.7);
                to_wall.dot(vec3(normal.x, normal.z, 0.0)).max(0.0) / to_wall.length_squared().powi(2)
            };
            let expected = 0.8 * 5.0 / PI * 1.4 * 1.2 * (0..10_000).map(r2).map(from_wall).sum::<f32>() / 1e4;
            let found = seen_from_above(gpu, &baker.bake(&scene, &draft()).unwrap().scene, Aov::Irradiance).x;
            assert!((found - expected).abs() < 0.04, "leaning {lean}: {found} for {expected}");
        }
    });
}

#[test]
fn a_card_is_lit_by_the_normals_that_its_artist_bent_whether_baked_or_drawn() {
    let sun = vec3(-0.4, 0.8, 0.45).normalize();
    for normal in [Vec3::Y, vec3(0.2, 1.0, 0.3).normalize(), vec3(0.0, 1.0, -0.2).normalize()] {
        let mut scene = ground(grey(0.0));
        scene.add(Material { double_sided: true, ..grey(0.0) }, |mesh| {
            mesh.add_quad(vec3(-0.3, 0.0, 0.0), 0.6 * Vec3::X, 0.6 * Vec3::Y);
            mesh.normals.fill(normal);
        });
        scene.lights.push(Light::new(LightKind::Directional { direction: -sun }, 1.0));
        let camera = Camera::new(vec3(0.3, 0.7, 1.5), 0.3 * Vec3::Y, 15.0);
        for lit in [bake(&scene, &draft()), scene] {
            let options = RenderOptions { aov: Aov::Irradiance, ..RenderOptions::default() };
            let found = Gpu::test(|gpu| picture(gpu, &lit, &camera, options));
            let (_, worst) = mean_and_worst(found.iter().map(|pixel| pixel.x / normal.dot(sun) - 1.0));
            assert!(worst < 0.01, "{worst} for {normal}");
        }
    }
}

#[test]
fn a_lamps_light_is_counted_once_whether_baked_or_drawn() {
    let upright =
        NormalMap::new(Texture::new(Image::new("upright", ImageBuffer::from_pixel(1, 1, Rgb([0.5f32, 0.5, 1.0])))));
    Gpu::test(|gpu| {
        for normal_map in [None, Some(upright)] {
            let glossy = Material {
                shading: Shading::BlinnPhong { specular: Vec3::splat(0.2), shininess: 30.0 },
                normal_map,
                ..grey(0.5)
            };
            let scene = Scene {
                lights: vec![Light::new(LightKind::Point { position: vec3(0.2, 1.0, 0.0) }, 2.0)],
                ..ground(glossy)
            };
            let baked = Baker::new(gpu).unwrap().bake(&scene, &draft()).unwrap().scene;
            let [direct, with_bake] = [&scene, &baked].map(|scene| seen_from_above(gpu, scene, Aov::Color));
            assert!(direct.x > 0.6 && direct.abs_diff_eq(with_bake, 0.003), "{direct}, {with_bake}");
        }
    });
}

#[test]
fn a_bright_landscape_does_not_end_a_dim_rooms_solve() {
    let mut scene = Scene { sky: Vec3::splat(100.0), ..ground(grey(0.5)) };
    scene.add(Material { emission: Vec3::splat(0.01), ..grey(0.9) }, |mesh| {
        mesh.add_box(vec3(-0.4, 0.1, -0.4), vec3(0.4, 0.6, 0.4), true);
    });
    let baked = bake(&scene, &BakeOptions::default());
    let found = Meter::new(&baked).along(0.3 * Vec3::Y, Vec3::X).unwrap().2.x;
    assert!((found / (0.1 * PI) - 1.0).abs() < 0.02, "{found}");
}

#[test]
fn a_far_lamp_as_large_as_the_ground_lights_it_evenly() {
    let mut scene = ground(grey(0.0));
    scene.add(lamp(2500.0), |mesh| mesh.add_quad(vec3(-1.0, 100.0, -1.0), 2.0 * Vec3::X, 2.0 * Vec3::Z));
    let baked = bake(&scene, &draft());
    assert!([-0.8, 0.0, 0.5].iter().all(|&x| (Meter::new(&baked).at(x, x) - 1.0).abs() < 0.005));
}

#[test]
fn many_lamps_of_their_own_materials_add_up_and_follow_their_colours() {
    let place = |index: u32| (r2(index) - 0.5).extend(1.0).xzy();
    let mut scene = ground(grey(0.0));
    for index in 0..40 {
        scene.add(lamp(1.0 + index as f32), |mesh| mesh.add_quad(place(index), 0.002 * Vec3::X, 0.002 * Vec3::Z));
    }
    with_baker(|baker| {
        for last in [40.0, 400.0] {
            scene.materials[40].emission = Vec3::splat(last);
            let from = |index: u32| scene.materials[index as usize + 1].emission.x / place(index).length().powi(4);
            let found = Meter::new(&baker.bake(&scene, &draft()).unwrap().scene).at(0.0, 0.0);
            assert!((found / (4e-6 * (0..40).map(from).sum::<f32>()) - 1.0).abs() < 0.02, "{found}");
        }
    });
}

#[test]
fn a_backdrop_takes_no_part_in_a_bake() {
    let mut scene = Scene { sky: Vec3::ONE, ..ground(grey(0.5)) };
    scene.add(Material { shading: crate::scene::Shading::Unlit, ..grey(0.5) }, |mesh| {
        mesh.add_box(Vec3::splat(-40.0), Vec3::splat(40.0), true);
        mesh.baking.role = Some(crate::scene::Role::Backdrop);
    });
    let read = saved_and_read(&with_baker(|baker| baker.bake(&scene, &draft()).unwrap()));
    assert!((Meter::new(&read).at(0.0, 0.0) / PI - 1.0).abs() < 0.01);
    assert!(read.meshes[1].baking.is_backdrop() && read.lightmap.unwrap().probes.is_none());
}
