//! Bakes a level, draws it with Bevy, and compares that with Rugose's own picture. `tools/check-bevy` runs it.

mod common;

use bevy::prelude::*;
use bevy_rugose::{LightOlderFilesPerPixel, SourceMaterial};
use serde_json::{Value, json};

use common::{Game, Groups, Yard};

const NIGHT: Groups = &[("sun", Vec3::ZERO), ("sky", Vec3::new(0.02, 0.03, 0.06)), ("lamp", Vec3::new(8.0, 4.0, 4.0))];

const LEVEL_TOLERANCE: f32 = 0.03;
/// Rugose blends the probes at each pixel, and the plug-in at a few points of the mesh.
const VISITOR_TOLERANCE: f32 = 0.1;

fn anywhere(_: Vec3) -> bool {
    true
}

fn is_on_visitor(point: Vec3) -> bool {
    point.xz().distance(Vec2::new(1.0, 1.2)) < 0.45 && point.y > 0.19
}

/// Prints each part's difference, and then holds each to its tolerance.
fn assert_within(parts: &[(&str, f32, f32)]) {
    for (name, difference, _) in parts {
        println!("{name}: {:.2}%", 100.0 * difference);
    }
    for (name, difference, tolerance) in parts {
        assert!(difference < tolerance, "{name}");
    }
}

#[test]
fn the_level_is_within_3_percent_of_rugoses_picture_by_day_and_by_night() {
    let yard = Yard::bake("plain", &[], |_| {});
    let mut game = Game::load(&yard, 0.0);
    for groups in [&[], NIGHT] {
        let found = game.picture(groups);
        let wanted = yard.rugose_picture(groups);
        println!("with {} groups set:", groups.len());
        assert_within(&[
            ("level", yard.difference(&found, &wanted, anywhere), LEVEL_TOLERANCE),
            ("visitor", yard.difference(&found, &wanted, is_on_visitor), VISITOR_TOLERANCE),
        ]);
    }
}

#[test]
fn mixed_lights_normal_maps_and_backs_agree_with_as_shipped() {
    for (name, flags) in [("court", &[][..]), ("compressed-court", &["--compress"])] {
        let court = Yard::bake_court(name, flags);
        let mut game = Game::load(&court, 0.0);
        for groups in [&[], NIGHT] {
            let (found, wanted) = (game.picture(groups), court.rugose_picture(groups));
            assert_within(&[
                (name, court.difference(&found, &wanted, anywhere), LEVEL_TOLERANCE),
                ("its worst hundredth", court.worst_hundredth(&found, &wanted), 0.15),
            ]);
        }
    }
}

#[test]
fn a_compressed_level_or_an_older_one_on_request_has_its_groups_mixed_by_each_pixel() {
    for (name, flags) in [("compressed", &["--compress"][..]), ("older", &[])] {
        let yard = Yard::bake(name, flags, |_| {});
        let mut game = Game::load_with(&yard, 0.0, |app| _ = app.init_resource::<LightOlderFilesPerPixel>());
        let (found, wanted) = (game.picture(NIGHT), yard.rugose_picture(NIGHT));
        assert_within(&[
            (name, yard.difference(&found, &wanted, anywhere), LEVEL_TOLERANCE),
            ("its visitor", yard.difference(&found, &wanted, is_on_visitor), VISITOR_TOLERANCE),
            ("its emitter", yard.difference(&found, &wanted, is_on_lamp), LEVEL_TOLERANCE),
        ]);
        let world = game.app.world_mut();
        assert_eq!(world.query::<&SourceMaterial>().iter(world).count(), 7);
    }
}

fn is_on_lamp(point: Vec3) -> bool {
    (point - Vec3::new(-1.0, 1.6, -2.2)).abs().cmplt(Vec3::new(0.31, 0.11, 0.11)).all()
}

