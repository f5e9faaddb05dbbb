//! Traced reflections and refraction, against twins that show the same with no ray.

use glam::{Affine3A, DAffine3, Quat, Vec4Swizzles, vec3};
use image::Rgba;

use super::motion::{frame, model, percent_unlike, with_model};
use super::*;
use crate::frame::MovingScene;
use crate::gpu::heap;
use crate::scene::{Alpha, Light, LightKind, Volume};
use crate::{BakeOptions, Baker, Quality};

/// It looks into a mirror in the plane x = 0.
const CAMERA: Camera = Camera { eye: vec3(3.0, 1.2, 0.6), target: vec3(0.0, 0.8, -0.2), up: Vec3::Y, fov: 35.0 };

fn color() -> RenderOptions {
    options(Technique::Flat, Aov::Color)
}

fn painted(color: Vec3) -> Material {
    Material { shading: Shading::Unlit, ..Material::diffuse("paint", color) }
}

fn glass(roughness: f32, volume: Option<Volume>) -> Material {
    let shading = Shading::MetallicRoughness { metallic: 0.0, roughness, specular: 1.0 };
    Material { shading, transmission: 1.0, volume, ..Material::diffuse("glass", Vec3::ONE) }
}

fn with_mirror(mut scene: Scene, roughness: f32) -> Scene {
    scene.add(metal(roughness), |mesh| mesh.add_quad(vec3(0.0, -2.0, -4.0), 6.0 * Vec3::Y, 8.0 * Vec3::Z));
    scene
}

/// With its image in a plane through the origin.
fn doubled(mut scene: Scene, flip: Vec3) -> Scene {
    for mut mesh in scene.meshes.clone() {
        mesh.transform(DAffine3::from_scale(flip.into()));
        scene.meshes.push(mesh);
    }
    scene
}

const ACROSS_X: Vec3 = vec3(-1.0, 1.0, 1.0);

/// A crate and a ball, with a chequered cut-out and a blended pane before them as the mirror sees them.
fn still_life() -> Scene {
    let mut scene = Scene { sky: vec3(0.1, 0.2, 0.3), ..Scene::default() };
    scene.add(painted(vec3(0.8, 0.1, 0.1)), |mesh| mesh.add_box(vec3(1.2, 0.0, -1.9), vec3(1.8, 1.3, -1.2), false));
    scene.add(painted(vec3(0.1, 0.7, 0.1)), |mesh| mesh.add_box(vec3(1.5, 0.2, 0.9), vec3(2.0, 0.8, 1.2), false));
    let hole = |x: u32, y: u32| Rgba([255, 200, 40, if (x / 64 + y / 64).is_multiple_of(2) { 255u8 } else { 0 }]);
    let chequer = Some(Texture::new(Image::new("chequer", ImageBuffer::from_fn(256, 256, hole))));
    let cut_out = Material { base_color_map: chequer, alpha: Alpha::Mask(0.5), ..painted(Vec3::ONE) };
    scene.add(cut_out, |mesh| mesh.add_quad(vec3(0.9, 0.5, -1.7), Vec3::Z, Vec3::Y));
    let pane = Material { base_color: Vec4::new(0.1, 0.1, 0.9, 0.4), alpha: Alpha::Blend, ..painted(Vec3::ONE) };
    scene.add(pane, |mesh| mesh.add_quad(vec3(0.6, -0.2, -1.5), 0.8 * Vec3::Z, 0.8 * Vec3::Y));
    scene
}

#[test]
fn a_mirror_shows_the_mirrored_scene_with_its_cut_outs_and_a_second_mirror() {
    with_renderer(|renderer| {
        let twin = draw(renderer, &doubled(still_life(), ACROSS_X), &CAMERA, &color());
        let opaque = |pixels: Vec<Vec4>| Vec::from_iter(pixels.into_iter().map(|pixel| pixel.with_w(1.0)));
        let mut unlike = |scene: &Scene, twin: &[Vec4], reflections| {
            let found = draw(renderer, scene, &CAMERA, &RenderOptions { reflections, ..color() });
            percent_unlike(&opaque(found), &opaque(twin.into()), 0.03)
        };
        let mirrored = with_mirror(still_life(), 0.0);
        let [traced, probed] =
            [ReflectionMethod::Traced, ReflectionMethod::Probes].map(|way| unlike(&mirrored, &twin, way));
        assert!(traced < 0.5 && probed > 5.0, "{traced}%, {probed}%");

        let mut on_a_mirror = mirrored;
        on_a_mirror.add(metal(0.0), |mesh| mesh.add_quad(vec3(0.0, -0.25, 4.0), 4.0 * Vec3::X, 8.0 * Vec3::NEG_Z));
        on_a_mirror
            .meshes
            .iter_mut()
            .for_each(|mesh| mesh.transform(DAffine3::from_translation(0.25 * glam::DVec3::Y)));
        let mut fourfold = still_life();
        fourfold.meshes.iter_mut().for_each(|mesh| mesh.transform(DAffine3::from_translation(0.25 * glam::DVec3::Y)));
        let fourfold = doubled(doubled(fourfold, ACROSS_X), vec3(1.0, -1.0, 1.0));
        let camera = Camera { target: vec3(0.0, 0.2, -0.2), fov: 50.0, ..CAMERA };
        let [found, twin] = [on_a_mirror, fourfold].map(|scene| opaque(draw(renderer, &scene, &camera, &color())));
        let twice = percent_unlike(&found, &twin, 0.03);
        assert!(twice < 1.0, "{twice}%");
    });
}

