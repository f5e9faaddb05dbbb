//! Undoes `EXT_meshopt_compression`, which Bevy does not know. It takes only what Rugose writes, and so no filters.

use serde::Deserialize;
use serde_json::{Value, json};

use crate::repack::objects;

const EXTENSION: &str = "EXT_meshopt_compression";
/// The codec cannot shrink data further, so a view that claims more is damaged.
const GREATEST_RATIO: usize = 1024;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Encoded {
    #[serde(default)]
    byte_offset: usize,
    byte_length: usize,
    byte_stride: usize,
    count: usize,
    mode: String,
    filter: Option<String>,
}

/// Each compressed view is decoded onto the end of the `binary` chunk.
pub fn decode(json: &mut Value, binary: &mut Vec<u8>) -> Result<(), String> {
    for (index, view) in objects(json, "bufferViews") {
        let Some(encoded) = view.get_mut("extensions").and_then(|all| all.as_object_mut()?.remove(EXTENSION)) else {
            continue;
        };
        let decoded = Encoded::deserialize(encoded).ok().and_then(|encoded| encoded.decode(binary));
        let decoded =
            decoded.ok_or_else(|| format!("buffer view {index} is damaged, or another program compressed it"))?;
        binary.resize(binary.len().next_multiple_of(4), 0);
        view["buffer"] = 0.into();
        view["byteOffset"] = binary.len().into();
        binary.extend(decoded);
    }
    json["buffers"] = json!([{"byteLength": binary.len()}]);
    if let Some(Value::Array(required)) = json.get_mut("extensionsRequired") {
        required.retain(|name| name != EXTENSION);
    }
    Ok(())
}

impl Encoded {
    fn decode(&self, binary: &[u8]) -> Option<Vec<u8>> {
        let bytes = binary.get(self.byte_offset..)?.get(..self.byte_length)?;
        let has_filter = self.filter.as_ref().is_some_and(|filter| filter != "NONE");
        if has_filter || self.count.saturating_mul(self.byte_stride) / GREATEST_RATIO > bytes.len() {
            return None;
        }
        match (self.mode.as_str(), self.byte_stride) {
            ("ATTRIBUTES", stride) => vertices(bytes, self.count, stride),
            ("TRIANGLES", _) if !self.count.is_multiple_of(3) => None,
            ("TRIANGLES", 2) => Some(
                meshopt::decode_index_buffer(bytes, self.count).ok()?.into_iter().flat_map(u16::to_le_bytes).collect(),
            ),
            ("TRIANGLES", 4) => Some(
                meshopt::decode_index_buffer(bytes, self.count).ok()?.into_iter().flat_map(u32::to_le_bytes).collect(),
            ),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
#[repr(transparent)]
struct Vertex<const BYTES: usize>([u8; BYTES]);

impl<const BYTES: usize> Default for Vertex<BYTES> {
    fn default() -> Self {
        Self([0; BYTES])
    }
}

fn vertices(bytes: &[u8], count: usize, stride: usize) -> Option<Vec<u8>> {
    fn of_stride<const BYTES: usize>(bytes: &[u8], count: usize) -> Option<Vec<u8>> {
        let vertices = meshopt::decode_vertex_buffer::<Vertex<BYTES>>(bytes, count).ok()?;
        Some(vertices.into_iter().flat_map(|vertex| vertex.0).collect())
    }
    // The library takes the stride from a type, so there is a function for each that the extension allows.
    macro_rules! by_stride {
        ($($stride:literal)*) => {
            match stride {
                $($stride => of_stride::<$stride>(bytes, count),)*
                _ => None,
            }
        };
    }
    by_stride!(
        4 8 12 16 20 24 28 32 36 40 44 48 52 56 60 64 68 72 76 80 84 88 92 96 100 104 108 112 116 120 124 128 132 136 140
        144 148 152 156 160 164 168 172 176 180 184 188 192 196 200 204 208 212 216 220 224 228 232 236 240 244 248 252 256
    )
}
