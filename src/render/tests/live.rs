//! Live light against a fresh bake of the scene as it has become.

use std::collections::BTreeMap;

use glam::{Affine3A, vec3};

use super::*;
use crate::frame::{Handle, MovingScene, Target};
use crate::gpu::heap;
use crate::scene::{Environment, LUMINANCE, Light, LightKind};
use crate::{BakeOptions, Baker, Quality};

const PICTURE: UVec2 = UVec2::splat(64);
/// The frames that light has to settle in.
const FRAMES: usize = 10;
const WALLS: usize = 0;
const FAR_WALL: usize = 1;

/// Two rooms, with a doorway in the wall at x = 0. The one at negative x is the far room.
fn rooms() -> Scene {
    let mut scene = Scene::default();
    scene.add(Material::diffuse("walls", Vec3::splat(0.6)), |mesh| {
        mesh.add_box(vec3(-3.0, 0.0, -1.5), vec3(3.0, 2.5, 1.5), true);
        mesh.add_box(vec3(-0.1, 0.0, -1.5), vec3(0.1, 2.5, -0.5), false);
        mesh.add_box(vec3(-0.1, 0.0, 0.5), vec3(0.1, 2.5, 1.5), false);
        mesh.add_box(vec3(-0.1, 2.0, -0.5), vec3(0.1, 2.5, 0.5), false);
    });
    scene.add(Material::diffuse("far wall", vec3(0.7, 0.2, 0.1)), |mesh| {
        mesh.add_box(vec3(-3.0, 0.0, -1.5), vec3(-2.9, 2.5, 1.5), false)
    });
    scene
}

fn with_lamp_at(position: Vec3) -> Scene {
    let mut scene = rooms();
    scene.lights.push(Light { group: "lamp".into(), ..Light::new(LightKind::Point { position }, 8.0) });
    scene
}

fn far_room() -> Camera {
    Camera::new(vec3(-0.4, 1.4, 1.2), vec3(-3.0, 1.0, -0.6), 75.0)
}

fn solid(color: Vec3, min: Vec3, max: Vec3) -> Scene {
    let mut model = Scene::default();
    model.add(Material::diffuse("solid", color), |mesh| mesh.add_box(min, max, false));
    model
}

fn irradiance() -> RenderOptions {
    RenderOptions { size: PICTURE, ..options(Technique::Flat, Aov::Irradiance) }
}

fn baked(gpu: &Gpu, scene: &Scene, live: bool) -> Scene {
    let options =
        BakeOptions { quality: Quality::Draft, texel_size: Some(0.05), probes: live, live, ..BakeOptions::default() };
    Baker::new(gpu).unwrap().bake(scene, &options).unwrap().scene
}

struct Stage {
    scene: MovingScene,
    target: Target,
    camera: Camera,
}

impl Stage {
    fn new(gpu: &Gpu, baked: Scene, camera: Camera, options: &RenderOptions) -> Self {
        let scene = MovingScene::new(gpu, baked, options).unwrap();
        Self { scene, target: Target::linear(gpu, PICTURE).unwrap(), camera }
    }

    fn live(gpu: &Gpu, scene: &Scene, camera: Camera) -> Self {
        Self::new(gpu, baked(gpu, scene, true), camera, &irradiance())
    }

    fn add(&mut self, model: Scene) -> Handle {
        let model = self.scene.add_model(model).unwrap();
        self.scene.add_instance(model).unwrap()
    }

    fn draw(&mut self) {
        self.target.draw(|frame| self.scene.record(frame, self.camera)).unwrap();
    }

    fn after(&mut self, frames: usize) -> Vec<Vec3> {
        (0..frames).for_each(|_| self.draw());
        let pixels: Vec<Vec4> = bytemuck::pod_collect_to_vec(self.target.picture().unwrap().into_rgba32f().as_raw());
        assert!(pixels.iter().all(|pixel| pixel.is_finite()));
        pixels.into_iter().map(Vec4::truncate).collect()
    }

    /// The picture once some `edit` has had its frames. The edit must not have cost a new plan.
    fn edited(&mut self, edit: impl FnOnce(&mut MovingScene) -> Result<()>) -> Vec<Vec3> {
        self.draw();
        edit(&mut self.scene).unwrap();
        assert!(self.scene.plan().is_some());
        assert!(!self.scene.is_settled());
        self.after(FRAMES)
    }
}

