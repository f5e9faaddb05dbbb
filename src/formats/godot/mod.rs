//! A baked scene's light, as Godot's `LightmapGIData` holds it. docs/godot.md describes the files.
//!
//! They are raw arrays, so that a script can hand them to Godot without a loop over their texels.

mod pages;
mod probe_tree;
mod tetrahedra;

use std::path::{Path, PathBuf};

use bytemuck::{Pod, cast_slice};
use serde_json::json;

use self::probe_tree::ProbeTree;
use self::tetrahedra::Tetrahedra;
use crate::ledger::Outputs;
use crate::scene::Scene;
use crate::{Error, Result, output};

const VERSION: u32 = 1;

/// Converts the baked `file` into the `folder`, and returns the files that it wrote.
pub(crate) fn export(file: &Path, folder: &Path, is_directional: bool) -> Result<Vec<PathBuf>> {
    let scene = Scene::load(file)?;
    scene.warnings.iter().for_each(|warning| log::warn!("{warning}"));
    let lightmap = scene.lightmap.as_ref().ok_or_else(|| Error::file(file, "has no baked light; bake it first"))?;

    let mut files = vec![("lightmap.bin", bytes(&pages::layers(&scene, lightmap, is_directional)))];
    let shadow_mask = pages::shadow_mask(&scene, lightmap);
    let has_shadow_mask = shadow_mask.is_some();
    files.extend(shadow_mask.map(|mask| ("shadowmask.bin", mask)));

    let tree = ProbeTree::new(&scene, lightmap.probes.as_ref());
    let tetrahedra = Tetrahedra::of(&tree);
    files.push(("points.bin", bytes(&tetrahedra.points)));
    files.push(("sh.bin", bytes(&tetrahedra.harmonics)));
    files.push(("tetrahedra.bin", bytes(&tetrahedra.corners)));
    files.push(("bsp.bin", bytes(&tetrahedra.bsp)));
    let model = super::gltf::without_meshopt(file).map_err(|cause| Error::file(file, cause))?;
    files.extend(model.map(|model| ("model.glb", model)));

    let summary = json!({
        "version": VERSION,
        "page_size": lightmap.pages().size.to_array(),
        "pages": lightmap.pages().count,
        "directional": is_directional,
        "shadow_mask": has_shadow_mask,
        "probe_bounds": [tree.bounds.min.to_array(), tree.bounds.max.to_array()],
    });
    files.insert(0, ("light.json", format!("{summary:#}\n").into_bytes()));

    std::fs::create_dir_all(folder).map_err(|error| Error::file(folder, error))?;
    let paths: Vec<_> = files.iter().map(|(name, _)| folder.join(name)).collect();
    Outputs::of(&paths).check()?;
    output::write_all(&paths, files.into_iter().map(|(_, contents)| Ok(contents)))?;
    Ok(paths)
}

fn bytes<T: Pod>(values: &[T]) -> Vec<u8> {
    cast_slice(values).to_vec()
}
