//! Instances, skins and moving lights, each against a twin that the host has put in world space.

use std::sync::Arc;

use glam::{Affine3A, DAffine3, Quat, Vec4Swizzles, vec3};

use super::*;
use crate::frame::{MovingScene, Target};
use crate::gpu::heap;
use crate::scene::{
    Alpha, BindShape, BonePose, Deformation, Influence, Light, LightKind, Mesh, MorphTarget, Mount, Pose,
};
use crate::{BakeOptions, Baker, Quality};

const CAMERA: Camera = Camera { eye: vec3(2.0, 3.0, 4.5), target: vec3(0.0, 0.6, 0.0), up: Vec3::Y, fov: 40.0 };

fn yard() -> Scene {
    let mut scene = floor(Material::default(), Affine2::IDENTITY);
    scene.lights.push(Light::new(LightKind::Directional { direction: vec3(0.5, -1.0, -0.2).normalize() }, 1.0));
    scene
}

pub fn model(mesh: Mesh, material: Material) -> Scene {
    Scene { meshes: vec![mesh], materials: vec![material], ..Scene::default() }
}

pub fn with_model(mut level: Scene, mut model: Scene, transform: Affine3A) -> Scene {
    model.meshes.iter_mut().for_each(|mesh| mesh.transform(transform.as_daffine3()));
    level.insert(model).unwrap();
    level
}

pub fn frame(gpu: &Gpu, scene: &mut MovingScene, camera: Camera) -> Vec<Vec4> {
    let mut target = Target::linear(gpu, SIZE).unwrap();
    target.draw(|frame| scene.record(frame, camera)).unwrap();
    bytemuck::pod_collect_to_vec(target.picture().unwrap().into_rgba32f().as_raw())
}

/// The percentage of pixels in which two pictures differ by more than `tolerance`.
pub fn percent_unlike(found: &[Vec4], twin: &[Vec4], tolerance: f32) -> f32 {
    100.0 * mean(found.iter().zip(twin).map(|(found, twin)| !found.abs_diff_eq(*twin, tolerance)))
}

/// Turned and moved; scaled unevenly; and mirrored too.
fn transforms() -> [Affine3A; 3] {
    let turn = Quat::from_euler(glam::EulerRot::XYZ, 0.3, 0.8, -0.2);
    [Vec3::splat(0.7), vec3(1.1, 0.5, 0.7), vec3(-0.6, 0.8, 0.9)]
        .map(|scale| Affine3A::from_scale_rotation_translation(scale, turn, Vec3::Y))
}

#[test]
fn relief_on_an_instance_is_that_of_its_twin_under_any_transform() {
    Gpu::test(|gpu| {
        let mut renderer = Renderer::new(gpu).unwrap();
        let techniques = [Technique::Bump, Technique::Relief, Technique::Tessellation, Technique::Shell];
        for (technique, triplanar_width) in techniques.into_iter().zip([None; 4]).chain([(Technique::Shell, Some(2.0))])
        {
            let ball = model(Shape::Sphere.mesh(), Material { triplanar_width, ..relief(hills(), 0.04, 0.5) });
            let options = options(technique, Aov::Normal);
            let mut moving = MovingScene::new(gpu, yard(), &options).unwrap();
            let added = moving.add_model(ball.clone()).unwrap();
            let instance = moving.add_instance(added).unwrap();
            for transform in transforms() {
                moving.place(instance, transform).unwrap();
                let twin = draw(&mut renderer, &with_model(yard(), ball.clone(), transform), &CAMERA, &options);
                let unlike = percent_unlike(&frame(gpu, &mut moving, CAMERA), &twin, 0.08);
                assert!(unlike < 0.3, "{technique}, {triplanar_width:?}, {transform}: {unlike}%");
            }
        }
    });
}

