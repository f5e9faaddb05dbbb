//! Wavefront OBJ, with its MTL material libraries.

mod assemble;
mod library;
mod map_statement;
mod materials;
mod model;
mod mtl;
mod polygon;
mod statement;

#[cfg(test)]
mod tests;

use std::path::Path;

use super::{files, text};
use crate::scene::{Material, Scene};
use crate::{Error, Result};

pub(super) fn load(path: &Path) -> Result<Scene> {
    let blame = |cause| Error::file(path, cause);
    let bytes = files::read(path).map_err(blame)?;
    let text = text::decode(&bytes);
    let mut scene = Scene::default();
    let model = model::parse(&text.content, &mut scene.warnings).map_err(blame)?;
    let material_names = assemble::meshes(&model, &mut scene);
    let mut unnamed = Material::default();
    // The default grey would darken vertex colours.
    if !model.colors.is_empty() {
        unnamed.base_color = glam::Vec4::ONE;
    }
    library::load(path, &model.libraries, &material_names, &unnamed, &mut scene)?;
    scene.source.nodes = model.nodes;
    if text.is_guessed {
        scene.warnings.extend(text::guessed_names(&scene));
    }
    Ok(scene)
}
