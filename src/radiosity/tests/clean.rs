//! Leaks, rims and seams.

use proptest::prelude::*;

use super::*;
use crate::scene::Shape;
use crate::surface::samples;

/// One floor and one ceiling run through a wall at x = 0.13, with a lamp on its right.
fn two_rooms(thickness: f32, wall_length: f32) -> Scene {
    let mut scene = Scene { sky: Vec3::splat(5.0), ..Scene::default() };
    scene.add(grey(0.7), |mesh| {
        mesh.add_box(vec3(-3.0, 0.0, -2.0), vec3(3.0, 2.5, 2.0), true);
        mesh.add_box(vec3(0.13 - thickness, 0.0, -2.0), vec3(0.13, 2.5, wall_length - 2.0), false);
    });
    scene.add(lamp(50.0), |mesh| mesh.add_quad(vec3(1.0, 2.45, -1.5), Vec3::X, Vec3::Z));
    scene
}

#[test]
fn no_light_passes_under_a_wall_however_thin_turned_or_far_away() {
    with_baker(|baker| {
        for (thickness, turn, offset) in [(0.2, 0.0, 0.0), (0.0, 0.0, 0.0), (0.004, 0.7, 0.0), (0.0, 1.1, 300.0)] {
            let turn = Quat::from_scaled_axis(turn * vec3(0.2, 1.0, 0.4));
            let baked =
                baker.bake(&moved(&two_rooms(thickness, 4.0), |point| point + offset, turn), &draft()).unwrap().scene;
            let meter = Meter::new(&baked);
            // Far from the origin, the wall's own corners are rounded by more than a ray needs to slip past.
            let is_on_side = |point: Vec3, x: f32| {
                ((turn.inverse() * (point - offset)).x - 0.13) * x.signum() > 1e-6 * offset - 1e-6
            };
            let seen = |x: f32| {
                meter.around(turn * vec3(x, 0.1, 0.3) + offset, 20_000).filter(move |seen| is_on_side(seen.0, x))
            };
            let brightest = |x: f32| seen(x).map(|seen| seen.2.x).fold(0.0, f32::max);
            assert!(
                brightest(1.5) > 5.0 && brightest(-0.3) < 0.01,
                "thickness {thickness}, offset {offset}: {} leaks",
                brightest(-0.3)
            );
        }
    });
}

#[test]
fn nor_where_the_floor_runs_on_round_a_doorway() {
    with_baker(|baker| {
        for thickness in [0.0, 0.01] {
            let mut scene = two_rooms(thickness, 3.2);
            scene.materials[0].base_color = glam::Vec4::W;
            let baked = baker.bake(&scene, &draft()).unwrap().scene;
            let meter = Meter::new(&baked);
            for z in (0..100).map(|step| -1.9 + 0.029 * step as f32) {
                assert!(
                    meter.at(0.135, z) > 0.3 && meter.at(0.128 - thickness, z) < 1e-3,
                    "thickness {thickness} at {z}"
                );
            }
        }
    });
}

#[test]
fn beside_a_doorway_bounced_light_is_right_on_both_sides_of_the_wall() {
    let scene = two_rooms(0.01, 3.2);
    let baked = bake(&scene, &BakeOptions::default());
    let meter = Meter::new(&baked);
    let feet = (0..40).map(|step| vec3([0.11, 0.14][step % 2], 0.1, -1.9 + 0.07 * step as f32));
    let readings = feet.map(|above| meter.along(above, Vec3::NEG_Y).unwrap());
    let (mean, worst) = mean_and_worst(PathTracer::new(&scene).errors(readings, 30_000).into_iter());
    assert!(mean < 0.02 && worst < 0.06, "{mean} {worst}");
}

