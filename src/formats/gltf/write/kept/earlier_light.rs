//! Takes an earlier bake's light out of a source, which would else grow with each bake.

use serde_json::Value;

use super::super::fallback;
use super::super::glb::Written;
use super::super::json_lists::truncate;
use crate::formats::gltf::baked::{SceneExtras, is_intact, of_root};
use crate::formats::gltf::document::Document;
use crate::formats::gltf::light_images::LightImage;
use crate::formats::gltf::marks;

/// Returns the buffer views that held it. Its images and textures came last, so no other changes its index.
pub fn remove(document: &mut Document, json: &mut Value) -> Written<Vec<usize>> {
    let Some(extras) = of_root::<SceneExtras>(document)? else { return Ok(Vec::new()) };
    let mut views = if is_intact(document)? { extras.views().collect() } else { Vec::new() };
    let root = &mut document.root;
    let image_count = root.images.iter().rposition(|image| !LightImage::is_one(image)).map_or(0, |last| last + 1);
    let is_of_light = |source: usize| (image_count..root.images.len()).contains(&source);
    let texture_count =
        root.textures.iter().rposition(|own| !is_of_light(own.source.value())).map_or(0, |last| last + 1);

    views.extend(root.images.drain(image_count..).filter_map(|image| Some(image.buffer_view?.value())));
    root.textures.truncate(texture_count);
    truncate(json, "images", image_count);
    truncate(json, "textures", texture_count);
    fallback::remove(json, texture_count);
    if let Some(extras) = json["asset"].get_mut("extras") {
        *extras = marks::without_ours(Some(extras.take())).into();
    }
    Ok(views)
}
