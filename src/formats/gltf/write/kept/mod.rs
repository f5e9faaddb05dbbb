//! Writes the source glTF back, plus light.
//!
//! The JSON is edited as it is, so that what Rugose does not understand stays. No object changes its index.

mod buffers;
pub(super) mod earlier_light;
mod moves;
mod primitives;

use std::collections::{BTreeMap, BTreeSet};

use gltf::json::extensions::scene::khr_lights_punctual::Light;
use serde::Serialize;
use serde_json::{Value, json};

use super::glb::{Glb, Written, to_json};
use super::json_lists::append;
use super::{Export, fallback, finish, light, materials, nodes};
use crate::formats::gltf::baked::{ImageDigests, NodeExtras, ViewExtras};
use crate::formats::gltf::container::{SUPPORTED_EXTENSIONS, items, read_json};
use crate::formats::gltf::document::Document;
use crate::formats::gltf::instancing::Copies;
use crate::formats::gltf::marks;
use crate::scene::{self, Camera, GltfFile, Lightmap, Material, Placement, Scene, Shading};
use primitives::Rewrite;

const LIGHTS: &str = "KHR_lights_punctual";
const SPECULAR: &str = "KHR_materials_specular";

pub fn model(
    scene: &Scene,
    lightmap: &Lightmap,
    file: &GltfFile,
    export: Export,
    images: ImageDigests,
) -> Written<Vec<u8>> {
    let (mut document, mut json) = (Document::new(&file.path, file.bytes.clone())?, read_json(&file.bytes)?.0);
    let earlier_views = earlier_light::remove(&mut document, &mut json)?;
    let is_changed: Vec<_> =
        file.materials.iter().zip(&scene.materials).map(|((_, before), now)| !looks_the_same(before, now)).collect();
    let sets = lightmap_sets(scene);
    let rewrites = rewrites(scene, &sets, &is_changed);

    let mut glb = buffers::carry_over(&document, &mut json, &rewrites.keys().copied().collect(), earlier_views)?;
    for (&[mesh, primitive], rewrite) in &rewrites {
        let (source, written) =
            (&document.root.meshes[mesh].primitives[primitive], &mut json["meshes"][mesh]["primitives"][primitive]);
        rewrite
            .write(&document, source, lightmap.pages(), written, &mut glb)
            .map_err(|cause| format!("mesh {mesh}: {cause}"))?;
    }
    update_materials(scene, file, &is_changed, &document, &mut json, &mut glb)?;
    update_nodes(scene, &sets, &document, &mut json)?;
    // Lights do not follow a node's move, as they would in the file.
    let has_moved_a_light = moves::carry_a_light(&scene.source, &json);
    moves::add(&scene.source, &mut json)?;
    let unmasked = |light: &scene::Light| scene::Light { mask_channel: None, ..light.clone() };
    if has_moved_a_light || !scene.lights.iter().map(unmasked).eq(file.lights.iter().map(unmasked)) {
        replace_lights(scene, &mut json, &mut glb)?;
    } else {
        add_mask_channels(scene, &mut json);
    }

    let view =
        |Camera { eye, target, up, fov }| ViewExtras { eye: eye.into(), target: target.into(), up: up.into(), fov };
    let view = scene.camera.filter(|_| scene.camera != file.camera).map(view);
    // A kept scene's nodes have lightmaps of their own, which version 1 cannot say.
    let mut stored = light::store(&mut glb, scene, lightmap, 1, export, light::version(scene, export).max(2))?;
    (stored.extras.view, stored.extras.images) = (view, images);
    buffers::finish(&mut json, &mut glb)?;
    list_extensions(&mut json, &glb);
    finish::with_light(glb, json, lightmap, stored)
}

/// All but their light groups.
fn looks_the_same(before: &Material, now: &Material) -> bool {
    let describe = |material: &Material| format!("{:?}", Material { group: String::new(), ..material.clone() });
    describe(before) == describe(now)
        && before.textures().zip(now.textures()).all(|(a, b)| std::sync::Arc::ptr_eq(&a.image, &b.image))
}

/// For each mesh of the file that has a lightmap, the set that holds its coordinates. Engines expect the second.
fn lightmap_sets(scene: &Scene) -> BTreeMap<usize, usize> {
    let mut sets = BTreeMap::new();
    for mesh in scene.meshes.iter().filter(|mesh| mesh.baking.has_lightmap()) {
        let in_use = scene.materials[mesh.material].textures().map(|texture| texture.uv_set + 1);
        let own = mesh.placement.own_set.unwrap_or(in_use.fold(mesh.uv_sets.len().max(1), usize::max));
        if let Some([index, _]) = mesh.origin.primitive {
            sets.insert(index, own.max(sets.get(&index).copied().unwrap_or(0)));
        }
    }
    sets
}