/// A bake's lamps are drawn per pixel here too, so that only the bounced light can differ.
fn truth(gpu: &Gpu, scene: &Scene, camera: Camera, options: &RenderOptions) -> Vec<Vec3> {
    let mut stage = Stage::new(gpu, baked(gpu, scene, false), camera, options);
    stage.scene.add_light(Light::new(LightKind::Point { position: Vec3::splat(99.0) }, 1e-9)).unwrap();
    stage.after(1)
}

/// The mean difference, as a fraction of the truth's mean.
fn error(got: &[Vec3], truth: &[Vec3]) -> f32 {
    mean(got.iter().zip(truth).map(|(got, truth)| (got - truth).abs().element_sum()))
        / mean(truth.iter().map(|own| own.element_sum()))
}

fn brightness(picture: &[Vec3]) -> f32 {
    mean(picture.iter().map(|pixel| pixel.dot(LUMINANCE)))
}

#[track_caller]
fn assert_within(got: &[Vec3], truth: &[Vec3], most: f32) {
    let error = error(got, truth);
    assert!(error < most, "{error}");
}

#[test]
fn a_lamp_that_moves_takes_its_bounces_along_and_at_rest_the_light_is_the_bakes_and_costs_nothing() {
    let (start, way) = (vec3(2.5, 2.0, -1.1), vec3(-1.7, -0.6, 1.1));
    Gpu::test(|gpu| {
        let mut stage = Stage::live(gpu, &with_lamp_at(start), far_room());
        let lamp = stage.scene.take_light(0).unwrap();
        let [before, after] = [start, start + way].map(|at| truth(gpu, &with_lamp_at(at), far_room(), &irradiance()));
        assert!(error(&before, &after) > 0.5);
        assert_within(&stage.after(1), &before, 0.003);
        assert!(stage.scene.is_settled());

        assert_within(&stage.edited(|scene| scene.place(lamp, Affine3A::from_translation(way))), &after, 0.04);
        stage.scene.place(lamp, Affine3A::IDENTITY).unwrap();
        assert_within(&stage.after(2 * FRAMES), &before, 0.006);
        assert!(stage.scene.is_settled() && stage.scene.plan().unwrap().updates.submissions().is_empty());
    });
}

#[test]
fn an_area_light_that_moves_takes_its_bounces_along() {
    let (start, way) = (vec3(2.5, 1.5, -0.9), vec3(-1.2, -0.3, 0.9));
    let with_panel_at = |position| {
        let panel = LightKind::Area { position, direction: Vec3::NEG_X, up: Vec3::Y, size: glam::vec2(0.9, 0.4) };
        Scene { lights: vec![Light::new(panel, 8.0)], ..rooms() }
    };
    Gpu::test(|gpu| {
        let mut stage = Stage::live(gpu, &with_panel_at(start), far_room());
        let panel = stage.scene.take_light(0).unwrap();
        let after = truth(gpu, &with_panel_at(start + way), far_room(), &irradiance());
        assert!(error(&stage.after(1), &after) > 0.3);
        assert_within(&stage.edited(|scene| scene.place(panel, Affine3A::from_translation(way))), &after, 0.05);
    });
}

#[test]
fn a_shut_door_darkens_the_next_room_and_is_dark_itself_on_that_side() {
    let towards_the_door = Camera::new(vec3(-2.5, 1.2, 0.3), vec3(0.0, 1.0, 0.0), 16.0);
    Gpu::test(|gpu| {
        let mut stage = Stage::live(gpu, &with_lamp_at(vec3(1.5, 1.6, 0.2)), far_room());
        // More than can block light at once, each larger than the door, and all hidden.
        let wardrobe = stage.scene.add_model(solid(Vec3::ONE, Vec3::ZERO, Vec3::splat(2.0))).unwrap();
        for _ in 0..40 {
            let hidden = stage.scene.add_instance(wardrobe).unwrap();
            stage.scene.place(hidden, Affine3A::from_scale(Vec3::ZERO)).unwrap();
        }
        let door = stage.add(solid(Vec3::splat(0.8), vec3(-0.02, 0.0, -0.5), vec3(0.02, 2.0, 0.5)));
        let open = Affine3A::from_translation(Vec3::Z * 0.999);
        stage.scene.place(door, open).unwrap();
        let lit = stage.after(1);
        let shut = stage.edited(|scene| scene.place(door, Affine3A::IDENTITY));
        assert!(brightness(&shut) < 0.05 * brightness(&lit), "{} of {}", brightness(&shut), brightness(&lit));
        stage.camera = towards_the_door;
        assert!(brightness(&stage.after(1)) < 0.1 * brightness(&lit));
        stage.camera = far_room();
        assert_within(&stage.edited(|scene| scene.place(door, open)), &lit, 0.02);
    });
}

