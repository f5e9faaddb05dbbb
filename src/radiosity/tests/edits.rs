//! A bake after an edit has a fresh one's light, and redoes little.

use proptest::prelude::*;

use super::*;
use crate::surface::samples;

const ROOMS: u32 = 8;

#[derive(Clone, Copy, Debug)]
enum Edit {
    /// Each of these has a room, and a place in it from 0 to 1.
    AddCrate(u32, [f32; 2]),
    AddPane(u32),
    AddGlowingPanel(u32, [f32; 2]),
    AddLamp(u32, [f32; 2]),
    ShutDoor(u32),
    /// Each of these picks among the things that have been added, or among the lamps.
    Move(usize, u32, [f32; 2]),
    Reshape(usize),
    Repaint(usize, [f32; 3]),
    Remove(usize),
    MoveLamp(usize, u32, [f32; 2]),
    RemoveLamp(usize),
    DimLamp(usize),
}

fn edits() -> impl Strategy<Value = Edit> {
    let (room, place, pick) = (|| 0..ROOMS, || prop::array::uniform2(0.0..1.0f32), || 0..60usize);
    prop_oneof![
        (room(), place()).prop_map(|(room, place)| Edit::AddCrate(room, place)),
        room().prop_map(Edit::AddPane),
        (room(), place()).prop_map(|(room, place)| Edit::AddGlowingPanel(room, place)),
        (room(), place()).prop_map(|(room, place)| Edit::AddLamp(room, place)),
        room().prop_map(Edit::ShutDoor),
        (pick(), room(), place()).prop_map(|(pick, room, place)| Edit::Move(pick, room, place)),
        pick().prop_map(Edit::Reshape),
        (pick(), prop::array::uniform3(0.0..0.9f32)).prop_map(|(pick, color)| Edit::Repaint(pick, color)),
        pick().prop_map(Edit::Remove),
        (pick(), room(), place()).prop_map(|(pick, room, place)| Edit::MoveLamp(pick, room, place)),
        pick().prop_map(Edit::RemoveLamp),
        pick().prop_map(Edit::DimLamp),
    ]
}

fn on_floor(room: u32, [x, z]: [f32; 2]) -> Vec3 {
    vec3(ROOM * room as f32 + 0.2 + 2.3 * x, 0.0, 0.2 + 2.8 * z)
}

impl Edit {
    fn apply(self, scene: &mut Scene) {
        // The street itself is the last mesh. Things come before it, so that each changes the numbers of its triangles.
        let mut add = |material: Material, min: Vec3, size: Vec3| {
            scene.add(material, |mesh| mesh.add_box(min, min + size, false));
            scene.meshes.rotate_right(1);
        };
        let doorway = |room: u32| vec3(ROOM * (room + 1) as f32 - 0.45, 0.0, 1.4);
        let up_high = |room, place| LightKind::Point { position: on_floor(room, place) + 2.1 * Vec3::Y };
        match self {
            Self::AddCrate(room, place) => add(grey(0.8), on_floor(room, place), vec3(0.7, 1.0, 0.7)),
            Self::ShutDoor(room) => add(grey(0.3), doorway(room), vec3(0.1, 2.6, 1.2)),
            Self::AddPane(room) => {
                let glass = Material { transmission: 1.0, ..Material::diffuse("glass", vec3(0.9, 0.5, 0.3)) };
                add(glass, doorway(room), vec3(0.1, 2.6, 1.2));
            }
            Self::AddGlowingPanel(room, place) => {
                add(lamp(8.0), on_floor(room, place) + 2.3 * Vec3::Y, vec3(0.4, 0.05, 0.4))
            }
            Self::AddLamp(room, place) => scene.lights.push(Light::new(up_high(room, place), 3.0)),
            Self::MoveLamp(pick, ..) | Self::RemoveLamp(pick) | Self::DimLamp(pick) => {
                let index = pick % scene.lights.len();
                match self {
                    Self::MoveLamp(_, room, place) => scene.lights[index].kind = up_high(room, place),
                    Self::RemoveLamp(_) if scene.lights.len() > 1 => _ = scene.lights.remove(index),
                    _ => scene.lights[index].intensity /= 3.0,
                }
            }
            Self::Move(pick, ..) | Self::Reshape(pick) | Self::Repaint(pick, _) | Self::Remove(pick) => {
                let Some(index) = pick.checked_rem(scene.meshes.len() - 1) else { return };
                self.apply_to_thing(scene, index);
            }
        }
    }

    fn apply_to_thing(self, scene: &mut Scene, index: usize) {
        let mesh = &mut scene.meshes[index];
        match self {
            Self::Move(_, room, place) => {
                let shift = (on_floor(room, place) - mesh.bounds().min).with_y(0.0);
                mesh.positions.iter_mut().for_each(|position| *position += shift);
            }
            Self::Reshape(_) => mesh.positions.iter_mut().for_each(|position| position.y *= 0.6),
            Self::Repaint(_, color) => scene.materials[mesh.material].base_color = Vec3::from(color).extend(1.0),
            _ => _ = scene.meshes.remove(index),
        }
    }
}

fn options(cache: &Path) -> BakeOptions {
    BakeOptions { cache: Some(cache.into()), residual: Some(3e-4), ..in_tiles() }
}

