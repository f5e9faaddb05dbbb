//! File formats, each writer beside its reader. docs/files.md says what is read, docs/scene-files.md describes the
//! TOML format, and docs/baked-files.md what is written.

mod environment;
mod files;
mod folder;
mod geometry;
mod gltf;
pub(crate) mod godot;
mod ies;
pub(crate) mod images;
mod loading;
mod maps;
mod obj;
mod parsed;
mod scene_file;
mod sky_dome;
pub(crate) mod text;
mod uastc_hdr;

#[cfg(test)]
pub(crate) mod fixtures;

use std::path::Path;

pub(crate) use self::environment::{USUAL_SUN, generated_environment};
pub(crate) use self::gltf::{Export, Ktx, model_glb, pages_encoded_at_once, save_baked};
pub(crate) use self::loading::load;
pub(crate) use self::parsed::{Parsed, check_triangle_count};
#[cfg(feature = "viewer")]
pub(crate) use self::scene_file::editing::{SceneText, SkyKind, WrittenLight};
use crate::{Error, Result};

/// A text file in any usual encoding.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    Ok(text::decode(&files::read(path).map_err(|cause| Error::file(path, cause))?).content.into_owned())
}
