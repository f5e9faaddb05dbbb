//! `MOZ_lightmap` and `MX_lightmap`, for viewers that have no loader of ours. They name an ordinary texture.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Value, json};

use super::json_lists::append;
use crate::formats::gltf::baked::{NodeExtras, PlacementExtras};
use crate::formats::gltf::container::items;

/// On a material. It has no transform, so it can describe only a mesh that fills a page's coordinates.
const ON_MATERIALS: &str = "MOZ_lightmap";
/// On a node, with a scale and an offset.
const ON_NODES: &str = "MX_lightmap";

/// Describes what these extensions can. `images` has the index of each page's, in which white is this `intensity`.
pub fn add(json: &mut Value, images: &[usize], intensity: f32) {
    const LINEAR: u32 = 9729;
    const CLAMP_TO_EDGE: u32 = 33071;
    let sampler = json!({"magFilter": LINEAR, "minFilter": LINEAR, "wrapS": CLAMP_TO_EDGE, "wrapT": CLAMP_TO_EDGE});
    let sampler = append(json, "samplers", vec![sampler]);
    let textures = images.iter().map(|image| json!({"source": image, "sampler": sampler})).collect();
    let first_texture = append(json, "textures", textures);

    // For each material, the lightmap of every node that shows it, or null for one that the extension cannot describe.
    let mut by_material = BTreeMap::<_, Vec<_>>::new();
    for index in 0..items(&json["nodes"]).count() {
        let node = &json["nodes"][index];
        let Some(mesh) = node["mesh"].as_u64() else { continue };
        let ours = NodeExtras::deserialize(&node["extras"]["rugose"]).ok().filter(|ours| ours.lightmaps.len() == 1);
        let mut untransformed = Value::Null;
        if let Some(NodeExtras { tex_coord, lightmaps, .. }) = ours {
            let PlacementExtras { page, scale, offset } = lightmaps[0];
            let texture = first_texture + page as usize;
            json["nodes"][index]["extensions"][ON_NODES] = json!({
                "lightMapTexture": {"index": texture, "texCoord": tex_coord},
                "intensity": intensity,
                "scale": scale,
                "offset": offset,
            });
            if (scale, offset) == ([1.0; 2], [0.0; 2]) {
                untransformed = json!({"index": texture, "texCoord": tex_coord, "intensity": intensity});
            }
        }
        let materials = items(&json["meshes"][mesh as usize]["primitives"]).filter_map(|own| own["material"].as_u64());
        materials.for_each(|material| by_material.entry(material as usize).or_default().push(untransformed.clone()));
    }
    for (material, lightmaps) in by_material {
        if !lightmaps[0].is_null() && lightmaps.iter().all(|other| *other == lightmaps[0]) {
            json["materials"][material]["extensions"][ON_MATERIALS] = lightmaps[0].clone();
        }
    }
}

/// Takes out those of an earlier bake, whose textures start at this index.
pub fn remove(json: &mut Value, first_texture: usize) {
    let is_ours = |extension: &Value| {
        let texture = extension["index"].as_u64().or(extension["lightMapTexture"]["index"].as_u64());
        texture.is_some_and(|texture| texture as usize >= first_texture)
    };
    for (list, name) in HOLDERS {
        let holders = json.get_mut(list).and_then(Value::as_array_mut).into_iter().flatten();
        for holder in holders.filter_map(Value::as_object_mut) {
            let Some(Value::Object(extensions)) = holder.get_mut("extensions") else { continue };
            extensions.retain(|own, extension| own != name || !is_ours(extension));
            if extensions.is_empty() {
                holder.remove("extensions");
            }
        }
    }
}

/// Each extension, after the list whose objects can have it.
pub const HOLDERS: [(&str, &str); 2] = [("materials", ON_MATERIALS), ("nodes", ON_NODES)];