#[test]
fn buried_texels_leave_no_dark_rim() {
    let mut scene =
        Scene { lights: vec![Light::new(LightKind::Directional { direction: Vec3::NEG_Y }, 1.0)], ..ground(grey(0.0)) };
    scene.add(grey(0.0), |mesh| {
        mesh.add_box(vec3(-0.71, -0.2, -0.33), vec3(-0.23, 0.3, 0.41), false);
        mesh.add_quad(vec3(0.23, 0.001, 0.41), 0.48 * Vec3::X, 0.74 * Vec3::NEG_Z);
    });
    let baked = bake(&scene, &draft());
    let meter = Meter::new(&baked);
    for (x, z) in [0.228, 0.712].into_iter().flat_map(|x| [x, -x]).flat_map(|x| [-0.3, 0.0, 0.37].map(|z| (x, z))) {
        assert!(meter.at(x, z) > 0.9, "{} at {x}, {z}", meter.at(x, z));
    }
}

#[test]
fn nor_do_they_where_a_surface_sinks_into_another_at_a_shallow_angle() {
    let mut scene =
        Scene { lights: vec![Light::new(LightKind::Directional { direction: Vec3::NEG_Y }, 1.0)], ..ground(grey(0.0)) };
    scene.add(grey(0.0), |mesh| mesh.add_quad(vec3(-0.487, -0.1, 1.2), vec3(1.0, 0.2, 0.0), 2.4 * Vec3::NEG_Z));
    let baked = bake(&scene, &draft());
    let meter = Meter::new(&baked);
    assert!((0..100).all(|step| meter.at(0.012 - 2e-4 * step as f32, 0.019 * step as f32 - 0.95) > 0.95));
}

#[test]
fn a_smooth_ball_shows_neither_facets_nor_seams() {
    let to_sun = vec3(0.3, 0.8, 0.5).normalize();
    let sun = Light::new(LightKind::Directional { direction: -to_sun }, 2.0);
    let scene = Scene {
        meshes: vec![Shape::Sphere.mesh()],
        materials: vec![grey(0.0)],
        lights: vec![sun],
        sky: Vec3::splat(0.3),
        ..Scene::default()
    };
    let baked = with_baker(|baker| baker.bake(&scene, &draft()).unwrap());
    let meter = Meter::new(&baked.scene);
    assert!(baked.report.charts >= 6);
    for at in (0..5000).map(r2) {
        let outward = (Vec2::from_angle(TAU * at.x) * 2.0 * (at.y * (1.0 - at.y)).sqrt()).extend(1.0 - 2.0 * at.y);
        let found = meter.along(2.0 * outward, -outward).unwrap().2.x;
        assert!((found - 0.3 * PI - 2.0 * outward.dot(to_sun).max(0.0)).abs() < 0.03, "{found} at {outward}");
    }
}

#[test]
fn t_junctions_slivers_and_repeated_faces_change_nothing() {
    let mut messy = Scene { sky: Vec3::ONE, ..Scene::default() };
    messy.add(grey(0.6), |mesh| {
        for (x, z, width, depth) in [
            (-1.0, 1.0, 0.7, 2.0),
            (-0.3, 1.0, 1e-6, 2.0),
            (-0.3, 1.0, 1.3, 0.9),
            (-0.3, 0.1, 1.3, 1.1),
            (-0.3, 0.1, 1.3, 1.1),
            (0.5, 0.5, 0.0, 1.0),
        ] {
            mesh.add_quad(vec3(x, 0.0, z), width * Vec3::X, depth * Vec3::NEG_Z);
        }
    });
    let [clean, messy] = [Scene { sky: Vec3::ONE, ..ground(grey(0.6)) }, messy].map(|mut scene| {
        scene.add(grey(0.6), |mesh| mesh.add_box(vec3(-0.5, 0.2, -0.2), vec3(0.1, 0.5, 0.4), false));
        bake(&scene, &BakeOptions { texel_size: Some(0.015), ..BakeOptions::default() })
    });
    let (clean, messy) = (Meter::new(&clean), Meter::new(&messy));
    let error = |at: Vec2| messy.at(at.x, at.y) / clean.at(at.x, at.y) - 1.0;
    let (_, worst) = mean_and_worst((0..2000).map(|index| error(1.98 * r2(index) - 0.99)));
    assert!(worst < 0.03, "{worst}");
}