#[test]
fn emitters_follow_the_exposure() {
    let yard = Yard::bake("exposed", &[], |_| {});
    let found = Game::load(&yard, -2.0).picture(&[]);
    let wanted = yard.rugose_picture(&[]).iter().map(|pixel| pixel / 4.0).collect();
    assert_within(&[
        ("level at -2 stops", yard.difference(&found, &wanted, anywhere), LEVEL_TOLERANCE),
        ("emitter at -2 stops", yard.difference(&found, &wanted, is_on_lamp), LEVEL_TOLERANCE),
    ]);
}

fn node<'a>(gltf: &'a mut Value, name: &str) -> &'a mut Value {
    gltf["nodes"].as_array_mut().unwrap().iter_mut().find(|node| node["name"] == name).unwrap()
}

/// Returns the index that `item` gets.
fn push(list: &mut Value, item: Value) -> usize {
    let list = list.as_array_mut().unwrap();
    list.push(item);
    list.len() - 1
}

fn add_to_scene(gltf: &mut Value, node: Value) -> usize {
    let index = push(&mut gltf["nodes"], node);
    push(&mut gltf["scenes"][0]["nodes"], index.into());
    index
}

#[test]
fn a_mirrored_emitter_follows_its_group_and_the_exposure() {
    let yard = Yard::bake("mirrored-emitter", &[], |gltf| node(gltf, "lamp")["scale"] = json!([-0.6, 0.2, 0.2]));
    let found = Game::load(&yard, -2.0).picture(NIGHT);
    let wanted = yard.rugose_picture(NIGHT).iter().map(|pixel| pixel / 4.0).collect();
    assert_within(&[
        ("level with a mirrored emitter", yard.difference(&found, &wanted, anywhere), LEVEL_TOLERANCE),
        ("mirrored emitter", yard.difference(&found, &wanted, is_on_lamp), LEVEL_TOLERANCE),
    ]);
}

#[test]
fn a_mirrored_double_sided_mesh_is_lit_from_outside() {
    let yard = Yard::bake("mirrored-double-sided", &[], |gltf| {
        gltf["materials"][0]["doubleSided"] = true.into();
        // The visitor is mirrored by its parent, and shares its mesh with a wall and a roof that are not.
        let visitor = node(gltf, "visitor");
        let child = json!({"mesh": 0, "scale": visitor["scale"], "extras": visitor["extras"]});
        let child = push(&mut gltf["nodes"], child);
        *node(gltf, "visitor") = json!({"translation": [1, 0.2, 1.2], "scale": [-1, 1, 1], "children": [child]});
    });
    let found = Game::load(&yard, 0.0).picture(&[]);
    let wanted = yard.rugose_picture(&[]);
    assert_within(&[
        ("double-sided level", yard.difference(&found, &wanted, anywhere), LEVEL_TOLERANCE),
        ("mirrored double-sided visitor", yard.difference(&found, &wanted, is_on_visitor), VISITOR_TOLERANCE),
    ]);
}

/// glTF's default material is a metal, which the engines light differently. So the reference is Bevy's own picture.
#[test]
fn mirroring_does_not_change_a_box_without_a_material() {
    let draw = |name: &str, width: f32| {
        let yard = Yard::bake(name, &[], |gltf| {
            // Without normals, Bevy also drops the indices.
            let bare =
                push(&mut gltf["meshes"], json!({"primitives": [{"attributes": {"POSITION": 0}, "indices": 2}]}));
            let visitor = node(gltf, "visitor");
            visitor["mesh"] = bare.into();
            visitor["scale"][0] = width.into();
            add_to_scene(
                gltf,
                json!({"mesh": bare, "translation": [2, 0.2, -1], "extras": {"rugose_role": "dynamic"}}),
            );
        });
        let picture = Game::load(&yard, 0.0).picture(&[]);
        (yard, picture)
    };
    let (yard, wanted) = draw("bare", 0.6);
    let (_, found) = draw("mirrored-bare", -0.6);
    let is_on_other = |point: Vec3| point.xz().distance(Vec2::new(2.0, -1.0)) < 0.75 && point.y > 0.19;
    assert_within(&[
        ("mirrored box without a material", yard.difference(&found, &wanted, is_on_visitor), 0.01),
        ("the box after it", yard.difference(&found, &wanted, is_on_other), 0.01),
    ]);
}