/// The primitives that get new coordinates, each with its instance that knows most about them.
fn rewrites<'a>(
    scene: &'a Scene,
    sets: &BTreeMap<usize, usize>,
    is_changed: &[bool],
) -> BTreeMap<[usize; 2], Rewrite<'a>> {
    let mut rewrites = BTreeMap::<_, Rewrite>::new();
    for (mesh, primitive) in scene.meshes.iter().filter_map(|mesh| Some((mesh, mesh.origin.primitive?))) {
        let new_set = (mesh.baking.has_lightmap() && mesh.placement.own_set.is_none()).then(|| sets[&primitive[0]]);
        // A scene file can change how often a material repeats.
        let rewrite = Rewrite { mesh, new_set, replaces_sets: is_changed.get(mesh.material) == Some(&true) };
        let rank = |rewrite: &Rewrite| (rewrite.new_set, rewrite.mesh.triangles.len());
        if (new_set.is_some() || rewrite.replaces_sets)
            && rewrites.get(&primitive).is_none_or(|best| rank(best) < rank(&rewrite))
        {
            rewrites.insert(primitive, rewrite);
        }
    }
    rewrites
}

fn update_materials(
    scene: &Scene,
    file: &GltfFile,
    is_changed: &[bool],
    document: &Document,
    json: &mut Value,
    glb: &mut Glb,
) -> Written<()> {
    let root = &document.root;
    (glb.root.samplers, glb.root.textures) = (root.samplers.clone(), root.textures.clone());
    let images = glb.root.images.len();
    for (((index, before), now), &is_changed) in file.materials.iter().zip(&scene.materials).zip(is_changed) {
        let Some(index) = *index else {
            if is_changed || now.group != before.group {
                let default = append(json, "materials", vec![written(now, glb)?]);
                let meshes = json["meshes"].as_array_mut().into_iter().flatten();
                let primitives = meshes.filter_map(|mesh| mesh["primitives"].as_array_mut()).flatten();
                primitives
                    .filter_map(Value::as_object_mut)
                    .for_each(|primitive| _ = primitive.entry("material").or_insert(default.into()));
            }
            continue;
        };
        let stored = &mut json["materials"][index];
        if is_changed {
            let earlier = std::mem::replace(stored, written(now, glb)?);
            let theirs = earlier["extensions"].as_object().into_iter().flatten();
            theirs
                .filter(|(name, _)| !is_part_of_material(name))
                .for_each(|(name, value)| stored["extensions"][name] = value.clone());
            keep_specular(&earlier["extensions"][SPECULAR], before, now, stored);
        } else if now.group != before.group {
            stored["extras"] = marks::with_group(stored.get("extras"), &now.group).into();
        }
    }
    append_new(json, "images", &glb.root.images[images..])?;
    append_new(json, "samplers", &glb.root.samplers[root.samplers.len()..])?;
    append_new(json, "textures", &glb.root.textures[root.textures.len()..])
}

/// Whether an extension of a material is read into it, and so is written anew with it.
fn is_part_of_material(extension: &str) -> bool {
    extension.starts_with("KHR_materials_") && SUPPORTED_EXTENSIONS.contains(&extension)
}

/// A highlight's colour and textures stay, unless they went into a metal's colour, where they would count twice.
fn keep_specular(in_file: &Value, as_read: &Material, now: &Material, stored: &mut Value) {
    let strength = |material: &Material| match material.shading {
        Shading::MetallicRoughness { specular, .. } => Some(specular),
        _ => None,
    };
    let Some(members) = in_file.as_object().filter(|_| !as_read.is_converted_to_metal) else { return };
    if strength(as_read) == strength(now) && strength(now).is_some() {
        // The strength that was read may hold a dim colour already, so the file's own is the one to keep.
        stored["extensions"][SPECULAR] = in_file.clone();
    } else {
        for (key, value) in members.iter().filter(|(key, _)| key.ends_with("Texture")) {
            stored["extensions"][SPECULAR][key] = value.clone();
        }
    }
}

fn written(material: &Material, glb: &mut Glb) -> Written<Value> {
    materials::Writer::new(glb).add(material)?;
    to_json(&glb.root.materials.pop())
}