/// A ball whose top follows a bone and has a morph target, in a pose that uses both; and the same at rest.
fn bent_ball(material: Material, is_faceted: bool) -> (Scene, Pose) {
    let mut scene = yard();
    let bone = scene.rig.add_bone(BonePose { translation: Vec3::Y, ..BonePose::on(Mount::default()) });
    scene.rig.rest.weights.push(0.0);
    let mut mesh = Mesh { material: 1, ..Shape::Sphere.mesh() };
    mesh.transform(
        Affine3A::from_scale_rotation_translation(vec3(0.5, 0.9, 0.5), Quat::IDENTITY, Vec3::Y).as_daffine3(),
    );
    let influences = |position: &Vec3| {
        let upper = (0.8 * (position.y - 0.4)).clamp(0.0, 1.0);
        [Influence { joint: 0, weight: 1.0 - upper }, Influence { joint: 1, weight: upper }]
    };
    let shifts =
        MorphTarget { positions: vec![0.4 * Vec3::Z; mesh.positions.len()], normals: Vec::new(), tangents: Vec::new() };
    let shape = BindShape {
        positions: mesh.positions.clone(),
        normals: mesh.normals.clone(),
        tangents: Vec::new(),
        is_faceted,
        influences: mesh.positions.iter().flat_map(influences).collect(),
        targets: vec![shifts],
    };
    let knee = Mount { bone: Some(bone), offset: DAffine3::from_translation(glam::DVec3::NEG_Y) };
    mesh.deformation =
        Some(Deformation { shape: Arc::new(shape), joints: vec![Mount::default(), knee], first_weight: 0 });
    scene.meshes.push(mesh);
    scene.materials.push(material);

    let mut pose = scene.rig.rest.clone();
    pose.bones[bone].rotation = Quat::from_rotation_z(0.35);
    pose.weights[0] = 1.5;
    pose.settle();
    (scene, pose)
}

#[test]
fn a_skinned_and_morphed_mesh_is_its_twin_with_relief_and_shadow() {
    let cases = [
        (Technique::Flat, false),
        (Technique::Flat, true),
        (Technique::Normal, false),
        (Technique::Tessellation, false),
        (Technique::Shell, false),
    ];
    with_renderer(|renderer| {
        for (technique, is_faceted) in cases {
            let (rest, pose) = bent_ball(relief(hills(), 0.03, 0.5), is_faceted);
            let mut twin = rest.clone();
            let deformation = rest.meshes[1].deformation.clone().unwrap();
            twin.meshes[1] =
                Mesh { deformation: Some(deformation.clone()), ..deformation.apply(&rest.meshes[1], &pose) };
            twin.hold_still();
            let posed = Scene { pose: Some(pose), ..rest.clone() };

            let options = options(technique, Aov::Irradiance);
            let [at_rest, posed, twin] = [rest, posed, twin].map(|scene| draw(renderer, &scene, &CAMERA, &options));
            let tolerance = if technique == Technique::Flat { 0.01 } else { 0.15 };
            let unlike = percent_unlike(&posed, &twin, tolerance);
            assert!(
                unlike < 1.0 && percent_unlike(&at_rest, &twin, tolerance) > 5.0,
                "{technique}, {is_faceted}: {unlike}%"
            );
        }
    });
}

fn small_crate(material: Material) -> Scene {
    let mut scene = Scene::default();
    scene.add(material, |mesh| mesh.add_box(Vec3::splat(-0.15), Vec3::splat(0.15), false));
    scene
}

#[test]
fn a_shadow_is_drawn_again_only_where_something_moved_and_leaves_no_trail() {
    let mut level = yard();
    level.add(Material::default(), |mesh| mesh.add_box(vec3(-1.5, 0.0, -1.5), vec3(-1.2, 1.5, -1.2), false));
    level.lights.push(Light::new(LightKind::Point { position: vec3(1.0, 2.0, 1.0) }, 3.0));
    let options = options(Technique::Flat, Aov::Irradiance);
    let place = |step: u32| Affine3A::from_translation(vec3(0.2 * step as f32 - 0.8, 0.6, 0.1));
    Gpu::test(|gpu| {
        let start_at = |step| {
            let mut moving = MovingScene::new(gpu, level.clone(), &options).unwrap();
            let added = moving.add_model(small_crate(Material::default())).unwrap();
            let instance = moving.add_instance(added).unwrap();
            moving.place(instance, place(step)).unwrap();
            let first = frame(gpu, &mut moving, CAMERA);
            (moving, instance, first)
        };
        let (mut moving, instance, mut picture) = start_at(0);
        let texels = |moving: &MovingScene| moving.plan().unwrap().shadow_texels_drawn();
        let whole = texels(&moving);
        for step in 1..=5 {
            moving.place(instance, place(step)).unwrap();
            picture = frame(gpu, &mut moving, CAMERA);
            assert!((1..whole / 20).contains(&texels(&moving)), "{} of {whole}", texels(&moving));
        }
        assert!(picture == start_at(5).2);
        frame(gpu, &mut moving, CAMERA);
        assert_eq!(texels(&moving), 0);
    });
}