#[test]
fn a_large_thing_bounces_light_as_it_would_if_it_were_baked() {
    let (min, max) = (vec3(0.8, 0.0, -0.9), vec3(1.3, 1.8, 0.9));
    let camera = Camera::new(vec3(1.5, 1.2, 0.0), vec3(3.0, 1.2, 0.0), 80.0);
    // The spot shines on the thing alone, so all light in the picture has bounced off it.
    let spot =
        LightKind::Spot { position: vec3(2.8, 1.0, 0.0), direction: Vec3::NEG_X, inner_angle: 0.4, outer_angle: 0.5 };
    let empty = Scene { lights: vec![Light::new(spot, 10.0)], ..rooms() };
    let mut furnished = empty.clone();
    let green = vec3(0.1, 0.8, 0.1);
    furnished.add(Material::diffuse("thing", green), |mesh| mesh.add_box(min, max, false));
    Gpu::test(|gpu| {
        let mut stage = Stage::live(gpu, &empty, camera);
        let expected = truth(gpu, &furnished, camera, &irradiance());
        assert!(error(&stage.after(1), &expected) > 0.8);
        stage.add(solid(green, min, max));
        assert_within(&stage.after(1), &expected, 0.2);
    });
}

#[test]
fn new_colours_of_a_lamp_a_wall_and_a_light_group_need_no_new_plan() {
    let mut scene = with_lamp_at(vec3(-1.5, 2.0, 0.0));
    Gpu::test(|gpu| {
        let groups = BTreeMap::from([("lamp".to_owned(), Vec3::ONE)]);
        let mut stage =
            Stage::new(gpu, baked(gpu, &scene, true), far_room(), &RenderOptions { groups, ..irradiance() });
        let lamp = stage.scene.take_light(0).unwrap();
        let blue = vec3(0.1, 0.3, 0.9);
        scene.materials[FAR_WALL].base_color = blue.extend(1.0);
        let repainted = stage.edited(|scene| scene.paint(FAR_WALL, blue, Vec3::ZERO));
        assert_within(&repainted, &truth(gpu, &scene, far_room(), &irradiance()), 0.02);

        let scaled = |by: Vec3| Vec::from_iter(repainted.iter().map(|pixel| pixel * by));
        let warm = vec3(1.0, 0.5, 0.1);
        assert_within(&stage.edited(|scene| scene.set_light_color(lamp, warm, 80.0)), &scaled(10.0 * warm), 0.025);
        let dimmed = BTreeMap::from([("lamp".to_owned(), Vec3::splat(0.01))]);
        stage.scene.set_light_groups(&dimmed).unwrap();
        assert_within(&stage.after(2 * FRAMES), &scaled(0.1 * warm), 0.025);
    });
}

#[test]
fn an_emitter_changes_colour_and_keeps_its_shadows_and_a_wall_can_start_to_glow() {
    let mut scene = rooms();
    scene.add(Material { emission: vec3(30.0, 0.0, 0.0), ..Material::diffuse("panel", Vec3::ZERO) }, |mesh| {
        mesh.add_quad(vec3(-1.7, 2.45, -0.2), 0.4 * Vec3::X, 0.4 * Vec3::Z)
    });
    scene.add(Material::diffuse("shelf", Vec3::splat(0.5)), |mesh| {
        mesh.add_box(vec3(-2.6, 0.9, -0.8), vec3(-1.8, 1.0, 0.0), false)
    });
    Gpu::test(|gpu| {
        let mut stage = Stage::live(gpu, &scene, far_room());
        let emission = vec3(20.0, 60.0, 90.0);
        scene.materials[2].emission = emission;
        let expected = truth(gpu, &scene, far_room(), &irradiance());
        assert_within(&stage.edited(|scene| scene.paint(2, Vec3::ZERO, emission)), &expected, 0.04);

        scene.materials[2].emission = Vec3::ZERO;
        scene.materials[WALLS].emission = Vec3::splat(0.5);
        stage.scene.paint(2, Vec3::ZERO, Vec3::ZERO).unwrap();
        let glowing = stage.edited(|scene| scene.paint(WALLS, Vec3::splat(0.6), Vec3::splat(0.5)));
        assert_within(&glowing, &truth(gpu, &scene, far_room(), &irradiance()), 0.06);
    });
}

