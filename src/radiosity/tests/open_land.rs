//! A building gets texels and rays of its own scale, and not of the land around it.

use glam::UVec3;

use super::*;

/// A closed hut with a lamp and with walls 10 cm thick, on a level spot among hills that are `width` across.
fn hut_among_hills(width: f32) -> Scene {
    let hills = |at: Vec2| {
        let from_middle = 2.0 * at - 1.0;
        let steepness = (8.0 * from_middle.length_squared() - 1.0).clamp(0.0, 1.0);
        let height = steepness * (14.0 * from_middle.x).sin() * (11.0 * from_middle.y).sin();
        vec3(from_middle.x / 2.0, height / 50.0, -from_middle.y / 2.0) * width - 0.1 * Vec3::Y
    };
    let mut scene = Scene::default();
    scene.add(grey(0.3), |mesh| add_smooth_sheet(mesh, UVec2::splat(32), hills));
    scene.add(grey(0.6), |mesh| {
        mesh.add_box(vec3(-2.4, 0.0, -2.4), vec3(2.4, 3.0, 2.4), true);
        mesh.add_box(vec3(-2.5, -0.2, -2.5), vec3(2.5, 3.1, 2.5), false);
        // A cupboard stands just clear of the floor and of a wall.
        mesh.add_box(vec3(1.7, 0.06, -1.0), vec3(2.35, 1.8, 1.0), false);
    });
    scene.lights = vec![Light::new(LightKind::Point { position: vec3(-0.5, 2.2, 0.3) }, 10.0)];
    scene
}

/// The width of the texels on the hut's floor.
fn texel_in_the_hut(scene: &Scene) -> f32 {
    with_tiles(scene, 30e3, |tiles| {
        let floor = tiles.world.hit(tiles.world.to_unit(Vec3::Y), Vec3::NEG_Y).unwrap();
        let atlas = tiles.atlas(tiles.holding(floor.triangle)).unwrap();
        let side = atlas::side_of(atlas.surfaces.face_at(floor.triangle, floor.weights).unwrap(), false);
        assert!(!atlas.surfaces.is_hidden(side));
        atlas.surfaces.texel(side) * tiles.world.diagonal
    })
}

#[test]
fn the_hills_around_a_hut_do_not_double_the_width_of_its_texels() {
    let on_a_plot = texel_in_the_hut(&hut_among_hills(20.0));
    assert!(on_a_plot < 0.2, "{on_a_plot}");
    for width in [200.0, 700.0, 2000.0, 5000.0] {
        let ratio = texel_in_the_hut(&hut_among_hills(width)) / on_a_plot;
        assert!(ratio < 2.0, "{width}: {ratio}");
    }
}

#[test]
fn trees_and_shrubs_do_not_hide_a_hut_from_the_survey() {
    let mut scene = hut_among_hills(2000.0);
    let without_them = texel_in_the_hut(&scene);
    for plant in 0..24 {
        let foot = Quat::from_rotation_y(plant as f32) * Vec3::X * (15.0 + 8.0 * plant as f32);
        let is_shrub = plant % 2 == 1;
        scene.add(Material { double_sided: is_shrub, ..grey(0.2) }, |mesh| {
            if !is_shrub {
                return mesh.add_box(foot + vec3(-1.5, 2.0, -1.5), foot + vec3(1.5, 6.0, 1.5), false);
            }
            // Its leaves enclose each other as a room's walls do, and together have more area than the hut.
            for leaf in 0..200 {
                let corner = foot + 1.5 * r2(leaf).extend(leaf as f32 / 200.0);
                let turn = Quat::from_rotation_y(leaf as f32) * Quat::from_rotation_x(0.7 * leaf as f32);
                mesh.add_quad(corner, turn * Vec3::X * 0.3, turn * Vec3::Y * 0.3);
            }
        });
    }
    let ratio = texel_in_the_hut(&scene) / without_them;
    assert!(ratio < 2.0, "{ratio}");
}

#[test]
fn a_house_of_many_small_parts_is_found_on_the_land() {
    let mut scene = hut_among_hills(2000.0);
    let in_one_piece = texel_in_the_hut(&scene);
    scene.meshes.pop();
    // Its floor, roof and walls are hundreds of blocks, each an object of its own.
    for index in 0..10 * 10 * 8 {
        let place = UVec3::new(index % 10, index / 100, index / 10 % 10);
        let is_outermost = place.cmpeq(UVec3::ZERO).any() || place.cmpeq(UVec3::new(9, 7, 9)).any();
        let corner = 0.5 * place.as_vec3() - vec3(2.3, 0.5, 2.3);
        if is_outermost {
            scene.add(grey(0.6), |mesh| mesh.add_box(corner, corner + 0.5, false));
        }
    }
    let ratio = texel_in_the_hut(&scene) / in_one_piece;
    assert!(ratio < 2.0, "{ratio}");
}

#[test]
fn a_slab_under_a_tree_is_no_building() {
    let mut scene = hut_among_hills(2000.0);
    scene.meshes.pop();
    scene.add(grey(0.5), |mesh| mesh.add_quad(vec3(-1.0, 0.0, 1.0), 2.0 * Vec3::X, 2.0 * Vec3::NEG_Z));
    scene.add(grey(0.2), |mesh| mesh.add_box(vec3(-4.0, 2.0, -4.0), vec3(4.0, 8.0, 4.0), false));
    // With no paths at all, a survey would give the scene's diagonal.
    let long_path = with_tiles(&scene, 30e3, |tiles| tiles.plan.scale.long_path);
    assert!(long_path < 0.5, "{long_path}");
}

#[test]
fn a_crease_in_the_hills_does_not_multiply_the_texels() {
    for width in [700.0, 2000.0, 5000.0] {
        let texels = with_tiles(&hut_among_hills(width), 30e3, |tiles| {
            let budget = Settings::new(&draft()).hemicubes.texels;
            budget.count(tiles.plan.scale.complexity)
        });
        assert!(texels < 100e3, "{width}: {texels}");
    }
}

#[test]
fn rays_start_within_the_gap_under_a_cupboard_on_wide_land() {
    let scene = hut_among_hills(2000.0);
    let world = World::new(&scene);
    world.prepare_rays();
    let under_the_cupboard = world.to_unit(vec3(2.0, 0.03, 0.1));
    let floor = world.hit(under_the_cupboard, Vec3::NEG_Y).unwrap();
    let above = world.hit(floor.origin, Vec3::Y).unwrap();
    let gap = above.distance * world.diagonal;
    assert!(!above.is_back && (0.05..0.06).contains(&gap), "{gap}");
}