#[test]
fn what_a_mirror_shows_has_the_light_that_the_camera_would_see_on_it() {
    let mut yard = Scene { sky: Vec3::splat(0.2), ..Scene::default() };
    yard.add(Material::default(), |mesh| mesh.add_quad(vec3(0.5, 0.0, 3.0), 3.0 * Vec3::X, 6.0 * Vec3::NEG_Z));
    yard.add(Material::default(), |mesh| mesh.add_box(vec3(1.2, 0.0, -1.6), vec3(1.8, 0.9, -1.0), false));
    // Along the mirror, so that it neither casts a shadow nor throws a beam.
    yard.lights.push(Light::new(LightKind::Directional { direction: vec3(0.0, -1.0, 0.6).normalize() }, 2.0));
    Gpu::test(|gpu| {
        let draft = BakeOptions { quality: Quality::Draft, ..BakeOptions::default() };
        let mirrored = with_mirror(yard, 0.0);
        let baked = Baker::new(gpu).unwrap().bake(&mirrored, &draft).unwrap().scene;
        let mut renderer = Renderer::new(gpu).unwrap();
        // From behind, the mirror is not drawn.
        let behind = Camera { eye: CAMERA.eye * ACROSS_X, ..CAMERA };
        for scene in [mirrored, baked] {
            let (found, direct) =
                (draw(&mut renderer, &scene, &CAMERA, &color()), draw(&mut renderer, &scene, &behind, &color()));
            let on_mirror = draw(&mut renderer, &scene, &CAMERA, &options(Technique::Flat, Aov::Position));
            let flipped = direct.chunks(SIZE.x as usize).flat_map(|row| row.iter().rev());
            let pairs = found.iter().zip(flipped).zip(&on_mirror).filter(|(_, place)| place.x.abs() < 1e-3);
            let unlike = 100.0 * mean(pairs.map(|((found, direct), _)| !found.xyz().abs_diff_eq(direct.xyz(), 0.03)));
            assert!(unlike < 2.0, "baked: {}, {unlike}%", scene.lightmap.is_some());
        }
    });
}

#[test]
fn a_reflection_follows_what_moves_and_allocates_nothing() {
    let mut ball = Shape::Sphere.mesh();
    ball.transform(DAffine3::from_scale(glam::DVec3::splat(0.3)));
    let ball = model(ball, painted(Vec3::ONE));
    let level = with_mirror(still_life(), 0.0);
    Gpu::test(|gpu| {
        let mut moving = MovingScene::new(gpu, level.clone(), &color()).unwrap();
        let added = moving.add_model(ball.clone()).unwrap();
        let instance = moving.add_instance(added).unwrap();
        let mut renderer = Renderer::new(gpu).unwrap();
        let poses =
            [(Vec3::ONE, vec3(1.0, 1.3, -0.3)), (vec3(-1.0, 2.0, 0.5), vec3(6.0, 0.0, -2.5)), (Vec3::ZERO, Vec3::ONE)];
        for (scale, place) in poses {
            let transform = Affine3A::from_scale_rotation_translation(scale, Quat::from_rotation_x(0.4), place);
            moving.place(instance, transform).unwrap();
            let twin =
                if scale == Vec3::ZERO { level.clone() } else { with_model(level.clone(), ball.clone(), transform) };
            let unlike =
                percent_unlike(&frame(gpu, &mut moving, CAMERA), &draw(&mut renderer, &twin, &CAMERA, &color()), 0.03);
            assert!(unlike < 0.1, "{transform}: {unlike}%");
        }

        let mut target = crate::frame::Target::linear(gpu, SIZE).unwrap();
        let mut step = |height: u8| {
            moving.place(instance, Affine3A::from_translation(vec3(1.0, 0.1 * f32::from(height), 0.0))).unwrap();
            target.draw(|frame| moving.record(frame, CAMERA)).unwrap();
        };
        (0..4).for_each(&mut step);
        let before = (heap::allocations(), gpu.device.costly_calls());
        (4..8).for_each(&mut step);
        assert_eq!((heap::allocations(), gpu.device.costly_calls()), before);
    });
}

