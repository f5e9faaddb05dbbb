//! Writes a baked scene: a GLB, and its lightmap as images. docs/baked-files.md describes them.

mod cameras;
mod compressed;
mod export;
mod fallback;
mod finish;
mod geometry;
mod glb;
mod images;
mod json_lists;
mod kept;
mod light;
mod maps;
mod materials;
mod nodes;
mod plain;
mod stale;

use std::path::{Path, PathBuf};

use super::baked::ImageDigests;
use super::marks;
use crate::output;
use crate::scene::{Lightmap, Material, Pages, Scene};
use crate::surface::Triplanar;
use crate::{Error, Result};
pub use export::Export;
use glb::{Glb, Written, extras, kept, to_json};
pub use images::pages_encoded_at_once;
pub use plain::without_meshopt;

pub fn save(scene: &Scene, path: &Path, export: Export) -> Result<Vec<PathBuf>> {
    scene.check_with_lightmap()?;
    let lightmap = scene.lightmap.as_ref().ok_or_else(|| Error::file(path, "the scene has no lightmap to save"))?;
    let export = Export {
        has_shadow_mask: !lightmap.shadow_mask.is_empty(),
        has_occlusion: !lightmap.occlusion.is_empty(),
        ..export
    };
    let images = (0..lightmap.pages().count).flat_map(|page| export.paths(path, lightmap.pages.map(|_| page)));
    let paths: Vec<_> = [path.to_owned()].into_iter().chain(images).collect();
    // All are encoded first, so that running out of memory leaves no temporary file.
    let images = images::encode(lightmap, export, output::folder_of(path));
    let glb = model(scene, lightmap, export, stale::digests(path, &paths[1..], &images.digests));
    let earlier = stale::digests_in(path);
    output::write_all(&paths, [glb].into_iter().chain(images.into_files()))?;
    stale::remove(path, &paths, &earlier);
    Ok(paths)
}

fn model(scene: &Scene, lightmap: &Lightmap, export: Export, images: ImageDigests) -> Written<Vec<u8>> {
    if let Some(file) = export.keep_scene.then(|| scene.unchanged_gltf()).flatten() {
        return kept::model(scene, lightmap, file, export, images)
            .map_err(|cause| format!("{}: {cause}", file.path.display()));
    }
    let version = light::version(scene, export);
    let (mut glb, lightmap_set) = flattened(scene, lightmap.pages(), version)?;
    let source = &scene.source;
    let asset_extras = marks::without_ours(source.asset_extras.clone());
    (glb.root.asset.copyright, glb.root.asset.extras) = (source.copyright.clone(), kept(asset_extras.as_ref()));
    let mut stored = light::store(&mut glb, scene, lightmap, lightmap_set, export, version)?;
    stored.extras.images = images;
    if stored.images.is_empty() {
        glb.root.extras = extras(source.file_extras.as_ref(), stored.extras)?;
        return glb.finish();
    }
    glb.root.extras = kept(source.file_extras.as_ref());
    let json = to_json(&glb.root)?;
    finish::with_light(glb, json, lightmap, stored)
}

/// A scene that has no baked light.
pub fn unlit_model(scene: &Scene) -> Written<Vec<u8>> {
    flattened(scene, Pages { size: glam::UVec2::ONE, count: 1 }, light::version(scene, Export::default()))?.0.finish()
}

/// Also returns the set of texture coordinates that a lightmap takes.
fn flattened(scene: &Scene, pages: Pages, version: u32) -> Written<(Glb, usize)> {
    let mut glb = Glb::default();
    glb.root.asset.generator = Some(concat!("Rugose ", env!("CARGO_PKG_VERSION")).into());
    let mut writer = materials::Writer::new(&mut glb);
    for (index, material) in scene.materials.iter().enumerate() {
        // Every written mesh has texture coordinates, and a reader could not tell which are only padding.
        let triplanar_width = Triplanar::of(scene, index).and(Triplanar::width(scene, index));
        writer.add(&Material { triplanar_width, ..material.clone() })?;
    }
    // Engines expect a lightmap on the second set; it moves up only for materials that use that one.
    let sets_in_use = scene.materials.iter().flat_map(|material| material.textures()).map(|texture| texture.uv_set + 1);
    let lightmap_set = sets_in_use.max().unwrap_or(0).max(1);
    nodes::add_all(&mut glb, scene, pages, lightmap_set, version)?;
    Ok((glb, lightmap_set))
}
