//! Light probes, and the meshes that they light.

use super::*;
use crate::geometry::sampling::sphere_directions;
use crate::scene::probes::{Probes, irradiance};
use crate::scene::{Baking, Role, Shape};

fn probes_of(scene: &Scene) -> Probes {
    bake(scene, &BakeOptions { probes: true, ..draft() }).lightmap.unwrap().probes.unwrap()
}

fn light_at(probes: &Probes, point: Vec3, normal: Vec3) -> f32 {
    irradiance(&probes.at(point, |_| Vec3::ONE), normal).x
}

fn room(half: Vec3) -> Scene {
    let mut scene = Scene::default();
    scene.add(grey(0.6), |mesh| mesh.add_box(-half, half, true));
    scene
}

#[test]
fn probes_in_a_glowing_room_hold_its_even_light() {
    let mut scene = room(vec3(2.0, 1.0, 1.5));
    scene.materials[0].emission = Vec3::ONE;
    let probes = probes_of(&scene);
    let errors =
        sphere_directions(50).map(|way| light_at(&probes, 0.9 * way, way.any_orthonormal_vector()) * 0.4 / PI - 1.0);
    let (_, worst) = mean_and_worst(errors);
    assert!(worst < 0.03, "{worst}");
}

#[test]
fn light_between_the_probes_follows_its_gradient() {
    let mut scene = room(vec3(3.0, 1.5, 2.0));
    scene.materials[0] = grey(0.0);
    scene.add(lamp(1.0), |mesh| mesh.add_quad(vec3(-2.99, -1.5, -2.0), 3.0 * Vec3::Y, 4.0 * Vec3::Z));
    let probes = probes_of(&scene);
    // The form factor of a rectangle that faces a point opposite its corner, times pi.
    let corner = |x: f32, y: f32| {
        [(x, y), (y, x)].map(|(a, b)| a / a.hypot(1.0) * (b / a.hypot(1.0)).atan()).iter().sum::<f32>() / 2.0
    };
    let (mean, _) = mean_and_worst((0..60).map(|step| {
        let distance = 0.6 + 0.03 * step as f32;
        light_at(&probes, vec3(distance - 2.99, 0.0, 0.0), Vec3::NEG_X) / (4.0 * corner(1.5 / distance, 2.0 / distance))
            - 1.0
    }));
    assert!(mean < 0.04, "{mean}");
}

#[test]
fn a_small_emitter_is_in_the_probes_and_a_punctual_light_is_not() {
    let mut scene = ground(grey(0.0));
    scene.add(lamp(100.0), |mesh| mesh.add_quad(vec3(-0.05, 2.0, -0.05), 0.1 * Vec3::X, 0.1 * Vec3::Z));
    scene.lights.push(Light::new(LightKind::Point { position: Vec3::ONE }, 50.0));
    let probes = probes_of(&scene);
    let below = probes.places.iter().enumerate().filter(|(_, probe)| (0.0..1.2).contains(&probe.position.y));
    let (_, worst) = mean_and_worst(below.map(|(index, probe)| {
        let to_lamp = 2.0 * Vec3::Y - probe.position;
        // Three bands give a beam a sixteenth too much, head-on.
        let wanted = 17.0 / 16.0 * to_lamp.y / to_lamp.length().powi(3);
        irradiance(&probes.lights[0][index], to_lamp.normalize()).x / wanted - 1.0
    }));
    assert!(worst < 0.02, "{worst}");
}