#[test]
fn the_sun_and_the_sky_pass_over_a_yard_and_its_backdrop_follows() {
    let mut scene = solid(Vec3::splat(0.6), vec3(-3.0, -0.1, -3.0), vec3(3.0, 0.0, 3.0));
    scene.add(Material::diffuse("house", vec3(0.8, 0.5, 0.3)), |mesh| {
        mesh.add_box(vec3(-2.0, 0.0, -2.0), vec3(-1.6, 2.0, 2.0), false);
        mesh.add_box(vec3(-2.0, 2.0, -2.0), vec3(0.5, 2.2, 2.0), false);
    });
    scene.environment = Some(Environment::daylight(50.0, 250.0));
    let camera = Camera::new(vec3(3.5, 1.0, 3.0), vec3(-1.0, 1.2, 0.0), 50.0);
    let colors = RenderOptions { aov: Aov::Color, ..irradiance() };
    Gpu::test(|gpu| {
        let mut stage = Stage::new(gpu, baked(gpu, &scene, true), camera, &colors);
        let morning = Environment::daylight(20.0, 100.0);
        for environment in [
            morning.clone(),
            Environment { rotation: -70.0, intensity: 2.0, ..morning },
            Environment::daylight(-3.0, 90.0),
        ] {
            scene.environment = Some(environment.clone());
            let expected = truth(gpu, &scene, camera, &colors);
            assert!(error(&stage.after(1), &expected) > 0.2);
            assert_within(&stage.edited(|scene| scene.set_environment(environment)), &expected, 0.03);
        }
    });
}

#[test]
fn a_torch_lights_a_dark_level_and_the_probes_light_what_walks_there() {
    let torch = Light::new(LightKind::Point { position: vec3(-2.0, 1.8, -0.8) }, 5.0);
    let dark = Scene {
        lights: vec![Light { intensity: 1e-3, ..with_lamp_at(vec3(2.5, 2.0, 1.0)).lights[0].clone() }],
        ..rooms()
    };
    let (min, max) = (vec3(-1.3, 0.9, 0.3), vec3(-1.1, 1.1, 0.5));
    // It sees the side of a small box that faces away from the torch.
    let camera = Camera::new(vec3(-1.2, 1.0, 1.2), vec3(-1.2, 1.0, 0.5), 12.0);
    let mut lit = Scene { lights: vec![torch.clone()], ..rooms() };
    lit.add(Material::diffuse("box", Vec3::splat(0.5)), |mesh| mesh.add_box(min, max, false));
    Gpu::test(|gpu| {
        let mut stage = Stage::live(gpu, &dark, camera);
        stage.add(solid(Vec3::splat(0.5), min, max));
        let handle = stage.scene.add_light(Light { intensity: 1e-3, ..torch }).unwrap();
        let got = stage.edited(|scene| scene.set_light_color(handle, Vec3::ONE, 5.0));
        assert_within(&got, &truth(gpu, &lit, camera, &irradiance()), 0.15);
    });
}

#[test]
fn a_frame_in_which_a_lamp_flickers_and_a_door_moves_allocates_nothing() {
    Gpu::test(|gpu| {
        let mut stage = Stage::live(gpu, &with_lamp_at(vec3(1.5, 1.6, 0.2)), far_room());
        let door = stage.add(solid(Vec3::ONE, vec3(-0.02, 0.0, -0.5), vec3(0.02, 2.0, 0.5)));
        let lamp = stage.scene.take_light(0).unwrap();
        let mut play = |frames: std::ops::Range<u32>| {
            for step in frames.map(|frame| 0.05 * frame as f32) {
                stage.scene.place(door, Affine3A::from_translation(Vec3::Z * step)).unwrap();
                stage.scene.place(lamp, Affine3A::from_translation(Vec3::X * step)).unwrap();
                stage.scene.set_light_color(lamp, Vec3::ONE, 8.0 + step).unwrap();
                stage.draw();
            }
            (heap::allocations(), gpu.device.costly_calls())
        };
        assert_eq!(play(0..5), play(5..10));
    });
}

#[test]
fn a_small_budget_serves_what_is_in_view_first_and_all_else_in_the_end() {
    let near_room = Camera::new(vec3(0.4, 1.4, 1.2), vec3(3.0, 1.0, -0.6), 75.0);
    let mut scene = with_lamp_at(vec3(-1.5, 2.0, 0.0));
    scene.lights.push(Light::new(LightKind::Point { position: vec3(1.5, 2.0, 0.0) }, 8.0));
    Gpu::test(|gpu| {
        let options = RenderOptions { live_budget: Some(0.1), ..irradiance() };
        let mut stage = Stage::new(gpu, baked(gpu, &scene, true), far_room(), &options);
        stage.draw();
        stage.scene.paint(WALLS, Vec3::splat(0.1), Vec3::ZERO).unwrap();
        scene.materials[WALLS].base_color = Vec3::splat(0.1).extend(1.0);
        let [far, near] = [far_room(), near_room].map(|camera| truth(gpu, &scene, camera, &irradiance()));
        let in_view = error(&stage.after(15), &far);
        stage.camera = near_room;
        let out_of_sight = error(&stage.after(1), &near);
        assert!(in_view < 0.5 * out_of_sight, "{in_view} and {out_of_sight}");

        stage.camera = far_room();
        assert!((0..2000).any(|_| {
            stage.draw();
            stage.scene.is_settled()
        }));
        stage.camera = near_room;
        assert_within(&stage.after(1), &near, 0.01);
    });
}

