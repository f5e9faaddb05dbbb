//! Rewrites a baked GLB into one that Bevy's own loader can take.

use std::collections::BTreeSet;

use serde::Deserialize;
use serde_json::{Value, json};

use crate::extras::{NodeExtras, SceneExtras};

const MESHOPT: &str = "EXT_meshopt_compression";
/// The key in a primitive's extras that says which side of a double-sided mesh it draws: true for the back.
pub const IS_BACK: &str = "rugose_is_back";

/// `None` if the file is no bake for which `is_per_pixel` holds, given its version; or if it is damaged.
pub fn for_bevy(file: &[u8], is_per_pixel: impl Fn(u32) -> bool) -> Option<Vec<u8>> {
    let glb = gltf::Glb::from_slice(file).ok()?;
    let mut json: Value = serde_json::from_slice(&glb.json).ok()?;
    // gltfpack keeps only the copy on the asset.
    let ours = json["extras"].get("rugose").or(json["asset"]["extras"].get("rugose"))?.clone();
    let stored = SceneExtras::deserialize(&ours).ok().filter(|stored| is_per_pixel(stored.version))?;
    json["extras"]["rugose"] = ours;
    let mut binary = glb.bin?.into_owned();
    decode_views(&mut json, &mut binary)?;
    drop_fallback_textures(&mut json);
    add_backs(&mut json, stored.lightmap.page_count());
    gltf::Glb { header: glb.header, json: json.to_string().into_bytes().into(), bin: Some(binary.into()) }.to_vec().ok()
}

fn list<'a>(object: &'a mut Value, key: &str) -> &'a mut [Value] {
    object.get_mut(key).and_then(Value::as_array_mut).map_or(&mut [], Vec::as_mut_slice)
}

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

/// Bevy knows no meshopt, so each such view is decoded onto the end of the `binary` chunk.
fn decode_views(json: &mut Value, binary: &mut Vec<u8>) -> Option<()> {
    for view in list(json, "bufferViews") {
        let Some(encoded) = view.get_mut("extensions").and_then(|all| all.as_object_mut()?.remove(MESHOPT)) else {
            continue;
        };
        let decoded = Encoded::deserialize(encoded).ok()?.decode(binary)?;
        binary.resize(binary.len().next_multiple_of(4), 0);
        view["buffer"] = 0.into();
        view["byteOffset"] = binary.len().into();
        binary.extend(decoded);
    }
    json["buffers"] = json!([{"byteLength": binary.len()}]);
    if let Some(Value::Array(required)) = json.get_mut("extensionsRequired") {
        required.retain(|name| name != MESHOPT);
    }
    Some(())
}

impl Encoded {
    /// Only what Rugose writes: no filters, and vertices of up to 16 words.
    fn decode(&self, binary: &[u8]) -> Option<Vec<u8>> {
        let bytes = binary.get(self.byte_offset..)?.get(..self.byte_length)?;
        let is_triangles = self.mode == "TRIANGLES" && self.count.is_multiple_of(3);
        macro_rules! vertices {
            ($($words:literal)*) => {
                match self.byte_stride {
                    $(stride if stride == 4 * $words => {
                        meshopt::decode_vertex_buffer::<[u32; $words]>(bytes, self.count).ok()?.into_flattened()
                    })*
                    _ => return None,
                }
            };
        }
        Some(match self.byte_stride {
            _ if self.filter.as_ref().is_some_and(|filter| filter != "NONE") => return None,
            2 if is_triangles => meshopt::decode_index_buffer::<u16>(bytes, self.count)
                .ok()?
                .into_iter()
                .flat_map(u16::to_le_bytes)
                .collect(),
            4 if is_triangles => meshopt::decode_index_buffer::<u32>(bytes, self.count)
                .ok()?
                .into_iter()
                .flat_map(u32::to_le_bytes)
                .collect(),
            _ if self.mode == "ATTRIBUTES" => {
                vertices!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16).into_iter().flat_map(u32::to_le_bytes).collect()
            }
            _ => return None,
        })
    }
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

/// Bevy has no third set of coordinates. So a primitive whose backs have their own is drawn twice, once for each side.
fn add_backs(json: &mut Value, page_count: usize) {
    let has_backs = |node: &Value| {
        let ours = NodeExtras::deserialize(&node["extras"]["rugose"]).ok()?;
        // In a scene that was not kept, a back may lie on another page than its front.
        let may_leave_page = page_count > 1 && ours.lightmaps.first()?.scale == [1.0; 2];
        node["mesh"].as_u64().filter(|_| ours.tex_coord == 1 && !ours.own_uvs && !may_leave_page)
    };
    let meshes: BTreeSet<_> = list(json, "nodes").iter().filter_map(has_backs).collect();
    for (_, mesh) in (0..).zip(list(json, "meshes")).filter(|(index, _)| meshes.contains(index)) {
        let mut backs = Vec::new();
        for front in list(mesh, "primitives") {
            let Some(uvs) = front["attributes"].as_object_mut().and_then(|all| all.remove("TEXCOORD_2")) else {
                continue;
            };
            if !front["extras"].is_object() {
                front["extras"] = json!({});
            }
            front["extras"][IS_BACK] = false.into();
            let mut back = front.clone();
            back["attributes"]["TEXCOORD_1"] = uvs;
            back["extras"][IS_BACK] = true.into();
            backs.push(back);
        }
        mesh["primitives"].as_array_mut().into_iter().for_each(|all| all.append(&mut backs));
    }
}