#[test]
fn no_probe_shines_through_a_wall_of_no_thickness_however_it_is_turned() {
    for (turn, is_double_sided) in
        [(Quat::IDENTITY, false), (Quat::from_euler(glam::EulerRot::YXZ, 0.6, 0.2, 0.1), true)]
    {
        let mut scene = room(vec3(3.0, 1.2, 2.0));
        scene.add(Material { double_sided: is_double_sided, ..grey(0.6) }, |mesh| {
            mesh.add_quad(vec3(0.13, -1.2, -2.0), 2.4 * Vec3::Y, 4.0 * Vec3::Z);
            if !is_double_sided {
                mesh.add_quad(vec3(0.13, -1.2, -2.0), 4.0 * Vec3::Z, 2.4 * Vec3::Y);
            }
        });
        scene.add(grey(0.6), |mesh| mesh.add_box(vec3(-0.9, -1.2, -0.5), vec3(-0.3, -0.4, 0.5), false));
        scene.add(lamp(50.0), |mesh| mesh.add_quad(vec3(1.0, 1.15, -0.5), Vec3::X, Vec3::Z));
        let probes = probes_of(&moved(&scene, |point| point, turn));
        for place in (0..400).map(|index| (2.0 * r2(index) - 1.0) * Vec2::new(1.17, 1.97)) {
            let [dark, lit] = [0.11, 0.15].map(|x| light_at(&probes, turn * vec3(x, place.x, place.y), turn * Vec3::X));
            assert!(dark < 0.01 * lit && lit > 0.5, "at {place}: {dark} beside {lit}");
        }
    }
}

#[test]
fn probes_crowd_near_surfaces_and_stay_out_of_solids() {
    for double_sided in [false, true] {
        let mut scene = Scene { sky: Vec3::ONE, ..room(Vec3::splat(3.0)) };
        let (low, high) = (vec3(-2.0, -3.0, -0.5), vec3(2.0, -1.0, 0.5));
        scene.add(Material { double_sided, ..grey(0.5) }, |mesh| mesh.add_box(low, high, false));
        let baked = bake(&scene, &BakeOptions { probes: true, probe_spacing: Some(0.5), ..draft() });
        let positions: Vec<_> =
            baked.lightmap.unwrap().probes.unwrap().places.iter().map(|probe| probe.position).collect();
        assert!(positions.iter().all(|&position| position != position.clamp(low, high)));
        let count = |within: std::ops::Range<f32>| {
            positions
                .iter()
                .filter(|position| position.y > 0.0 && within.contains(&position.abs().max_element()))
                .count() as f32
        };
        assert!(count(2.5..3.0) / (216.0 - 125.0) > 2.0 * count(0.0..2.0) / 64.0);
    }
}

#[test]
fn an_inserted_ball_is_drawn_with_the_probes_light_and_the_lamps() {
    let mut scene = Scene { sky: vec3(0.5, 0.7, 1.0), ..ground(Material::diffuse("red", vec3(0.8, 0.2, 0.1))) };
    let sun = vec3(0.0, 0.6, 0.8);
    scene.lights.push(Light::new(LightKind::Directional { direction: -sun }, 2.0));
    let ball = Scene { meshes: vec![Shape::Sphere.mesh()], materials: vec![grey(0.5)], ..Scene::default() };
    let (centre, size) = (ball.bounds().centre(), ball.bounds().size().x);
    let ball = moved(&ball, |point| (point - centre) * 0.5 / size + 0.4 * Vec3::Y, Quat::IDENTITY);
    Gpu::test(|gpu| {
        let mut baker = Baker::new(gpu).unwrap();
        let refusal = baker.bake(&scene, &draft()).unwrap().scene.insert(ball.clone()).unwrap_err();
        assert!(refusal.to_string().contains("--probes"));

        let mut lit = saved_and_read(&baker.bake(&scene, &BakeOptions { probes: true, ..draft() }).unwrap());
        lit.insert(ball).unwrap();
        let (camera, probes) = (
            Camera::new(vec3(0.0, 0.8, 1.0), 0.4 * Vec3::Y, 25.0),
            lit.lightmap.as_ref().unwrap().probes.as_ref().unwrap(),
        );
        let [found, points, normals] = [Aov::Irradiance, Aov::Position, Aov::Normal]
            .map(|aov| picture(gpu, &lit, &camera, RenderOptions { aov, ..RenderOptions::default() }));
        let on_ball = (0..found.len()).filter(|&pixel| points[pixel].y > 0.1).map(|pixel| {
            let (point, normal) = (points[pixel].truncate(), normals[pixel].truncate());
            found[pixel].x / (light_at(probes, point, normal) + 2.0 * normal.dot(sun).max(0.0)) - 1.0
        });
        let (mean, _) = mean_and_worst(on_ball);
        assert!(mean < 0.005, "{mean}");
    });
}

