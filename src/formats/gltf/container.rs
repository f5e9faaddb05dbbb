//! Splits a GLB into its chunks, and parses the JSON of either form.

use std::ops::Range;

use gltf::json;
use serde_json::Value;

use super::super::Parsed;
use super::super::text::{self, quoted};
use crate::error::brief_list;

/// The extensions that a file may require.
pub(super) const SUPPORTED_EXTENSIONS: &[&str] = &[
    "EXT_mesh_gpu_instancing",
    "EXT_meshopt_compression",
    "EXT_texture_webp",
    "KHR_draco_mesh_compression",
    "KHR_lights_punctual",
    "KHR_materials_emissive_strength",
    "KHR_materials_ior",
    "KHR_materials_pbrSpecularGlossiness",
    "KHR_materials_specular",
    "KHR_materials_transmission",
    "KHR_materials_unlit",
    "KHR_materials_volume",
    "KHR_mesh_quantization",
    "KHR_meshopt_compression",
    "KHR_node_visibility",
    "KHR_texture_basisu",
    "KHR_texture_transform",
    "MSFT_lod",
];

pub(super) struct Container {
    pub root: json::Root,
    /// Where a GLB's binary chunk lies in the file.
    pub binary_chunk: Option<Range<usize>>,
    /// As they are written. They are not played, so nothing in them should stop the file from loading.
    pub animations: Value,
    /// Whether the JSON was not in Unicode, as it should be.
    pub is_text_guessed: bool,
}

/// All of the JSON, with the binary chunk's place and whether the text's encoding was guessed.
pub(super) fn read_json(file: &[u8]) -> Parsed<(Value, Option<Range<usize>>, bool)> {
    let (json_chunk, binary_chunk) = if file.starts_with(b"glTF") { split_glb(file)? } else { (0..file.len(), None) };
    let text = text::decode(&file[json_chunk]);
    let mut value: Value = serde_json::from_str(text.content.trim_end_matches(['\0', '\u{1a}'])).map_err(|error| {
        let fault = if error.is_eof() { "is truncated" } else { "is neither a GLB nor valid JSON" };
        let hint = if text.is_guessed && text.content.starts_with('{') { "; save it as UTF-8" } else { "" };
        format!("{fault}: {error}{hint}")
    })?;
    check_compatibility(&value)?;
    simplify(&mut value);
    check_objects(&value)?;
    Ok((value, binary_chunk, text.is_guessed))
}

pub(super) fn parse(file: &[u8]) -> Parsed<Container> {
    let (mut value, binary_chunk, is_text_guessed) = read_json(file)?;
    let animations = value.as_object_mut().and_then(|root| root.remove("animations")).unwrap_or_default();
    for scene in value.get_mut("scenes").and_then(Value::as_array_mut).into_iter().flatten() {
        // The specification lets a scene be empty, but the schema's `nodes` is not optional.
        scene.as_object_mut().map(|scene| scene.entry("nodes").or_insert(Value::Array(Vec::new())));
    }
    let root = serde_path_to_error::deserialize(value).map_err(|error| error.to_string())?;
    Ok(Container { root, binary_chunk, animations, is_text_guessed })
}

/// The JSON chunk and the binary one.
fn split_glb(file: &[u8]) -> Parsed<(Range<usize>, Option<Range<usize>>)> {
    let truncated = |needed: usize| format!("is truncated: it has {} bytes of at least {needed}", file.len());
    let word = |at: usize| match file.get(at..).and_then(<[u8]>::first_chunk) {
        Some(&bytes) => Ok(u32::from_le_bytes(bytes) as usize),
        None => Err(truncated(at + 4)),
    };
    let (version, length) = (word(4)?, word(8)?);
    if version != 2 {
        return Err(format!("is a GLB of version {version}; only version 2 is read"));
    }
    if length > file.len() {
        return Err(truncated(length));
    }
    let (mut json, mut binary) = (None, None);
    let mut at = 12;
    while at + 8 <= length {
        let chunk = at + 8..(at + 8).saturating_add(word(at)?);
        if chunk.end > file.len() {
            return Err(truncated(chunk.end));
        }
        match &file[at + 4..at + 8] {
            b"JSON" => json = json.or(Some(chunk.clone())),
            b"BIN\0" => binary = binary.or(Some(chunk.clone())),
            _ => {}
        }
        at = chunk.end;
    }
    Ok((json.ok_or("is a GLB without a JSON chunk")?, binary))
}

fn check_compatibility(root: &Value) -> Parsed<()> {
    let version = root["asset"]["version"].as_str().ok_or("is not glTF: it has no `asset.version` string")?;
    if version.split('.').next() != Some("2") {
        return Err(format!("is glTF {}; only version 2 is read", quoted(version)));
    }
    if let Some(least) =
        root["asset"]["minVersion"].as_str().filter(|least| least.parse().is_ok_and(|least: f64| least > 2.0))
    {
        return Err(format!("needs a reader of glTF {}, and this one reads 2.0", quoted(least)));
    }
    let required = root["extensionsRequired"].as_array().into_iter().flatten().filter_map(Value::as_str);
    let unsupported: Vec<_> = required.filter(|name| !SUPPORTED_EXTENSIONS.contains(name)).map(quoted).collect();
    if !unsupported.is_empty() {
        return Err(format!("requires extensions that are not supported: {}", brief_list(unsupported)));
    }
    Ok(())
}

/// None for what is no list.
pub(super) fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

/// The schema would also take a list of values for an object, which nothing that edits the JSON could follow.
fn check_objects(root: &Value) -> Parsed<()> {
    let listed = ["nodes", "meshes", "materials", "images", "scenes"]
        .into_iter()
        .flat_map(|key| items(&root[key]).map(move |item| (key, item)));
    let primitives =
        items(&root["meshes"]).flat_map(|mesh| items(&mesh["primitives"])).map(|item| ("primitives", item));
    let extensions = [root.get("extensions"), root["extensions"].get("KHR_lights_punctual")].into_iter().flatten();
    match listed.chain(primitives).chain(extensions.map(|item| ("extensions", item))).find(|(_, item)| item.is_array())
    {
        Some((key, _)) => Err(format!("has a list in its `{key}`, where an object belongs")),
        None => Ok(()),
    }
}

/// Undoes habits of JSON writers that the schema does not expect: `null` for absent, and `3.0` for an integer.
fn simplify(value: &mut Value) {
    match value {
        Value::Object(members) => {
            members.retain(|_, member| !member.is_null());
            members.iter_mut().filter(|(key, _)| *key != "extras").for_each(|(_, member)| simplify(member));
        }
        Value::Array(items) => items.iter_mut().for_each(simplify),
        Value::Number(number) if number.is_f64() => {
            // Clamped, so that no number becomes infinite as an f32.
            let float = number.as_f64().unwrap_or_default().clamp(f32::MIN.into(), f32::MAX.into());
            *value = if f64::from(float as u32) == float { (float as u32).into() } else { float.into() };
        }
        _ => {}
    }
}