/// A bake with nothing but the plan from a `cache`. It has the same texels, so any difference is stale light.
fn fresh_with_plan_of(gpu: &Gpu, scene: &Scene, cache: &Path) -> Scene {
    let empty = tempfile::tempdir().unwrap();
    std::fs::create_dir(empty.path().join("tiles")).unwrap();
    for file in std::fs::read_dir(cache.join("tiles")).unwrap().map(Result::unwrap) {
        if file.file_name().to_string_lossy().starts_with("plan-") {
            std::fs::copy(file.path(), empty.path().join("tiles").join(file.file_name())).unwrap();
        }
    }
    Baker::new(gpu).unwrap().bake(scene, &options(empty.path())).unwrap().scene
}

/// Bakes after each edit, and returns the worst difference from a fresh bake, with the edit that led to it.
fn worst_after(edits: &[Edit]) -> (f32, Edit) {
    let cache = tempfile::tempdir().unwrap();
    let mut scene = street(ROOMS);
    [Edit::AddCrate(1, [0.5, 0.1]), Edit::ShutDoor(4)].into_iter().for_each(|edit| edit.apply(&mut scene));
    Gpu::test(|gpu| {
        let mut baker = Baker::new(gpu).unwrap();
        assert!(baker.bake(&scene, &options(cache.path())).unwrap().report.tiles >= 4);
        let error_after = |&edit: &Edit| {
            edit.apply(&mut scene);
            let resumed = baker.bake(&scene, &options(cache.path())).unwrap().scene;
            (worst_room(&resumed, &fresh_with_plan_of(gpu, &scene, cache.path()), ROOMS), edit)
        };
        edits.iter().map(error_after).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
    })
}

/// The rooms with no lamp get all their light through a doorway, from few pixels of each hemicube. So two bakes differ by their noise.
const MOST_DIFFERENCE: f32 = 0.02;

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..samples::config(3) })]

    #[test]
    fn any_sequence_of_edits_ends_in_a_fresh_bakes_light(edits in prop::collection::vec(edits(), 6)) {
        let (error, edit) = worst_after(&edits);
        prop_assert!(error < MOST_DIFFERENCE, "{error} after {edit:?}");
    }
}

/// The light of a room with no lamp hangs on things that are far from it, and small in its view.
#[test]
fn a_far_door_or_lamp_leaves_no_stale_light_in_a_dim_room() {
    use Edit::*;
    let (error, edit) = worst_after(&[RemoveLamp(1), ShutDoor(0), Remove(0), Remove(0), MoveLamp(0, 0, [0.5, 0.6])]);
    assert!(error < MOST_DIFFERENCE, "{error} after {edit:?}");
}

#[test]
fn a_crate_that_is_moved_costs_its_own_tile_and_little_more() {
    let mut scene = street(2 * ROOMS);
    Edit::AddCrate(0, [0.1, 0.1]).apply(&mut scene);
    with_baker(|baker| {
        let tiles = baker.bake(&scene, &in_tiles()).unwrap().report.tiles as f32;
        Edit::Move(0, 0, [0.4, 0.9]).apply(&mut scene);
        let moved = baker.bake(&scene, &in_tiles()).unwrap();
        for name in ["atlas", "form-factors", "direct-light"] {
            let redone = 1.0 - stage(&moved, name).reused_fraction;
            assert!(tiles >= 6.0 && redone > 0.0 && redone < 1.6 / tiles, "{name}: {redone} of {tiles} tiles");
        }
    });
}

/// A baker with no cache keeps each tile's rows whole. A new one for each edit has to read them with their mends.
#[test]
fn rows_that_are_read_back_with_their_mends_give_the_bits_of_those_in_memory() {
    let cache = tempfile::tempdir().unwrap();
    let cached = BakeOptions { cache: Some(cache.path().into()), ..in_tiles() };
    let mend_count = || {
        let files = std::fs::read_dir(cache.path().join("tiles")).unwrap();
        files.filter(|file| file.as_ref().unwrap().file_name().to_string_lossy().starts_with("mend-")).count()
    };
    let mut scene = street(4);
    Edit::AddCrate(0, [0.1, 0.1]).apply(&mut scene);
    let mut counts = Vec::new();
    Gpu::test(|gpu| {
        let mut in_memory = Baker::new(gpu).unwrap();
        for step in 0..7 {
            Edit::Move(0, 0, r2(step).into()).apply(&mut scene);
            let from_files = Baker::new(gpu).unwrap().bake(&scene, &cached).unwrap().scene;
            assert!(from_files.lightmap == in_memory.bake(&scene, &in_tiles()).unwrap().scene.lightmap, "at {step}");
            counts.push(mend_count());
        }
    });
    // They pile up, and then the rows are written whole.
    assert!(counts[2] > counts[1] && counts.windows(2).any(|pair| pair[1] < pair[0]), "{counts:?}");
}

#[test]
fn a_kept_levels_lightmap_has_room_for_a_new_prop() {
    let options = BakeOptions { keep_scene: true, ..in_tiles() };
    let mut scene = street(6);
    with_baker(|baker| {
        let before = baker.bake(&scene, &options).unwrap();
        let corner = on_floor(0, [0.5, 0.5]);
        scene.add(grey(0.5), |mesh| mesh.add_box(corner, corner + 0.1, false));
        let after = baker.bake(&scene, &options).unwrap();
        assert!(before.report.tiles > 1);
        assert_eq!(after.report.atlas_size, before.report.atlas_size);
    });
}
