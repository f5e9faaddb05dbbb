//! Bevy has no third set of coordinates. So a primitive whose backs have their own is drawn twice, once for each side.

use std::collections::BTreeSet;

use serde::Deserialize;
use serde_json::Value;

use crate::extras::{NodeExtras, SceneExtras};
use crate::repack::{objects, set_extra};

/// The key in a primitive's extras that says which side of a double-sided mesh it draws: true for the back.
pub const IS_BACK: &str = "rugose_is_back";

pub fn add(json: &mut Value, stored: &SceneExtras) {
    let nodes = objects(json, "nodes").filter(|(_, node)| may_have_backs(node, stored));
    let meshes: BTreeSet<_> = nodes.filter_map(|(_, node)| node["mesh"].as_u64()).collect();
    for (_, mesh) in objects(json, "meshes").filter(|&(index, _)| meshes.contains(&(index as u64))) {
        let backs: Vec<_> = objects(mesh, "primitives").filter_map(|(_, front)| split_off_back(front)).collect();
        if let Some(primitives) = mesh["primitives"].as_array_mut() {
            primitives.extend(backs);
        }
    }
}

fn may_have_backs(node: &Value, stored: &SceneExtras) -> bool {
    if stored.version == 1 {
        return stored.lightmap.tex_coord == 1;
    }
    let Ok(ours) = NodeExtras::deserialize(&node["extras"]["rugose"]) else { return false };
    // Only a scene that was not kept has nodes that span a whole page. There, a back may lie on another than its front.
    let spans_a_page = ours.lightmaps.iter().any(|placement| placement.scale == [1.0; 2]);
    let may_leave_page = spans_a_page && stored.lightmap.page_count() > 1;
    ours.tex_coord == 1 && !ours.own_uvs && !may_leave_page
}

fn split_off_back(front: &mut Value) -> Option<Value> {
    let uvs = front["attributes"].as_object_mut()?.remove("TEXCOORD_2")?;
    set_extra(front, IS_BACK, false.into());
    let mut back = front.clone();
    back["attributes"]["TEXCOORD_1"] = uvs;
    set_extra(&mut back, IS_BACK, true.into());
    Some(back)
}
