//! Brings a source's buffers and images into one GLB, without the data of the primitives that are written anew.

use std::collections::BTreeSet;

use gltf::json::accessor::{ComponentType, Type};
use gltf::json::buffer::View;
use gltf::json::{self, Index};
use serde_json::Value;

use super::super::glb::{Glb, Written, to_json, zeros};
use crate::formats::gltf::container::items;
use crate::formats::gltf::document::Document;
use crate::formats::images::Encoding;

/// The accessors and buffer views that some objects name.
#[derive(Default)]
struct Uses {
    accessors: BTreeSet<usize>,
    views: BTreeSet<usize>,
}

impl Uses {
    fn add_primitive(&mut self, primitive: &Value) {
        let sets = [&primitive["attributes"]].into_iter().chain(items(&primitive["targets"]));
        self.accessors.extend(sets.flat_map(members).chain([&primitive["indices"]]).filter_map(index));
        self.views.extend(index(&primitive["extensions"]["KHR_draco_mesh_compression"]["bufferView"]));
    }

    fn add_views_of_accessors(&mut self, json: &Value) {
        let accessors = self.accessors.iter().map(|&accessor| &json["accessors"][accessor]);
        let holders =
            accessors.flat_map(|accessor| [accessor, &accessor["sparse"]["indices"], &accessor["sparse"]["values"]]);
        self.views.extend(holders.filter_map(|holder| index(&holder["bufferView"])));
    }
}

fn index(value: &Value) -> Option<usize> {
    value.as_u64().map(|index| index as usize)
}

fn members(object: &Value) -> impl Iterator<Item = &Value> {
    object.as_object().into_iter().flat_map(|members| members.values())
}

/// What only the `rewritten` primitives, or an earlier bake, had a use for. Unknown extensions may name anything else.
fn unused(document: &Document, json: &Value, rewritten: &BTreeSet<[usize; 2]>, of_earlier_bake: Vec<usize>) -> Uses {
    let (mut old, mut kept) = (Uses::default(), Uses::default());
    for (mesh, primitives) in items(&json["meshes"]).map(|mesh| &mesh["primitives"]).enumerate() {
        for (place, primitive) in items(primitives).enumerate() {
            if rewritten.contains(&[mesh, place]) { &mut old } else { &mut kept }.add_primitive(primitive);
        }
    }
    let samplers = items(&json["animations"]).flat_map(|animation| items(&animation["samplers"]));
    let copies =
        items(&json["nodes"]).flat_map(|node| members(&node["extensions"]["EXT_mesh_gpu_instancing"]["attributes"]));
    let binds = items(&json["skins"]).map(|skin| &skin["inverseBindMatrices"]);
    kept.accessors.extend(
        samplers
            .flat_map(|sampler| [&sampler["input"], &sampler["output"]])
            .chain(copies)
            .chain(binds)
            .filter_map(index),
    );
    old.accessors.retain(|accessor| !kept.accessors.contains(accessor));
    kept.accessors = (0..document.root.accessors.len()).filter(|accessor| !old.accessors.contains(accessor)).collect();

    [&mut old, &mut kept].into_iter().for_each(|uses| uses.add_views_of_accessors(json));
    kept.views.extend(items(&json["images"]).filter_map(|image| index(&image["bufferView"])));
    old.views.extend(of_earlier_bake);
    old.views.retain(|view| *view < document.root.buffer_views.len() && !kept.views.contains(view));
    old.accessors.retain(|accessor| *accessor < document.root.accessors.len());
    old
}

/// Views that meshopt compressed are stored plain. Those `of_earlier_bake` are left free.
pub fn carry_over(
    document: &Document,
    json: &mut Value,
    rewritten: &BTreeSet<[usize; 2]>,
    of_earlier_bake: Vec<usize>,
) -> Written<Glb> {
    let (root, unused, mut glb) = (&document.root, unused(document, json, rewritten, of_earlier_bake), Glb::default());
    for (index, view) in root.buffer_views.iter().enumerate() {
        let bytes = if unused.views.contains(&index) { &[0; 4] } else { document.view(Index::new(index as u32))? };
        let View { buffer, byte_offset, byte_length, .. } = glb.store(bytes, None);
        let mut extensions = view.extensions.clone();
        extensions.iter_mut().for_each(|all| all.others.retain(|name, _| !name.ends_with("_meshopt_compression")));
        let extensions = extensions.filter(|all| !all.others.is_empty());
        glb.root.buffer_views.push(View { buffer, byte_offset, byte_length, extensions, ..view.clone() });
    }
    glb.root.accessors = root.accessors.clone();
    (glb.free_views, glb.free_accessors) =
        (unused.views.into_iter().rev().collect(), unused.accessors.into_iter().rev().collect());

    glb.root.images = root.images.clone();
    for (index, image) in root.images.iter().enumerate().filter(|(_, image)| image.buffer_view.is_none()) {
        // One that cannot be read was warned of if it is drawn, and keeps its address.
        let Ok(bytes) = document.image_bytes(image) else { continue };
        let suffix =
            image.uri.as_deref().and_then(|uri| uri.rsplit('.').next()).unwrap_or_default().to_ascii_lowercase();
        let stated = image.mime_type.as_ref().map_or(format!("image/{suffix}"), |stated| stated.0.clone());
        let mime_type = Encoding::of(&bytes).map_or(stated, |encoding| encoding.mime_type.into());
        let (view, stored) = (glb.view(&bytes, None), &mut json["images"][index]);
        (stored["bufferView"], stored["mimeType"]) = (view.value().into(), mime_type.into());
        stored.as_object_mut().map(|members| members.remove("uri"));
        glb.root.images[index] = json::Image { buffer_view: Some(view), ..image.clone() };
    }
    Ok(glb)
}

/// Writes both lists. Places that stayed free get the least that glTF allows.
pub fn finish(json: &mut Value, glb: &mut Glb) -> Written<()> {
    while !glb.free_accessors.is_empty() {
        glb.add_accessor(zeros(1, ComponentType::F32, Type::Scalar));
    }
    while !glb.free_views.is_empty() {
        glb.view(&[0; 4], None);
    }
    (json["accessors"], json["bufferViews"]) = (to_json(&glb.root.accessors)?, to_json(&glb.root.buffer_views)?);
    Ok(())
}