#[test]
fn a_visitor_above_or_beside_a_level_gets_as_much_of_its_light_as_it_sees() {
    let mut scene = Scene { sky: Vec3::splat(0.2), ..ground(grey(0.8)) };
    scene.lights.push(Light::new(LightKind::Directional { direction: Vec3::NEG_Y }, 5.0));
    let baked = bake(&scene, &BakeOptions { probes: true, ..draft() });
    let probes = baked.lightmap.as_ref().unwrap().probes.as_ref().unwrap();
    let from_below = |point: Vec3| {
        let radiance = |way: Vec3| {
            let landing = point - way * point.y / way.y;
            if landing.abs().max_element() < 1.0 { 0.8 * (5.0 / PI + 0.2) } else { 0.2 }
        };
        let downward = sphere_directions(40_000).filter(|way| way.y < 0.0);
        downward.map(|way| -way.y * radiance(way)).sum::<f32>() * 4.0 * PI / 40_000.0
    };
    let places =
        [[0.0, 0.8, 0.0], [0.3, 2.0, -0.2], [0.0, 4.5, 0.0], [2.5, 1.0, 0.5], [-4.0, 3.0, 4.0], [0.0, 300.0, 0.0]];
    for point in places.map(Vec3::from) {
        let error = light_at(probes, point, Vec3::NEG_Y) / from_below(point) - 1.0;
        assert!(error.abs() < 0.15, "{error} at {point}");
    }
}

#[test]
fn a_dynamic_mesh_casts_no_baked_shadow_and_a_caster_does() {
    for (role, is_shaded) in [(Role::Dynamic, false), (Role::Caster, true)] {
        let mut scene = ground(grey(0.0));
        scene.lights.push(Light::new(LightKind::Directional { direction: Vec3::NEG_Y }, 1.0));
        scene.add(grey(0.0), |mesh| mesh.add_box(vec3(-0.3, 0.5, -0.3), vec3(0.3, 0.7, 0.3), false));
        scene.meshes[1].baking = Baking { role: Some(role), ..Baking::default() };
        let mut read = saved_and_read(&with_baker(|baker| baker.bake(&scene, &draft()).unwrap()));
        let moving = read.meshes.remove(1);
        assert!(moving.lightmap_uvs.is_empty() && moving.triangles.len() == 12 && moving.baking.role == Some(role));
        assert!(read.lightmap.as_ref().unwrap().probes.is_some());
        assert!((Meter::new(&read).at(0.0, 0.0) - f32::from(!is_shaded)).abs() < 0.01);
    }
}

#[test]
fn a_mesh_can_have_its_own_texel_density() {
    let mut scene = ground(grey(0.5));
    scene.add(grey(0.5), |mesh| mesh.add_quad(vec3(-1.0, 0.0, -1.0), 2.0 * Vec3::X, 2.0 * Vec3::Y));
    scene.meshes[1].baking.texel_density = Some(4.0);
    let baked = bake(&scene, &BakeOptions { texel_size: Some(0.1), ..draft() });
    let size = baked.lightmap.as_ref().unwrap().size.as_vec2();
    let width = |mesh: &Mesh| {
        crate::scene::Bounds::of(mesh.lightmap_uvs.iter().map(|uvs| uvs.truncate() * size.extend(0.0))).size().x
    };
    assert_eq!([0, 1].map(|mesh| width(&baked.meshes[mesh]).round()), [20.0, 80.0]);
}
