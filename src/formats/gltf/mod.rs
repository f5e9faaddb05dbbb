//! glTF 2.0, as JSON or as GLB.
//!
//! The `gltf` crate supplies the schema. Its validator and readers are left out: they panic on some damaged files
//! and refuse some sound ones, so every index is checked here, where it is followed.

mod accessor;
mod animation;
mod baked;
mod baked_light;
mod container;
mod document;
mod draco;
mod instancing;
mod ktx;
mod light_images;
mod marks;
mod materials;
mod meshes;
mod meshopt;
mod nodes;
mod packing;
mod pose;
mod primitive;
mod probe_table;
mod rig;
mod specular;
mod textures;
mod write;

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use self::animation::Motion;
use self::document::Document;
pub(crate) use self::ktx::Ktx;
use self::nodes::Tree;
use self::rig::FileRig;
pub(crate) use self::write::{
    Export, pages_encoded_at_once, save as save_baked, unlit_model as model_glb, without_meshopt,
};
use super::{Parsed, files, text};
use crate::error::brief_list;
use crate::scene::{GltfFile, Rig, Scene};
use crate::{Error, Result, ledger};

pub(super) fn load(path: &Path) -> Result<Scene> {
    let document = files::read(path).and_then(|bytes| Document::new(path, bytes.into()));
    document.and_then(|document| read_scene(&document)).map_err(|cause| Error::file(path, cause))
}

fn read_scene(document: &Document) -> Parsed<Scene> {
    baked::check_version(document)?;
    // A kept scene takes in all of them when it is written, long after the outputs were checked.
    document.named_files().iter().for_each(|path| ledger::note_input(path));
    let tree = Tree::new(document)?;
    let motion = Motion::of(document);
    let mut scene = Scene { source: tree.source(document, &motion)?, ..Scene::default() };
    let mut not_drawn = document.ignored_extensions();
    let rig = FileRig::read(document, &tree, &mut not_drawn);

    let mut used_materials = Vec::new();
    let mut places = BTreeMap::new();
    for (mut mesh, material) in meshes::read_all(document, &tree, &rig, &mut scene.warnings, &mut not_drawn)? {
        mesh.material = *places.entry(material).or_insert_with(|| {
            used_materials.push(material);
            used_materials.len() - 1
        });
        scene.meshes.push(mesh);
    }
    scene.materials = materials::read_all(document, &used_materials, &mut scene.warnings)?;
    scene.lights = tree.lights(document, &rig.mounts, &mut scene.warnings)?;
    let camera = tree.camera(document, &scene.meshes, &mut not_drawn)?;
    scene.camera = camera.map(|(camera, _)| camera);
    let moving_camera = camera.and_then(|(camera, node)| Some((camera, rig.mounts[node].bone?)));
    scene.rig = Rig { camera: moving_camera, ..rig.rig };
    scene.inherit_marks();
    scene.source.gltf = Some(Arc::new(GltfFile {
        path: std::path::absolute(&document.path).unwrap_or_else(|_| document.path.clone()),
        bytes: document.file.clone(),
        triangles: scene.triangles_key(),
        materials: used_materials
            .iter()
            .map(|index| index.map(|index| index.value()))
            .zip(scene.materials.clone())
            .collect(),
        lights: scene.lights.clone(),
        camera: scene.camera,
    }));
    baked_light::restore(document, &mut scene)?;
    if scene.lightmap.is_none() {
        scene.lights.iter_mut().for_each(|light| light.mask_channel = None);
    }
    if !not_drawn.is_empty() {
        scene.warnings.push(format!("not drawn: {}", brief_list(not_drawn)));
    }
    if document.is_text_guessed {
        scene.warnings.extend(text::guessed_names(&scene));
    }
    Ok(scene)
}
