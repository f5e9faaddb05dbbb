//! Compresses a finished file's vertices, indices and keyframes by `EXT_meshopt_compression`. No value changes.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::glb::{Glb, Written};
use super::json_lists::add_name;
use crate::formats::gltf::container::items;
use crate::formats::gltf::meshopt;

const EXTENSION: &str = "EXT_meshopt_compression";
/// A primitive's mode.
const TRIANGLES: u64 = 4;

/// What the accessors take a buffer view for.
#[derive(Clone, Copy, PartialEq)]
enum Contents {
    /// Elements of so many bytes.
    Attributes(usize),
    /// Indices of so many bytes, three to a triangle.
    Triangles(usize),
    /// It stays as it is.
    Other,
}

/// `json` describes the `plain` file's bytes.
pub fn compress(plain: &Glb, mut json: Value) -> Written<Vec<u8>> {
    let mut glb = Glb::default();
    // The extension has each view keep its place in a buffer that is never loaded.
    let mut unloaded_bytes = 0;
    let contents = contents_of_views(&json);
    for (view, contents) in json["bufferViews"].as_array_mut().into_iter().flatten().zip(contents) {
        let bytes = plain.bytes(number(&view["byteOffset"]).unwrap_or(0), number(&view["byteLength"]).unwrap_or(0));
        let encoded = match contents {
            Some(Contents::Attributes(stride)) => {
                meshopt::encode_attributes(bytes, stride).map(|own| (own, stride, "ATTRIBUTES"))
            }
            Some(Contents::Triangles(stride)) => {
                meshopt::encode_triangles(bytes, stride).map(|own| (own, stride, "TRIANGLES"))
            }
            _ => None,
        };
        match encoded.filter(|(encoded, ..)| encoded.len() < bytes.len()) {
            Some((encoded, stride, mode)) => {
                view["extensions"][EXTENSION] = json!({
                    "buffer": 0,
                    "byteOffset": glb.append(&encoded),
                    "byteLength": encoded.len(),
                    "byteStride": stride,
                    "count": bytes.len() / stride,
                    "mode": mode,
                });
                (view["buffer"], view["byteOffset"]) = (1.into(), unloaded_bytes.into());
                unloaded_bytes += bytes.len().next_multiple_of(4);
            }
            None => view["byteOffset"] = glb.append(bytes).into(),
        }
    }
    if unloaded_bytes == 0 {
        return glb.finish_as(json);
    }
    add_name(&mut json, "extensionsUsed", EXTENSION);
    add_name(&mut json, "extensionsRequired", EXTENSION);
    glb.finish_with_buffers(
        json,
        [json!({"byteLength": unloaded_bytes, "extensions": {EXTENSION: {"fallback": true}}})],
    )
}

fn number(value: &Value) -> Option<usize> {
    value.as_u64().map(|number| number as usize)
}

/// `None` for a view that no accessor reads.
fn contents_of_views(json: &Value) -> Vec<Option<Contents>> {
    let primitives = || items(&json["meshes"]).flat_map(|mesh| items(&mesh["primitives"]));
    let indices_where = |is_of_triangles: bool| -> BTreeSet<_> {
        let chosen =
            primitives().filter(|own| (own["mode"].as_u64().unwrap_or(TRIANGLES) == TRIANGLES) == is_of_triangles);
        chosen.filter_map(|own| number(&own["indices"])).collect()
    };
    let [of_triangles, of_others] = [true, false].map(indices_where);

    let mut views = vec![None; items(&json["bufferViews"]).count()];
    for (index, accessor) in items(&json["accessors"]).enumerate() {
        let Some(view) = number(&accessor["bufferView"]).filter(|&view| view < views.len()) else { continue };
        let stride = number(&json["bufferViews"][view]["byteStride"]).unwrap_or_else(|| element_bytes(accessor));
        // The codec may turn a triangle's corners, so it must know where each triangle starts.
        let starts_a_triangle = number(&accessor["byteOffset"]).unwrap_or(0).is_multiple_of(3 * stride);
        let contents = match (of_triangles.contains(&index), of_others.contains(&index)) {
            (false, false) => Contents::Attributes(stride),
            (true, false) if starts_a_triangle => Contents::Triangles(stride),
            _ => Contents::Other,
        };
        views[view] =
            Some(if views[view].is_none_or(|earlier| earlier == contents) { contents } else { Contents::Other });
    }
    views
}

fn element_bytes(accessor: &Value) -> usize {
    let component_bytes = match accessor["componentType"].as_u64() {
        Some(5120 | 5121) => 1,
        Some(5122 | 5123) => 2,
        _ => 4,
    };
    let components = match accessor["type"].as_str() {
        Some("VEC2") => 2,
        Some("VEC3") => 3,
        Some("VEC4" | "MAT2") => 4,
        Some("MAT3") => 9,
        Some("MAT4") => 16,
        _ => 1,
    };
    component_bytes * components
}