proptest! {
    #![proptest_config(samples::config(40))]

    /// Boxes on a coarse grid often touch, share planes and pass through each other.
    #[test]
    fn cutting_and_subdividing_keep_every_bit_of_the_surface_once(
        boxes in prop::collection::vec((prop::array::uniform3(0..4u8), prop::array::uniform3(0..3u8), 0..3u8), 1..6),
    ) {
        let mut scene = ground(grey(0.5));
        for (corner, size, turn) in boxes {
            let [corner, size] = [corner, size].map(|steps| Vec3::from(steps.map(f32::from)) / 4.0);
            let index = scene.add(grey(0.5), |mesh| mesh.add_box(corner - 0.25, corner + size - 0.25, false));
            scene.meshes[index] = moved(&scene, |point| point, Quat::from_rotation_y(0.4 * f32::from(turn))).meshes.remove(index);
        }
        let world = World::new(&scene);
        let (tile_count, atlas) = with_tiles(&scene, 4000.0, |tiles| (tiles.all.len(), tiles.atlas(0).unwrap()));
        prop_assert_eq!(tile_count, 1);
        let area: f32 = world.triangles().map(|triangle| world.area(triangle)).sum();
        for width in [2, 8, 64] {
            let patches: Vec<_> = atlas.patches.no_wider_than(width).into_iter().map(|patch| atlas.patches.all[patch as usize]).collect();
            prop_assert_eq!(patches.iter().map(|patch| patch.texels().len()).sum::<usize>(), atlas.texels.len());
            prop_assert!((patches.iter().map(|patch| patch.area).sum::<f32>() / area - 1.0).abs() < 2e-3);
        }
        prop_assert_eq!(atlas.texels.iter().map(|texel| atlas.index(texel)).collect::<rustc_hash::FxHashSet<_>>().len(), atlas.texels.len());

        // A T-junction would leave an edge with no twin. Only the ground has such edges, round its rim.
        let edges = || atlas.surfaces.faces.iter().flat_map(|face| [0, 1, 2].map(|edge| [face.points[edge], face.points[(edge + 1) % 3]]));
        let all: rustc_hash::FxHashSet<_> = edges().collect();
        for [from, to] in edges().filter(|&[from, to]| !all.contains(&[to, from])) {
            let middle = atlas.surfaces.scene_points[from as usize].midpoint(atlas.surfaces.scene_points[to as usize]);
            prop_assert!((middle.x.abs().max(middle.z.abs()) - 1.0).abs() < 1e-4, "an open edge at {middle}");
        }
    }
}

#[test]
fn a_stray_object_far_away_changes_nothing() {
    let mut room = Scene::default();
    room.add(grey(0.6), |mesh| mesh.add_box(vec3(-1.0, 0.0, -1.0), vec3(1.0, 2.0, 1.0), true));
    room.add(lamp(10.0), |mesh| mesh.add_quad(vec3(-0.2, 1.9, -0.2), 0.4 * Vec3::X, 0.4 * Vec3::Z));
    let alone = bake(&room, &draft());
    room.add(grey(0.6), |mesh| mesh.add_box(1000.0 * Vec3::X, 1000.0 * Vec3::X + 0.02, false));
    let with_stray = bake(&room, &draft());
    let meters = [&alone, &with_stray].map(Meter::new);
    let error = |index| {
        let at = 1.9 * r2(index) - 0.95;
        let [alone, with_stray] =
            meters.each_ref().map(|meter| meter.along(vec3(at.x, 1.0, at.y), Vec3::NEG_Y).unwrap().2.x);
        with_stray / alone - 1.0
    };
    let (mean, worst) = mean_and_worst((0..200).map(error));
    assert!(mean < 0.015 && worst < 0.06, "{mean} {worst}");
}
