//! What a baked file keeps of its source.

use std::path::PathBuf;

use glam::{UVec2, Vec3, Vec4};
use image::ImageFormat;
use serde_json::json;

use super::builder::Builder;
use crate::formats::fixtures::{encode, plain_image};
use crate::scene::{Camera, Lightmap, LightmapLayer, Scene, Volume};

/// Saves the scene under one texel of light.
fn save(builder: &Builder, mut scene: Scene) -> PathBuf {
    let indirect = LightmapLayer { irradiance: vec![Vec3::ONE], direction: vec![Vec3::ZERO] };
    scene.lightmap = Some(Lightmap { size: UVec2::ONE, indirect, ..Lightmap::default() });
    scene.meshes.iter_mut().for_each(|mesh| mesh.lightmap_uvs = vec![Vec4::splat(0.5); mesh.positions.len()]);
    crate::formats::save_baked(&scene, &builder.folder.path("baked.glb"), Default::default()).unwrap().remove(0)
}

#[test]
fn markers_cameras_extras_and_credit_are_kept() {
    let mut builder = Builder::with_material(json!({"extras": {"sound": "wood"}}));
    builder.json["asset"] = json!({"version": "2.0", "copyright": "CC0", "extras": {"licence": "free"}});
    builder.json["extras"] = json!("a note");
    builder.json["meshes"][0]["extras"] = json!({"solid": true});
    builder.json["scenes"] = json!([{"nodes": [0], "extras": {"music": "rain"}}]);
    builder.json["cameras"] = json!([
        {"type": "perspective", "perspective": {"yfov": 0.5, "znear": 0.1, "zfar": 50}},
        {"type": "orthographic", "orthographic": {"xmag": 2, "ymag": 1, "znear": 0, "zfar": 9}},
    ]);
    builder.json["nodes"] = json!([
        {"name": "room", "mesh": 0, "translation": [10, 0, 0], "scale": [2, 2, 2], "children": [1], "camera": 1},
        {"name": "spawn", "translation": [1, 2, 3], "rotation": [0, 1, 0, 0], "extras": {"team": 2}, "children": [2]},
        {"name": "eyes", "translation": [0, 0, 1], "camera": 0},
    ]);
    let before = builder.scene();
    let after = Scene::load(save(&builder, before.clone())).unwrap();
    let cameras = |scene: &Scene| {
        let placed = scene.source.nodes.iter().zip(scene.source.world_transforms());
        Vec::from_iter(placed.filter_map(|(node, world)| Some((node.camera?, world.w_axis.round()))))
    };
    assert_eq!((cameras(&after), after.camera), (cameras(&before), before.camera));
    assert_eq!(after.meshes[0].positions, before.meshes[0].positions);

    let (source, worlds) = (&after.source, after.source.world_transforms());
    let spawn = source.nodes.iter().position(|node| node.name == "spawn").unwrap();
    assert!(worlds[spawn].abs_diff_eq(before.source.world_transforms()[1], 1e-6));
    assert_eq!(source.nodes[spawn].extras, Some(json!({"team": 2})));
    assert_eq!(source.nodes[0].mesh_extras, Some(json!({"solid": true})));
    assert_eq!((&source.copyright, &source.asset_extras), (&before.source.copyright, &before.source.asset_extras));
    assert_eq!(source.scene_extras, before.source.scene_extras);
    assert_eq!(source.file_extras.as_ref().unwrap()["source"], "a note");
    assert_eq!(after.materials[0].extras.as_ref().unwrap()["sound"], "wood");

    let view = Camera::new(Vec3::splat(7.0), Vec3::ZERO, 30.0);
    let moved = Scene::load(save(&builder, Scene { camera: Some(view), ..before })).unwrap();
    assert_eq!((moved.camera.unwrap().eye, cameras(&moved).len()), (view.eye, 3));
}

#[test]
fn webp_and_basis_images_keep_their_bytes() {
    let basis = include_bytes!("../../../../tests/textures/uastc.ktx2").to_vec();
    for (extension, bytes) in
        [("EXT_texture_webp", encode(plain_image([9; 3]), ImageFormat::WebP)), ("KHR_texture_basisu", basis)]
    {
        let mut builder = Builder::with_material(json!({"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}));
        builder.json["images"] = json!([{"bufferView": builder.view(&bytes)}]);
        builder.json["textures"] = json!([{"extensions": {extension: {"source": 0}}}]);
        let after = Scene::load(save(&builder, builder.scene())).unwrap();
        assert_eq!(after.materials[0].base_color_map.as_ref().unwrap().image.encoded.as_deref(), Some(&bytes[..]));
    }
}

#[test]
fn a_file_that_an_optimizer_stripped_opens_with_a_warning() {
    let mut builder = Builder::new();
    let file = std::fs::read(save(&builder, builder.scene())).unwrap();
    let glb = gltf::Glb::from_slice(&file).unwrap();
    (builder.json, builder.buffer) = (serde_json::from_slice(&glb.json).unwrap(), glb.bin.unwrap().into());
    assert!(builder.scene().lightmap.is_some());

    builder.json["bufferViews"].as_array_mut().unwrap().pop();
    let scene = builder.scene();
    assert!(scene.lightmap.is_none() && scene.prefers_radiosity && scene.warnings[0].contains("solved again"));
}

#[test]
fn glass_keeps_its_index_and_its_volume() {
    let builder = Builder::with_material(json!({"extensions": {
        "KHR_materials_transmission": {"transmissionFactor": 1},
        "KHR_materials_ior": {"ior": 1.33},
        "KHR_materials_volume": {"thicknessFactor": 0.5, "attenuationColor": [0.25, 0.5, 1], "attenuationDistance": 2},
    }}));
    let volume = Volume { thickness: 0.5, attenuation_color: Vec3::new(0.25, 0.5, 1.0), attenuation_distance: 2.0 };
    for scene in [builder.scene(), Scene::load(save(&builder, builder.scene())).unwrap()] {
        assert_eq!((scene.materials[0].ior, scene.materials[0].volume), (1.33, Some(volume)));
    }
}