#[test]
fn lamps_without_a_range_reach_the_whole_level() {
    let yard = Yard::bake("far-lamps", &["--indirect-only"], |gltf| {
        // Bevy's shadows are off, so only the ground stays.
        gltf["scenes"][0]["nodes"] = json!([0]);
        // Bevy's diffuse term is Burley's, which from this view is near Lambert's only at a middling roughness.
        gltf["materials"][0]["pbrMetallicRoughness"]["roughnessFactor"] = 0.6.into();
        push(&mut gltf["extensionsUsed"], "KHR_lights_punctual".into());
        let lights = [
            json!({"type": "point", "intensity": 900, "extras": {"rugose_group": "point"}}),
            json!({"type": "spot", "spot": {}, "intensity": 900, "extras": {"rugose_group": "spot"}}),
            json!({"type": "spot", "spot": {}, "intensity": 0, "range": 7, "name": "short"}),
        ];
        gltf["extensions"] = json!({"KHR_lights_punctual": {"lights": lights}});
        let down = Quat::from_rotation_arc(Vec3::NEG_Z, Vec3::NEG_Y).to_array();
        for light in 0..lights.len() {
            let extensions = json!({"KHR_lights_punctual": {"light": light}});
            add_to_scene(gltf, json!({"translation": [0, 30, 0], "rotation": down, "extensions": extensions}));
        }
    });
    let mut game = Game::load(&yard, 0.0);
    let mut difference_without = |lamp: &str| {
        let groups = [("sky", Vec3::ZERO), (lamp, Vec3::ZERO)];
        yard.difference(&game.picture(&groups), &yard.rugose_picture(&groups), anywhere)
    };
    assert_within(&[
        ("point lamp at 30 m", difference_without("spot"), LEVEL_TOLERANCE),
        ("spot lamp at 30 m", difference_without("point"), LEVEL_TOLERANCE),
    ]);

    let world = game.app.world_mut();
    let mut spots = world.query::<(&Name, &SpotLight)>();
    let (_, short) = spots.iter(world).find(|(name, _)| name.as_str() == "short").unwrap();
    assert_eq!(short.range, 7.0);
    assert_eq!(short.radius, 0.0);
}

#[test]
fn hidden_nodes_and_lower_levels_of_detail_load_and_do_not_show() {
    let with_nodes = Yard::bake("hidden", &[], |gltf| {
        push(&mut gltf["extensionsUsed"], "KHR_node_visibility".into());
        push(&mut gltf["extensionsUsed"], "MSFT_lod".into());
        let unbaked = json!({"rugose_role": "dynamic"});
        let child = push(&mut gltf["nodes"], json!({"mesh": 1, "translation": [1, 1, 0], "extras": unbaked}));
        let invisible = json!({"KHR_node_visibility": {"visible": false}});
        add_to_scene(gltf, json!({"mesh": 1, "children": [child], "extensions": invisible, "extras": unbaked}));
        let coarse = add_to_scene(gltf, json!({"mesh": 1, "translation": [2, 0, 0], "extras": unbaked}));
        // The ground is node 0. It names itself too, which must not hide it.
        node(gltf, "ground")["extensions"] = json!({"MSFT_lod": {"ids": [0, coarse]}, "KHR_node_visibility": {}});
    });
    let found = Game::load(&with_nodes, 0.0).picture(&[]);
    let without = Yard::bake("not-hidden", &[], |_| {});
    let wanted = without.rugose_picture(&[]);
    assert_within(&[
        ("level with hidden nodes", without.difference(&found, &wanted, anywhere), LEVEL_TOLERANCE),
        ("visitor among hidden nodes", without.difference(&found, &wanted, is_on_visitor), VISITOR_TOLERANCE),
    ]);
}
