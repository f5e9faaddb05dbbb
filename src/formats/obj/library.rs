//! Finds a model's MTL files, the materials in them, and their images.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::super::files::{self, Finder};
use super::super::images::ImageError;
use super::super::text::{self, quoted};
use super::materials::{self, Images};
use super::mtl::{self, Definition};
use super::statement::before_hash;
use crate::error::brief_list;
use crate::scene::{Image, Material, Scene};
use crate::{Error, Result};

/// Fills the scene's materials, one for each of `names`, from the libraries that the model at `path` names.
/// Faces that they give no material get `unnamed`.
pub(super) fn load(
    path: &Path,
    libraries: &[String],
    names: &[Option<&str>],
    unnamed: &Material,
    scene: &mut Scene,
) -> Result<()> {
    let names_none = names.iter().all(Option::is_none);
    if names_none && libraries.is_empty() {
        scene.materials.resize(names.len(), unnamed.clone());
        return Ok(());
    }
    let mut finder = Finder::default();
    let mut library = Library::default();
    let paths = find_libraries(path, libraries, &mut finder, &mut scene.warnings);
    for path in &paths {
        library.read(path, &mut scene.warnings)?;
    }
    // Scanners and converters write one material, and forget to say that it is used.
    let only = library.entries.first().filter(|_| names_none && library.entries.len() == 1);
    if names_none && library.entries.len() > 1 {
        scene.warnings.push("no `usemtl` says which faces have which material, so all are grey".to_owned());
    }
    let entries: Vec<_> = names.iter().map(|&name| name.map_or(only, |name| library.entry(name))).collect();
    let images = load_images(&entries, &mut finder, &mut scene.warnings)?;

    let mut undefined = Vec::new();
    for (index, ((name, entry), images)) in names.iter().zip(&entries).zip(&images).enumerate() {
        scene.materials.push(match (name, entry) {
            (_, Some(entry)) => materials::build(&entry.definition, images, &scene.meshes, index),
            (Some(name), None) => {
                undefined.push(quoted(name));
                Material { name: (*name).to_owned(), ..Material::default() }
            }
            (None, None) => unnamed.clone(),
        });
    }
    // A missing library has had its warning, which explains these.
    if !undefined.is_empty() && (libraries.is_empty() || !paths.is_empty()) {
        scene.warnings.push(format!("materials that no MTL file defines are grey: {}", brief_list(undefined)));
    }
    let not_drawn: BTreeSet<_> = entries.iter().flatten().flat_map(|entry| &entry.definition.not_drawn).collect();
    if !not_drawn.is_empty() {
        scene.warnings.push(format!("not drawn from the materials: {}", brief_list(not_drawn)));
    }
    Ok(())
}

fn find_libraries(model: &Path, written: &[String], finder: &mut Finder, warnings: &mut Vec<String>) -> Vec<PathBuf> {
    let (mut found, mut missing) = (Vec::new(), Vec::new());
    for line in written {
        // The format divides several names by spaces, but exporters write single names that hold spaces.
        let whole = finder.find(model, line).or_else(|| finder.find(model, before_hash(line)));
        let several: Vec<_> = line.split_whitespace().collect();
        if whole.is_none() && several.iter().all(|name| files::extension(Path::new(name)) == "mtl") {
            for name in several {
                match finder.find(model, name) {
                    Some(path) => found.push(path),
                    None => missing.push(quoted(name)),
                }
            }
        } else {
            missing.extend(whole.is_none().then(|| quoted(line)));
            found.extend(whole);
        }
    }
    let mut fallback = "its materials are grey".to_owned();
    // Renaming a model and its library together leaves the old name inside.
    if found.is_empty()
        && let Some(namesake) = finder.find(model, &files::name(&model.with_extension("mtl")))
    {
        fallback = format!("{} is used instead", quoted(&files::name(&namesake)));
        found.push(namesake);
    }
    warnings.extend(missing.iter().map(|name| format!("the material file {name} was not found; {fallback}")));
    let mut seen = BTreeSet::new();
    found.retain(|path| seen.insert(path.clone()));
    found
}

struct Entry<'a> {
    definition: Definition,
    file: &'a Path,
}

#[derive(Default)]
struct Library<'a> {
    entries: Vec<Entry<'a>>,
    by_name: FxHashMap<String, usize>,
    by_loose_name: FxHashMap<String, usize>,
}

impl<'a> Library<'a> {
    fn read(&mut self, file: &'a Path, warnings: &mut Vec<String>) -> Result<()> {
        let bytes = match files::read(file) {
            Ok(bytes) => bytes,
            Err(cause) => {
                warnings.push(format!("{}: {cause}; its materials are grey", file.display()));
                return Ok(());
            }
        };
        for definition in mtl::parse(&text::decode(&bytes).content).map_err(|cause| Error::file(file, cause))? {
            // The format has the first definition of a name win.
            self.by_name.entry(definition.name.clone()).or_insert(self.entries.len());
            for name in loose_names(&definition.name) {
                self.by_loose_name.entry(name).or_insert(self.entries.len());
            }
            self.entries.push(Entry { definition, file });
        }
        Ok(())
    }

    fn entry(&self, name: &str) -> Option<&Entry<'a>> {
        let loosely = || loose_names(name).find_map(|name| self.by_loose_name.get(&name));
        self.by_name.get(name).or_else(loosely).map(|&index| &self.entries[index])
    }
}

/// What two spellings of a name have in common when they differ in letter case, encoding, spaces or a comment.
fn loose_names(name: &str) -> impl Iterator<Item = String> {
    let is_numbered = name.rsplit('#').next().is_some_and(|tail| tail.starts_with(|c: char| c.is_ascii_digit()));
    let name = if is_numbered || name.starts_with('#') { name } else { before_hash(name) };
    let readings = text::readings(name.trim_matches('"')).into_iter();
    readings.map(|reading| text::folded(&reading).split_whitespace().collect::<Vec<_>>().join("_"))
}

/// The images of each entry, with every file decoded once.
fn load_images(entries: &[Option<&Entry>], finder: &mut Finder, warnings: &mut Vec<String>) -> Result<Vec<Images>> {
    let mut users: BTreeMap<PathBuf, Vec<_>> = BTreeMap::new();
    for (index, entry) in entries.iter().enumerate() {
        let Some(Entry { definition, file }) = entry else { continue };
        for (&slot, map) in &definition.maps {
            match finder.find_image(file, &map.file).or_else(|| finder.find_image(file, before_hash(&map.file))) {
                Some(path) => users.entry(path).or_default().push((index, slot)),
                None => warnings.push(format!("the texture {} was not found, and is left out", quoted(&map.file))),
            }
        }
    }
    let decoded: Vec<_> = users.par_iter().map(|(path, _)| Image::read(path).map(Arc::new)).collect();
    let mut images = vec![Images::new(); entries.len()];
    for ((path, users), image) in users.into_iter().zip(decoded) {
        match image {
            Ok(image) => users.into_iter().for_each(|(index, slot)| _ = images[index].insert(slot, image.clone())),
            Err(error @ ImageError::TooLarge(..)) => return Err(Error::file(path, error)),
            Err(error) => warnings.push(format!("the texture {} {error}; it is left out", path.display())),
        }
    }
    Ok(images)
}