#[test]
fn lights_that_move_light_and_shadow_as_their_twins_do() {
    let mut level = floor(Material::default(), Affine2::IDENTITY);
    level.add(Material::default(), |mesh| mesh.add_box(vec3(-0.3, 0.0, -0.3), vec3(0.3, 0.8, 0.3), false));
    let light = |transform: Affine3A, kind: u32| {
        let position = transform.transform_point3(vec3(1.0, 2.0, 0.5));
        let direction = transform.transform_vector3(vec3(-0.5, -1.0, -0.1).normalize());
        let spot = LightKind::Spot { position, direction, inner_angle: 0.4, outer_angle: 0.8 };
        Light::new([LightKind::Directional { direction }, LightKind::Point { position }, spot][kind as usize % 3], 1.0)
    };
    let moved = Affine3A::from_rotation_translation(Quat::from_rotation_y(2.0), vec3(0.2, 0.3, 0.0));
    let options = options(Technique::Flat, Aov::Irradiance);
    Gpu::test(|gpu| {
        // More than four lights are found through the clusters.
        for count in [3, 6] {
            let mut moving = MovingScene::new(gpu, level.clone(), &options).unwrap();
            let handles: Vec<_> =
                (0..count).map(|kind| moving.add_light(light(Affine3A::IDENTITY, kind)).unwrap()).collect();
            let before = frame(gpu, &mut moving, CAMERA);
            handles.iter().for_each(|&handle| moving.place(handle, moved).unwrap());
            let twin = Scene { lights: (0..count).map(|kind| light(moved, kind)).collect(), ..level.clone() };
            let twin = draw(&mut Renderer::new(gpu).unwrap(), &twin, &CAMERA, &options);
            assert!(percent_unlike(&frame(gpu, &mut moving, CAMERA), &twin, 0.02) < 0.1, "{count}");
            assert!(percent_unlike(&before, &twin, 0.02) > 10.0);
        }
    });
}

#[test]
fn what_moves_in_a_baked_level_is_lit_by_the_probes_and_shadows_the_lightmap() {
    let mut level = floor(Material::diffuse("floor", Vec3::splat(0.8)), Affine2::IDENTITY);
    level.lights.push(Light::new(LightKind::Directional { direction: Vec3::NEG_Y }, 1.0));
    level.add(Material::default(), |mesh| mesh.add_box(vec3(-2.0, 0.0, -2.0), vec3(-1.8, 1.5, -1.8), false));
    Gpu::test(|gpu| {
        let bake = BakeOptions { quality: Quality::Draft, probes: true, ..BakeOptions::default() };
        let baked = Baker::new(gpu).unwrap().bake(&level, &bake).unwrap().scene;
        let mut moving = MovingScene::new(gpu, baked, &options(Technique::Flat, Aov::Irradiance)).unwrap();
        let added = moving.add_model(small_crate(Material::default())).unwrap();
        let instance = moving.add_instance(added).unwrap();
        moving.place(instance, Affine3A::from_translation(vec3(0.5, 0.6, 0.0))).unwrap();
        let mut light_at = |point: Vec3| {
            let camera = Camera::new(point + vec3(0.0, 0.2, 1.0), point, 1.0);
            mean(frame(gpu, &mut moving, camera).iter().map(|pixel| pixel.x))
        };
        assert!(light_at(vec3(0.5, 0.0, 0.0)) < 0.03);
        assert!((light_at(vec3(-0.5, 0.0, 0.0)) - 1.0).abs() < 0.03);
        // An upright face gets no sun, and up to half of what the floor reflects.
        assert!((0.2..0.42).contains(&light_at(vec3(0.5, 0.6, 0.15))));
    });
}