#[test]
fn a_reflection_gives_way_to_the_probes_with_no_step_in_roughness() {
    let mut room = Scene::default();
    room.add(painted(vec3(0.9, 0.3, 0.1)), |mesh| mesh.add_box(vec3(-1.0, -3.0, -5.0), vec3(5.0, 5.0, 5.0), true));
    with_renderer(|renderer| {
        // With no bake, the probes' part is the sky, which this room has none of.
        let mut red_at = |step: u8| {
            let scene = Scene { sky: Vec3::splat(1e-6), ..with_mirror(room.clone(), 0.02 * f32::from(step)) };
            mean(
                draw(renderer, &scene, &CAMERA, &RenderOptions { sky_shadows: false, ..color() })
                    .iter()
                    .map(|pixel| pixel.x),
            )
        };
        let reds: Vec<_> = (4..15).map(&mut red_at).collect();
        assert!(reds[0] > 0.88 && reds[10] < 0.01, "{reds:?}");
        assert!(reds.windows(2).all(|pair| (-1e-3..0.25).contains(&(pair[0] - pair[1]))), "{reds:?}");
    });
}

/// A wall at z = -2 that is white where x is above 0, behind a slab from z = -`thickness` to 0.
fn slab_before_an_edge(material: Material, thickness: f32) -> Scene {
    let mut scene = Scene { sky: Vec3::splat(1e-6), ..Scene::default() };
    scene.add(painted(Vec3::ONE), |mesh| mesh.add_quad(vec3(0.0, -9.0, -2.0), 9.0 * Vec3::X, 18.0 * Vec3::Y));
    scene.add(material, |mesh| mesh.add_box(vec3(-4.0, -4.0, -thickness), vec3(4.0, 4.0, 0.0), false));
    scene
}

#[test]
fn solid_glass_shifts_by_snells_law_and_absorbs_by_beers() {
    let camera = Camera::new(vec3(3.0, 0.0, 2.0), vec3(1.2, 0.0, 0.0), 20.0);
    with_renderer(|renderer| {
        for (ior, thickness) in [(1.5, 1.0), (2.2, 0.6)] {
            let volume = Volume { attenuation_color: vec3(1.0, 0.5, 0.2), ..Volume::clear(thickness) };
            let scene = slab_before_an_edge(Material { ior, ..glass(0.0, Some(volume)) }, thickness);
            let wanted = |ray: Vec3| {
                let inside = ray.refract(Vec3::Z, ior.recip());
                let way = thickness / -inside.z;
                let landing = camera.eye.x + ray.x / -ray.z * (4.0 - thickness) + inside.x * way;
                let head_on = ((ior - 1.0) / (ior + 1.0)).powi(2);
                let entering = 1.0 - head_on - (1.0 - head_on) * (1.0 + ray.z).powi(5);
                let passed = volume.attenuation_color.powf(way) * entering * entering;
                if landing > 0.0 { passed } else { Vec3::ZERO }.extend(1.0)
            };
            let wanted: Vec<_> = rays(&camera).map(wanted).collect();
            let lit = mean(wanted.iter().map(|pixel| pixel.x > 0.0));
            let unlike = percent_unlike(&draw(renderer, &scene, &camera, &color()), &wanted, 0.03);
            assert!((0.1..0.9).contains(&lit) && unlike < 0.5, "{ior}: {unlike}% of {lit}");
        }
    });
}

#[test]
fn rough_glass_blurs_an_edge_and_keeps_its_light() {
    let camera = Camera::new(vec3(0.0, 0.0, 3.0), Vec3::ZERO, 20.0);
    with_renderer(|renderer| {
        for volume in [None, Some(Volume::clear(0.1))] {
            let [clear, misty, frosted] = [0.0, 0.2, 0.4].map(|roughness| {
                let mut scene = slab_before_an_edge(glass(roughness, volume), 0.1);
                scene.materials[1].double_sided = true;
                let pixels = draw(renderer, &scene, &camera, &color());
                let grey = mean(pixels.iter().map(|pixel| (0.1..0.8).contains(&pixel.x)));
                (mean(pixels.iter().map(|pixel| pixel.x)), grey)
            });
            let figures = format!("{volume:?}: {clear:?}, {misty:?}, {frosted:?}");
            assert!(clear.1 < 0.01 && misty.1 > 0.03 && frosted.1 > 2.0 * misty.1, "{figures}");
            assert!((frosted.0 / clear.0 - 1.0).abs() < 0.05, "{figures}");
        }
    });
}

#[test]
fn a_scene_with_nothing_polished_or_nothing_to_mirror_gets_no_trees() {
    with_renderer(|renderer| {
        let mut is_traced = |scene: &Scene| renderer.prepare(scene, &color()).unwrap().casts_rays();
        assert!(is_traced(&with_mirror(still_life(), 0.1)));
        assert!(!is_traced(&with_mirror(still_life(), 0.3)) && !is_traced(&ball(metal(0.0)).0));
    });
}
