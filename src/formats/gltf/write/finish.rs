//! The last step of writing a file whose JSON is complete: the light's images and extras, and compression.

use std::f32::consts::PI;

use serde_json::{Value, json};

use super::glb::{Glb, Written, to_json};
use super::json_lists::{add_name, append};
use super::light::Stored;
use super::{compressed, fallback, geometry};
use crate::formats::gltf::container::items;
use crate::formats::gltf::light_images::LightImage;
use crate::formats::gltf::marks;
use crate::scene::Lightmap;

pub fn with_light(mut glb: Glb, mut json: Value, lightmap: &Lightmap, stored: Stored) -> Written<Vec<u8>> {
    let Stored { mut extras, images } = stored;
    for (image, file) in images {
        add_image(&mut glb, &mut json, image, "image/ktx2", &file)?;
    }
    if !extras.lightmap.compressed {
        json["extras"] = marks::with(json.get("extras"), "rugose", to_json(&extras)?);
        return glb.finish_as(json);
    }

    let (pages, white) = compressed::fallback_pages(lightmap, !extras.lightmap.live_lamps)?;
    let add = |(page, file): (u32, Vec<u8>)| {
        add_image(&mut glb, &mut json, LightImage::Fallback { page }, "image/jpeg", &file)
    };
    let images: Vec<_> = (0..).zip(pages).map(add).collect::<Written<_>>()?;
    // Both extensions multiply the base colour by the texture, with no π between.
    fallback::add(&mut json, &images, white / PI);
    for (list, name) in fallback::HOLDERS {
        if items(&json[list]).any(|holder| holder["extensions"].get(name).is_some()) {
            add_name(&mut json, "extensionsUsed", name);
        }
    }
    copy_marks_of_lights(&mut json);
    extras.counts = Some(["textures", "bufferViews"].map(|list| items(&json[list]).count()));
    json["extras"] = marks::with(json.get("extras"), "rugose", to_json(&extras)?);
    // gltfpack drops the root's extras, and keeps the asset's.
    json["asset"]["extras"] = marks::with(json["asset"].get("extras"), "rugose", to_json(&extras)?);
    geometry::compress(&glb, json)
}

/// gltfpack drops a light's extras, and keeps its node's.
fn copy_marks_of_lights(json: &mut Value) {
    const LIGHTS: &str = "KHR_lights_punctual";
    let lights = json["extensions"][LIGHTS]["lights"].clone();
    for node in json.get_mut("nodes").and_then(Value::as_array_mut).into_iter().flatten() {
        let Some(light) = node["extensions"][LIGHTS]["light"].as_u64() else { continue };
        if let Some(extras) = marks::with_those_of_light(node.get("extras"), &lights[light as usize]["extras"]) {
            node["extras"] = extras;
        }
    }
}

/// Returns its index.
fn add_image(glb: &mut Glb, json: &mut Value, image: LightImage, mime_type: &str, file: &[u8]) -> Written<usize> {
    let view = append(json, "bufferViews", vec![to_json(&glb.store(file, None))?]);
    Ok(append(json, "images", vec![json!({"name": image.to_string(), "mimeType": mime_type, "bufferView": view})]))
}