#[test]
fn a_blended_instance_is_sorted_by_where_it_is_now() {
    let veil = |color: Vec3| {
        let material = Material {
            alpha: Alpha::Blend,
            base_color: color.extend(0.5),
            shading: Shading::Unlit,
            ..Material::default()
        };
        let mut scene = Scene::default();
        scene.add(material, |mesh| mesh.add_quad(vec3(-1.0, -1.0, 0.0), 2.0 * Vec3::X, 2.0 * Vec3::Y));
        scene
    };
    Gpu::test(|gpu| {
        let mut moving = MovingScene::new(gpu, veil(Vec3::X), &options(Technique::Flat, Aov::Color)).unwrap();
        let added = moving.add_model(veil(Vec3::Y)).unwrap();
        let green = moving.add_instance(added).unwrap();
        for (z, expected) in [(1.0, vec3(0.25, 0.5, 0.0)), (-1.0, vec3(0.5, 0.25, 0.0))] {
            moving.place(green, Affine3A::from_translation(z * Vec3::Z)).unwrap();
            let found = frame(gpu, &mut moving, Camera::new(4.0 * Vec3::Z, Vec3::ZERO, 5.0))[0].xyz();
            assert!(found.abs_diff_eq(expected, 1e-3), "{found} at {z}");
        }
    });
}

#[test]
fn a_frame_in_which_all_moves_allocates_nothing_and_writes_no_descriptor() {
    let (level, _) = bent_ball(Material::default(), false);
    Gpu::test(|gpu| {
        let mut moving = MovingScene::new(gpu, yard(), &options(Technique::Flat, Aov::Color)).unwrap();
        let added = moving.add_model(level).unwrap();
        let handles = [
            moving.add_instance(added).unwrap(),
            moving.add_instance(added).unwrap(),
            moving.add_light(Light::new(LightKind::Point { position: 3.0 * Vec3::Y }, 1.0)).unwrap(),
        ];
        let mut target = Target::new(gpu, UVec2::splat(16)).unwrap();
        let mut step = |number: u32| {
            let transform = Affine3A::from_translation(0.1 * Vec3::X * (number % 2) as f32);
            handles.iter().for_each(|&handle| moving.place(handle, transform).unwrap());
            target.draw(|frame| moving.record(frame, CAMERA)).unwrap();
            (heap::allocations(), gpu.device.costly_calls())
        };
        // Each command buffer grows in its first turns.
        let costs: Vec<_> = (0..24).map(&mut step).collect();
        assert_eq!(costs[17], costs[23]);
    });
}

#[test]
fn what_belongs_to_another_scene_or_device_is_refused_and_the_scene_goes_on() {
    let options = options(Technique::Flat, Aov::Irradiance);
    Gpu::test(|gpu| {
        let [(mut moving, ..), (_, foreign_model, foreign_handle)] = [(); 2].map(|()| {
            let mut moving = MovingScene::new(gpu, yard(), &options).unwrap();
            let added = moving.add_model(small_crate(Material::default())).unwrap();
            let handle = moving.add_instance(added).unwrap();
            (moving, added, handle)
        });
        let before = frame(gpu, &mut moving, CAMERA);
        assert!(moving.add_instance(foreign_model).is_err());
        assert!(moving.place(foreign_handle, Affine3A::from_translation(Vec3::Y)).is_err());
        assert!(moving.animate(foreign_handle, None, 0.0).is_err());
        assert!(moving.add_light(Light::new(LightKind::Point { position: Vec3::NAN }, 1.0)).is_err());

        let other_gpu = Gpu::new(&crate::GpuOptions::default()).unwrap();
        let refused = Target::new(&other_gpu, SIZE).unwrap().draw(|frame| moving.record(frame, CAMERA));
        assert!(refused.unwrap_err().to_string().contains("another Gpu"));
        assert!(frame(gpu, &mut moving, CAMERA) == before);
    });
}

