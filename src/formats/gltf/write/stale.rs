//! Removes the images of an earlier bake that a new one does not replace, since an engine would load them.
//!
//! A GLB holds the digests of the images that were written with it. An image that still has its digest is provably
//! ours. Any other may be someone's work, so it stays, with a warning.

use std::fs::{self, File};
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::Value;

use super::export::SideImage;
use crate::error::brief_list;
use crate::formats::files;
use crate::formats::gltf::baked::ImageDigests;
use crate::{ledger, output};

/// A GLB's JSON follows the file's header and its own chunk's.
const BYTES_BEFORE_JSON: usize = 20;

/// `digests` are those of the images at `paths`, where they could be encoded.
pub fn digests(glb: &Path, paths: &[PathBuf], digests: &[Option<blake3::Hash>]) -> ImageDigests {
    let entry =
        |(path, &digest): (&PathBuf, &Option<blake3::Hash>)| Some((image_ending(glb, path)?, digest?.to_string()));
    paths.iter().zip(digests).filter_map(entry).collect()
}

/// Those that the file at `glb` holds; none if it is absent, damaged or not a bake.
pub fn digests_in(glb: &Path) -> ImageDigests {
    let read = || {
        let mut file = BufReader::new(glb.is_file().then(|| File::open(glb).ok())??);
        file.read_exact(&mut [0; BYTES_BEFORE_JSON]).ok()?;
        // This stops at the end of the JSON, and leaves the binary chunk unread.
        let root = Value::deserialize(&mut serde_json::Deserializer::from_reader(file)).ok()?;
        ImageDigests::deserialize(&root["extras"]["rugose"]["images"]).ok()
    };
    read().unwrap_or_default()
}

/// `earlier` are the digests in the GLB that was replaced.
pub fn remove(glb: &Path, written: &[PathBuf], earlier: &ImageDigests) {
    let mut left = Vec::new();
    for path in files::list(output::folder_of(glb)).unwrap_or_default() {
        let Some(ending) = image_ending(glb, &path) else { continue };
        if written.iter().any(|new| new.file_name() == path.file_name()) {
            continue;
        }
        let is_ours = earlier.get(&ending).is_some_and(|digest| has_digest(&path, digest));
        let is_removed = is_ours && !ledger::is_input(&path) && fs::remove_file(&path).is_ok();
        if !is_removed {
            left.push(files::name(&path));
        }
    }
    if !left.is_empty() {
        log::warn!(
            "beside {} lie images that are not of this bake, and that an engine may load: {}; delete them if they are stale",
            glb.display(),
            brief_list(left)
        );
    }
}

/// What follows the GLB's stem, such as `irradiance.3.exr`, if the name is one that a bake gives its images.
fn image_ending(glb: &Path, image: &Path) -> Option<String> {
    let name = files::name(image);
    let ending = name.strip_prefix(&*glb.file_stem()?.to_string_lossy())?.strip_prefix('.')?;
    let is_side_image =
        |name: &str, format: &str| SideImage::ALL.iter().any(|own| own.name_and_format() == [name, format]);
    let is_image = match Vec::from_iter(ending.split('.'))[..] {
        [name, format] => is_side_image(name, format),
        [name, page, format] => is_side_image(name, format) && page.parse::<u32>().is_ok(),
        _ => false,
    };
    is_image.then(|| ending.to_owned())
}

fn has_digest(path: &Path, digest: &str) -> bool {
    path.is_file() && fs::read(path).is_ok_and(|bytes| blake3::hash(&bytes).to_string() == digest)
}
