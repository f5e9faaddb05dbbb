//! Undoes meshopt, for an engine that cannot read it.

use std::path::Path;

use gltf::json::Index;
use serde_json::Value;

use super::glb::{Glb, Written, to_json};
use super::json_lists::remove_name;
use super::kept::earlier_light;
use crate::formats::files;
use crate::formats::gltf::container::{items, read_json};
use crate::formats::gltf::document::Document;

const MESHOPT: [&str; 2] = ["EXT_meshopt_compression", "KHR_meshopt_compression"];

/// The same GLB with every buffer view plain, and without the images of its light. `None` if it uses no meshopt.
pub fn without_meshopt(path: &Path) -> Written<Option<Vec<u8>>> {
    let file = files::read(path)?;
    let mut json = read_json(&file)?.0;
    if !items(&json["extensionsUsed"]).filter_map(Value::as_str).any(|name| MESHOPT.contains(&name)) {
        return Ok(None);
    }
    let mut document = Document::new(path, file.into())?;
    earlier_light::remove(&mut document, &mut json)?;

    let mut glb = Glb::default();
    for (index, source) in document.root.buffer_views.iter().enumerate() {
        let mut view = glb.store(document.view(Index::new(index as u32))?, None);
        view.byte_stride = source.byte_stride;
        view.target = source.target;
        json["bufferViews"][index] = to_json(&view)?;
    }
    for name in MESHOPT {
        remove_name(&mut json, "extensionsUsed", name);
        remove_name(&mut json, "extensionsRequired", name);
    }
    glb.finish_as(json).map(Some)
}
