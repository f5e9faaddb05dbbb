//! Rewrites a baked GLB into one that Bevy's own loader can take.

use serde::Deserialize;
use serde_json::Value;

use crate::extras::SceneExtras;
use crate::{backs, meshopt_views};

/// `None` if the file is no bake for which `is_per_pixel` holds, given its version. An error says what is damaged.
pub fn for_bevy(file: &[u8], is_per_pixel: impl Fn(u32) -> bool) -> Result<Option<Vec<u8>>, String> {
    // Bevy's loader has its own words for what is no GLB at all.
    let Ok(glb) = gltf::Glb::from_slice(file) else { return Ok(None) };
    let Ok(mut json) = serde_json::from_slice::<Value>(&glb.json) else { return Ok(None) };
    // gltfpack keeps only the copy on the asset.
    let ours = json["extras"].get("rugose").or(json["asset"]["extras"].get("rugose")).cloned().unwrap_or_default();
    let Some(stored) = SceneExtras::deserialize(&ours).ok().filter(|stored| is_per_pixel(stored.version)) else {
        return Ok(None);
    };

    set_extra(&mut json, "rugose", ours);
    let mut binary = glb.bin.ok_or("it has no binary chunk")?.into_owned();
    meshopt_views::decode(&mut json, &mut binary)?;
    drop_fallback_textures(&mut json);
    backs::add(&mut json, &stored);
    let repacked =
        gltf::Glb { header: glb.header, json: json.to_string().into_bytes().into(), bin: Some(binary.into()) };
    repacked.to_vec().map(Some).map_err(|error| error.to_string())
}

/// The objects in the list that has this key.
pub fn objects<'a>(parent: &'a mut Value, key: &str) -> impl Iterator<Item = (usize, &'a mut Value)> {
    let all = parent.get_mut(key).and_then(Value::as_array_mut).into_iter().flatten();
    all.enumerate().filter(|(_, item)| item.is_object())
}

pub fn set_extra(object: &mut Value, key: &str, value: Value) {
    if !object["extras"].is_object() {
        object["extras"] = Value::Null;
    }
    object["extras"][key] = value;
}

/// Bevy decodes every texture, and these are JPEG pictures for viewers that have no loader of ours. They come last.
fn drop_fallback_textures(json: &mut Value) {
    let images = json["images"].clone();
    let is_fallback = |texture: &mut Value| {
        let name = texture["source"].as_u64().and_then(|source| images[source as usize]["name"].as_str());
        name.is_some_and(|name| name.starts_with("rugose fallback"))
    };
    if let Some(Value::Array(textures)) = json.get_mut("textures") {
        while textures.pop_if(is_fallback).is_some() {}
    }
}
