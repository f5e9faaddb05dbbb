//! A GLB file being put together.

use bytemuck::Pod;
use serde_json::{Value, json};

const ARRAY_BUFFER: u32 = 34962;
const ELEMENT_ARRAY_BUFFER: u32 = 34963;
const UNSIGNED_INT: u32 = 5125;
const FLOAT: u32 = 5126;

#[derive(Default)]
pub struct Glb {
    pub root: Value,
    binary: Vec<u8>,
}

/// Adds to an array, which is made only now because glTF allows no empty one. Returns the new item's index.
pub fn append(array: &mut Value, item: Value) -> usize {
    let mut items = if let Value::Array(items) = array.take() { items } else { Vec::new() };
    items.push(item);
    let index = items.len() - 1;
    *array = items.into();
    index
}

impl Glb {
    pub fn push(&mut self, array: &str, item: Value) -> usize {
        append(&mut self.root[array], item)
    }

    pub fn use_extension(&mut self, name: &str) {
        if !self.root["extensionsUsed"].as_array().is_some_and(|used| used.contains(&name.into())) {
            self.push("extensionsUsed", name.into());
        }
    }

    pub fn view(&mut self, bytes: &[u8], target: Option<u32>) -> usize {
        let mut view = json!({ "buffer": 0, "byteOffset": self.binary.len(), "byteLength": bytes.len() });
        if let Some(target) = target {
            view["target"] = target.into();
        }
        self.binary.extend_from_slice(bytes);
        self.binary.resize(self.binary.len().next_multiple_of(4), 0);
        self.push("bufferViews", view)
    }

    /// `T` is a vector of floats.
    pub fn attribute<T: Pod>(&mut self, values: &[T]) -> usize {
        let (view, kind) =
            (self.view(bytemuck::cast_slice(values), Some(ARRAY_BUFFER)), format!("VEC{}", size_of::<T>() / 4));
        self.push(
            "accessors",
            json!({ "bufferView": view, "componentType": FLOAT, "count": values.len(), "type": kind }),
        )
    }

    pub fn indices(&mut self, triangles: &[[u32; 3]]) -> usize {
        let view = self.view(bytemuck::cast_slice(triangles), Some(ELEMENT_ARRAY_BUFFER));
        self.push("accessors", json!({ "bufferView": view, "componentType": UNSIGNED_INT, "count": 3 * triangles.len(), "type": "SCALAR" }))
    }

    pub fn finish(mut self) -> Result<Vec<u8>, String> {
        self.root["asset"] = json!({ "version": "2.0", "generator": concat!("Rugose ", env!("CARGO_PKG_VERSION")) });
        self.push("buffers", json!({ "byteLength": self.binary.len() }));
        let mut text = self.root.to_string().into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');
        let length = |bytes: usize| {
            u32::try_from(bytes).map(u32::to_le_bytes).map_err(|_| "a GLB cannot exceed 4 GiB".to_owned())
        };
        let header =
            [*b"glTF", 2u32.to_le_bytes(), length(28 + text.len() + self.binary.len())?, length(text.len())?, *b"JSON"];
        Ok([header.as_flattened(), &text, &length(self.binary.len())?, b"BIN\0", &self.binary].concat())
    }
}
