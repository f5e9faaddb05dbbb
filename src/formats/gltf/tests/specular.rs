//! Highlights with a colour of their own, and what a material is drawn without.

use glam::Vec3;
use image::{ImageFormat, Rgba, RgbaImage};
use serde_json::{Value, json};

use super::builder::Builder;
use crate::formats::fixtures::encode;
use crate::scene::{Channel, Material, Scene, Shading};

const GOLD: Vec3 = Vec3::new(1.0, 0.77, 0.34);
const GLOSSINESS: &str = "KHR_materials_pbrSpecularGlossiness";

/// Textures 0, 1 and so on are each one row of these texels.
fn scene(material: Value, rows: &[&[[u8; 4]]]) -> Scene {
    let mut builder = Builder::with_material(material);
    builder.attribute("TEXCOORD_0", super::builder::FLOAT, &[[0f32; 2]; 3]);
    let image = |row: &[[u8; 4]]| RgbaImage::from_fn(row.len() as u32, 1, |x, _| Rgba(row[x as usize]));
    let views: Vec<_> = rows.iter().map(|row| builder.view(&encode(image(row), ImageFormat::Png))).collect();
    builder.json["images"] = views.iter().map(|view| json!({"bufferView": view})).collect();
    builder.json["textures"] = (0..rows.len()).map(|source| json!({"source": source})).collect();
    builder.scene()
}

fn assert_is(material: &Material, color: Vec3, wanted_metallic: f32, wanted_roughness: f32) {
    let Shading::MetallicRoughness { metallic, roughness, .. } = material.shading else { panic!("{material:?}") };
    assert!(material.base_color.truncate().abs_diff_eq(color, 1e-3), "{material:?}");
    assert!((metallic - wanted_metallic).abs() < 1e-3 && (roughness - wanted_roughness).abs() < 1e-3, "{material:?}");
}

#[test]
fn specular_and_glossiness_give_back_the_metal_or_the_paint_that_they_were_made_from() {
    for metallic in [0.0, 0.5, 1.0] {
        let specular = Vec3::splat(0.04).lerp(GOLD, metallic);
        let diffuse = GOLD * (1.0 - metallic) * 0.96 / (1.0 - specular.max_element()).max(1e-6);
        let fields = json!({
            "diffuseFactor": diffuse.extend(1.0).to_array(),
            "specularFactor": specular.to_array(),
            "glossinessFactor": 0.7,
        });
        let scene = scene(json!({"extensions": {GLOSSINESS: fields}}), &[]);
        assert_is(&scene.materials[0], GOLD, metallic, 0.3);
        assert_eq!(scene.warnings, [""; 0]);
    }
}

#[test]
fn a_specular_colour_beyond_any_dielectrics_is_a_metal() {
    let black = json!({"baseColorFactor": [0, 0, 0, 1], "metallicFactor": 0, "roughnessFactor": 0.3});
    let fields = json!({"specularColorFactor": (GOLD / 0.04).to_array()});
    let scene = scene(json!({"pbrMetallicRoughness": black, "extensions": {"KHR_materials_specular": fields}}), &[]);
    assert_is(&scene.materials[0], GOLD, 1.0, 0.3);
}

#[test]
fn specular_and_glossiness_maps_are_converted_texel_by_texel() {
    // Red paint, then gold. 56 is 0.04 in sRGB.
    let diffuse = [[200, 30, 30, 255], [0, 0, 0, 128]];
    let specular = [[56, 56, 56, 51], [255, 227, 158, 204]];
    let fields = json!({"diffuseTexture": {"index": 0}, "specularGlossinessTexture": {"index": 1}});
    let material = scene(json!({"extensions": {GLOSSINESS: fields}}), &[&diffuse, &specular]).materials.remove(0);
    let colors = material.base_color_map.unwrap().image.pixels().to_rgba8();
    assert_eq!(colors.into_raw(), [200, 30, 30, 255, 255, 227, 158, 128]);
    let packed = material.metallic_map.unwrap().image;
    assert_eq!(packed.channel(Channel::Blue), [0.0, 1.0]);
    assert_eq!(packed.channel(Channel::Green), [0.8, 0.2]);
}

#[test]
fn a_material_that_lost_its_glossiness_map_is_no_mirror() {
    let mut builder =
        Builder::with_material(json!({"extensions": {GLOSSINESS: {"specularGlossinessTexture": {"index": 0}}}}));
    builder.json["images"] = json!([{"uri": "absent.png"}]);
    builder.json["textures"] = json!([{"source": 0}]);
    assert_is(&builder.scene().materials[0], Vec3::ONE, 0.0, 0.5);
}

#[test]
fn what_is_read_only_in_part_is_named() {
    let map = |set: usize| json!({"index": 0, "texCoord": set});
    let paint = |extensions: Value| json!({"pbrMetallicRoughness": {"metallicFactor": 0}, "extensions": extensions});
    let green_on_red = json!({"diffuseFactor": [1, 0, 0, 1], "specularFactor": [0, 0.5, 0]});
    let cases = [
        (paint(json!({"KHR_materials_specular": {"specularTexture": map(0)}})), "specular textures"),
        (paint(json!({"KHR_materials_specular": {"specularColorFactor": [2, 0, 0]}})), "colour of its highlights"),
        (json!({"extensions": {GLOSSINESS: green_on_red}}), "colour of its highlights"),
        (paint(json!({"KHR_materials_clearcoat": {}})), "KHR_materials_clearcoat"),
        (json!({"emissiveFactor": [1, -1, 0]}), "negative emission"),
        (json!({"normalTexture": map(0), "occlusionTexture": map(1), "emissiveTexture": map(2)}), "third set"),
    ];
    for (material, loss) in cases {
        let warnings = scene(material, &[&[[255; 4]]]).warnings;
        assert!(warnings.iter().any(|warning| warning.contains(loss)), "{loss}: {warnings:?}");
    }
}
