//! Writes a baked scene: a GLB, and its lightmap as EXR files. docs/baked-files.md describes them.

mod cameras;
mod glb;
mod light;
mod maps;
mod materials;
mod nodes;

use std::io::Write;
use std::path::{Path, PathBuf};

use glam::Vec3;
use image::{ImageFormat, Rgb32FImage};
use rayon::prelude::*;

use crate::output::{self, Staged};
use crate::scene::{Lightmap, Scene};
use crate::{Error, Result};
use glb::{Glb, Written, extras, kept};

/// The GLB, the irradiance and the direction.
pub fn paths(path: &Path) -> [PathBuf; 3] {
    [path.to_owned(), path.with_extension("irradiance.exr"), path.with_extension("direction.exr")]
}

pub fn save(scene: &Scene, path: &Path) -> Result<Vec<PathBuf>> {
    scene.check_with_lightmap()?;
    let lightmap = scene.lightmap.as_ref().ok_or_else(|| Error::file(path, "the scene has no lightmap to save"))?;
    let exr = |texels: Vec<Vec3>| {
        let picture =
            Rgb32FImage::from_raw(lightmap.size.x, lightmap.size.y, bytemuck::cast_vec(texels)).unwrap_or_default();
        output::encode(&picture.into(), ImageFormat::OpenExr).map_err(|error| error.to_string())
    };
    let encoders: [&(dyn Fn() -> Written<Vec<u8>> + Sync); 3] =
        [&|| model(scene, lightmap), &|| exr(lightmap.irradiance()), &|| exr(lightmap.direction())];
    // All are encoded first, so that running out of memory leaves no temporary file.
    let (paths, encoded) = (paths(path), encoders.par_iter().map(|encode| encode()).collect::<Vec<_>>());
    let stage = |(path, bytes): (&PathBuf, Written<Vec<u8>>)| {
        let bytes = bytes.map_err(|cause| Error::file(path, cause))?;
        Staged::new(path, |file| file.write_all(&bytes))
    };
    let staged = paths.iter().zip(encoded).map(stage).collect::<Result<Vec<_>>>()?;
    staged.into_iter().rev().try_for_each(Staged::commit)?;
    Ok(paths.into())
}

fn model(scene: &Scene, lightmap: &Lightmap) -> Written<Vec<u8>> {
    let mut glb = Glb::default();
    let mut writer = materials::Writer::new(&mut glb);
    scene.materials.iter().try_for_each(|material| writer.add(material))?;
    // Engines expect a lightmap on the second set; it moves up only for materials that use that one.
    let sets_in_use = scene.materials.iter().flat_map(|material| material.textures()).map(|texture| texture.uv_set + 1);
    let lightmap_set = sets_in_use.max().unwrap_or(0).max(1);
    nodes::add_all(&mut glb, scene, lightmap_set)?;
    let source = &scene.source;
    (glb.root.asset.copyright, glb.root.asset.extras) = (source.copyright.clone(), kept(source.asset_extras.as_ref()));
    glb.root.extras = extras(source.file_extras.as_ref(), light::store(&mut glb, scene, lightmap, lightmap_set)?)?;
    glb.finish()
}