#[test]
fn an_emitter_that_is_repainted_shines_so_on_what_the_probes_light() {
    let mut scene = rooms();
    scene.add(Material { emission: Vec3::splat(10.0), ..Material::diffuse("panel", Vec3::ZERO) }, |mesh| {
        mesh.add_quad(vec3(-1.7, 2.45, -0.2), 0.4 * Vec3::X, 0.4 * Vec3::Z)
    });
    let thing = solid(Vec3::splat(0.5), vec3(-1.55, 0.9, -0.05), vec3(-1.45, 1.0, 0.05));
    let onto_its_top = Camera::new(vec3(-1.5, 1.5, 0.01), vec3(-1.5, 1.0, 0.0), 8.0);
    Gpu::test(|gpu| {
        let mut stage = Stage::live(gpu, &scene, onto_its_top);
        stage.add(thing.clone());
        let white = stage.after(1);
        let tint = vec3(10.0, 1.0, 0.1);
        let expected = Vec::from_iter(white.iter().map(|pixel| pixel * tint));
        assert_within(&stage.edited(|scene| scene.paint(2, Vec3::ZERO, 10.0 * tint)), &expected, 0.06);
    });
}

#[test]
fn a_group_may_go_dark_and_a_model_be_painted_before_it_is_shown() {
    let mut scene = with_lamp_at(vec3(-1.5, 2.0, 0.0));
    scene.lights.push(Light::new(LightKind::Point { position: vec3(2.5, 2.0, 1.0) }, 1e-3));
    Gpu::test(|gpu| {
        let groups = BTreeMap::from([("lamp".to_owned(), Vec3::splat(0.25))]);
        let mut stage =
            Stage::new(gpu, baked(gpu, &scene, true), far_room(), &RenderOptions { groups, ..irradiance() });
        let lamp = stage.scene.take_light(0).unwrap();
        let dimmed = stage.after(1);
        stage.scene.set_light_color(lamp, Vec3::ONE, 0.0).unwrap();
        stage.scene.add_model(solid(Vec3::ONE, Vec3::ZERO, Vec3::ONE)).unwrap();
        stage.scene.paint(scene.materials.len(), Vec3::X, Vec3::ZERO).unwrap();
        assert!(brightness(&stage.after(1)) < 0.01 * brightness(&dimmed));
        stage.scene.set_light_color(lamp, Vec3::ONE, 8.0).unwrap();
        assert_within(&stage.after(FRAMES), &dimmed, 0.01);
    });
}

#[test]
fn a_small_pool_of_light_from_a_mirror_goes_when_its_lamp_moves() {
    let position = vec3(-1.0, 1.5, 0.0);
    let spot = LightKind::Spot {
        position,
        direction: vec3(0.0, -1.5, -0.5).normalize(),
        inner_angle: 0.03,
        outer_angle: 0.04,
    };
    let mut scene = with_lamp_at(vec3(-2.0, 2.0, 0.5));
    scene.lights.push(Light::new(spot, 200.0));
    scene.add(metal(0.0), |mesh| mesh.add_quad(vec3(-1.5, 0.01, 0.0), Vec3::X, Vec3::NEG_Z));
    // The beam comes off the floor, and lands on the ceiling.
    let camera = Camera::new(vec3(-1.0, 1.0, -1.0), vec3(-1.0, 2.5, -1.33), 10.0);
    Gpu::test(|gpu| {
        let mut stage = Stage::live(gpu, &scene, camera);
        let lamp = stage.scene.take_light(1).unwrap();
        let with_pool = stage.after(1);
        let away = stage.edited(|scene| scene.place(lamp, Affine3A::from_translation(3.0 * Vec3::X)));
        scene.lights.pop();
        let without = truth(gpu, &scene, camera, &irradiance());
        assert!(error(&with_pool, &without) > 0.5);
        assert_within(&away, &without, 0.15);
    });
}