/// Gives each node its marks, and the places of its lightmaps.
fn update_nodes(scene: &Scene, sets: &BTreeMap<usize, usize>, document: &Document, json: &mut Value) -> Written<()> {
    // For each node, the number and the placement of each of its copies.
    let mut by_node = BTreeMap::<_, Vec<_>>::new();
    for mesh in scene.meshes.iter().filter(|mesh| mesh.baking.has_lightmap()) {
        if mesh.instances.is_empty() {
            by_node.entry(mesh.origin.node).or_default().push((mesh.origin.copy, mesh.placement));
        }
        for instance in &mesh.instances {
            let placement = instance.lightmap.map_or(mesh.placement, |(_, placement)| placement);
            by_node.entry(instance.node).or_default().push((instance.copy, placement));
        }
    }
    for (place, node) in scene.source.nodes.iter().enumerate() {
        let Some(index) = node.index_in_file else { continue };
        let (source, mut extras) = (&document.root.nodes[index], marks::for_node(node));
        if let Some((copies, mesh)) = by_node.get(&Some(place)).zip(source.mesh) {
            let mut lightmaps = vec![Placement::default().into(); Copies::of(document, source)?.count];
            copies.iter().for_each(|&(copy, placement)| lightmaps[copy] = placement.into());
            let ours = NodeExtras { tex_coord: sets[&mesh.value()], own_uvs: copies[0].1.own_set.is_some(), lightmaps };
            extras = Some(marks::with(extras.as_ref(), "rugose", to_json(&ours)?));
        }
        if extras != node.extras {
            json["nodes"][index]["extras"] = extras.into();
        }
    }
    Ok(())
}

/// The scene's lights are those of the file's nodes, in their order.
fn add_mask_channels(scene: &Scene, json: &mut Value) {
    let shown = scene.source.nodes.iter().filter(|node| !node.is_hidden).filter_map(|node| node.index_in_file);
    let shining: Vec<_> = shown.filter(|&index| json["nodes"][index]["extensions"].get(LIGHTS).is_some()).collect();
    for (index, light) in shining.into_iter().zip(&scene.lights).filter(|(_, light)| light.mask_channel.is_some()) {
        let node = &mut json["nodes"][index];
        node["extras"] = marks::with_mask_channel(node.get("extras").cloned(), light.mask_channel).into();
    }
}

/// The scene's nodes stay, but shine no more. The list of lights only grows, since other scenes and animations name them.
fn replace_lights(scene: &Scene, json: &mut Value, glb: &mut Glb) -> Written<()> {
    for index in scene.source.nodes.iter().filter(|node| !node.is_hidden).filter_map(|node| node.index_in_file) {
        let Some(node) = json["nodes"][index].as_object_mut() else { continue };
        node.get_mut("extensions").and_then(Value::as_object_mut).map(|extensions| extensions.remove(LIGHTS));
        node.retain(|key, value| key != "extensions" || *value != json!({}));
    }
    scene.lights.iter().try_for_each(|light| nodes::add_light(glb, light))?;
    if !scene.lights.is_empty() {
        let lights: &[Light] = glb.root.as_ref();
        let first_light =
            append(&mut json["extensions"][LIGHTS], "lights", lights.iter().map(to_json).collect::<Written<_>>()?);
        let mut nodes = glb.root.nodes.iter().map(to_json).collect::<Written<Vec<_>>>()?;
        (first_light..).zip(&mut nodes).for_each(|(light, node)| node["extensions"][LIGHTS]["light"] = light.into());
        let first = append(json, "nodes", nodes);
        let shown = json["scene"].as_u64().unwrap_or(0) as usize;
        if let Some(shown) = json.get_mut("scenes").and_then(|scenes| scenes.get_mut(shown)) {
            append(shown, "nodes", (first..first + scene.lights.len()).map(Value::from).collect());
        }
    }
    Ok(())
}

/// Adds those that the new objects use, and drops those whose data is gone.
fn list_extensions(json: &mut Value, glb: &Glb) {
    let text = json!([json["bufferViews"], json["meshes"]]).to_string();
    let is_held = |&(list, name): &(&str, &str)| items(&json[list]).any(|own| own["extensions"].get(name).is_some());
    let unheld: Vec<_> =
        fallback::HOLDERS.into_iter().filter(|holder| !is_held(holder)).map(|(_, name)| name).collect();
    let is_gone = |name: &str| unheld.contains(&name) || (name.ends_with("_compression") && !text.contains(name));
    for (key, new) in
        [("extensionsUsed", &glb.root.extensions_used), ("extensionsRequired", &glb.root.extensions_required)]
    {
        let listed = json[key].as_array().into_iter().flatten().filter_map(Value::as_str);
        let names: BTreeSet<_> =
            listed.chain(new.iter().map(String::as_str)).filter(|name| !is_gone(name)).map(str::to_owned).collect();
        json.as_object_mut().map(|root| root.remove(key));
        append(json, key, names.into_iter().map(Value::from).collect());
    }
}

fn append_new<T: Serialize>(json: &mut Value, list: &str, items: &[T]) -> Written<()> {
    append(json, list, items.iter().map(to_json).collect::<Written<_>>()?);
    Ok(())
}