#[test]
fn a_frame_in_which_nothing_is_drawn_is_black() {
    Gpu::test(|gpu| {
        let mut moving = MovingScene::new(gpu, yard(), &options(Technique::Flat, Aov::Color)).unwrap();
        let mut target = Target::new(gpu, SIZE).unwrap();
        target.draw(|frame| moving.record(frame, CAMERA)).unwrap();
        target.draw(|_| Ok(())).unwrap();
        assert!(target.picture().unwrap().as_bytes().iter().all(|&byte| byte == 0));
    });
}

#[test]
fn a_light_groups_factor_outlasts_an_addition_to_the_scene() {
    let mut level = yard();
    level.lights[0].group = "sun".into();
    level.sky = Vec3::splat(0.01);
    let factor_on = |name: &str, factor: f32| [(name.to_owned(), Vec3::splat(factor))].into();
    let options = RenderOptions { groups: factor_on("sky", 1.0), ..options(Technique::Flat, Aov::Irradiance) };
    Gpu::test(|gpu| {
        let mut moving = MovingScene::new(gpu, level.clone(), &options).unwrap();
        let light = |moving: &mut MovingScene| mean(frame(gpu, moving, above(50.0)).iter().map(|pixel| pixel.x));
        let sunlit = light(&mut moving);
        assert!(moving.set_light_groups(&factor_on("sun", 0.0)).unwrap());
        assert!(moving.set_light_groups(&factor_on("sun", f32::NAN)).is_err());
        moving.add_light(Light::new(LightKind::Point { position: Vec3::Y }, 1e-6)).unwrap();
        assert!(light(&mut moving) < 0.1 * sunlit);
    });
}

#[test]
fn a_glowing_instance_shines_by_its_area_and_not_at_all_when_hidden() {
    let level = floor(Material::default(), Affine2::IDENTITY);
    let glowing = small_crate(Material { emission: Vec3::splat(20.0), ..Material::default() });
    Gpu::test(|gpu| {
        let mut moving = MovingScene::new(gpu, level.clone(), &options(Technique::Flat, Aov::Irradiance)).unwrap();
        let added = moving.add_model(glowing.clone()).unwrap();
        let instance = moving.add_instance(added).unwrap();
        let [whole, halved, hidden] = [1.0, 0.5, 0.0].map(|scale| {
            let transform =
                Affine3A::from_scale_rotation_translation(Vec3::splat(scale), Quat::IDENTITY, 3.0 * Vec3::Y);
            moving.place(instance, transform).unwrap();
            frame(gpu, &mut moving, Camera::new(vec3(0.0, 1.0, 1.0), Vec3::ZERO, 1.0))[0].x
        });
        assert!((halved / whole - 0.25).abs() < 0.01 && hidden == 0.0, "{whole}, {halved}, {hidden}");
    });
}

#[test]
fn the_suns_shadows_are_sharp_again_when_a_far_flung_caster_returns() {
    let mut level = yard();
    level.add(Material::default(), |mesh| mesh.add_box(vec3(-0.3, 0.0, -0.3), vec3(0.3, 0.8, 0.3), false));
    Gpu::test(|gpu| {
        let mut moving = MovingScene::new(gpu, level.clone(), &options(Technique::Flat, Aov::Irradiance)).unwrap();
        let added = moving.add_model(small_crate(Material::default())).unwrap();
        let instance = moving.add_instance(added).unwrap();
        let [before, _, after] = [0.0, 1e6, 0.0].map(|x| {
            moving.place(instance, Affine3A::from_translation(x * Vec3::X)).unwrap();
            frame(gpu, &mut moving, CAMERA)
        });
        assert!(percent_unlike(&before, &after, 0.2) < 0.3, "{}", percent_unlike(&before, &after, 0.2));
    });
}
