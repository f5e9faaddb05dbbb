//! Loads a scene from any path, with the reader that its kind calls for.

use std::path::Path;

use rustc_hash::FxHashSet;

use super::folder::load_folder;
use super::{files, gltf, obj, scene_file, sky_dome, text};
use crate::scene::{Alpha, Scene, Shape, builtin};
use crate::surface::Triplanar;
use crate::{Error, Result};

impl Scene {
    /// Reads a `.gltf`, `.glb`, `.obj` or `.toml` file or a folder of one material's textures, or makes one of the
    /// built-in scenes: `showcase`, `cornell`, `bricks` and `valley`. A folder with such a name is reached as `./bricks`.
    ///
    /// The scene is a still life: every mesh is in world space, at rest, and one that is shown many times is stored as often.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let mut scene = Self::load_still(path.as_ref())?;
        scene.flatten().map_err(|error| Error::file(path.as_ref(), error))?;
        check_has_triangles(&scene, path.as_ref())?;
        Ok(scene)
    }

    /// Like [`load`](Self::load), but a mesh that is shown many times is stored once.
    pub(crate) fn load_still(path: &Path) -> Result<Self> {
        let mut scene = Self::load_instanced(path)?;
        scene.hold_still();
        check_has_triangles(&scene, path)?;
        Ok(scene)
    }

    /// Like [`load`](Self::load), but the scene keeps its animations, and a mesh that is shown many times is stored once.
    /// Such a mesh, and one that moves, may be in a space of its own.
    pub fn load_instanced(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if let Some(scene) = path.to_str().and_then(builtin::by_name) {
            return Ok(scene);
        }
        if path.extension().is_none() && !path.exists() {
            let cause =
                format!("no such file or folder, nor one of the built-in scenes: {}", builtin::NAMES.join(", "));
            return Err(Error::file(path, cause));
        }
        let mut scene = load(path)?;
        // Only now has a scene file given the nodes their roles.
        scene.warnings.extend(sky_dome::warning(&scene));
        Ok(scene)
    }

    /// Shows the material in a folder of textures on `shape`.
    pub fn from_material_folder(folder: impl AsRef<Path>, shape: Shape) -> Result<Self> {
        load_folder(folder.as_ref(), shape)
    }
}

/// Reads a model, a scene file or a folder of one material's textures.
pub(crate) fn load(path: &Path) -> Result<Scene> {
    let is_folder = files::metadata(path).map_err(|cause| Error::file(path, cause))?.is_dir();
    let mut scene = match files::extension(path).as_str() {
        _ if is_folder => load_folder(path, Shape::default())?,
        "toml" => scene_file::load(path)?,
        "obj" => obj::load(path)?,
        "gltf" | "glb" => gltf::load(path)?,
        _ => {
            let cause = "not a kind of scene that can be read: \
                         expected .gltf, .glb, .obj, .toml or a folder of one material's textures";
            return Err(Error::file(path, cause));
        }
    };
    warn_of_unseen_materials(&mut scene);
    let mut seen = FxHashSet::default();
    scene.warnings.retain(|warning| seen.insert(warning.clone()));
    check_has_triangles(&scene, path)?;
    Ok(scene)
}

fn check_has_triangles(scene: &Scene, path: &Path) -> Result<()> {
    if scene.meshes.is_empty() {
        let hints: String = scene.warnings.iter().take(3).map(|warning| format!("; {warning}")).collect();
        return Err(Error::file(path, format!("has no triangles to draw{hints}")));
    }
    Ok(())
}

fn warn_of_unseen_materials(scene: &mut Scene) {
    let projected: Vec<_> = (0..scene.materials.len()).map(|index| Triplanar::of(scene, index).is_some()).collect();
    for mesh in &scene.meshes {
        let material = &scene.materials[mesh.material];
        let pattern = material.height.as_ref().filter(|height| height.texture().is_none());
        let mut sets = material.textures().map(|texture| texture.uv_set).chain(pattern.map(|_| 0));
        let fault = if material.alpha == Alpha::Blend && material.base_color.w <= 0.0 {
            "is wholly transparent"
        } else if material.triplanar_width.is_none() && sets.any(|set| mesh.uv_sets.get(set).is_none_or(Vec::is_empty))
        {
            match projected[mesh.material] {
                true => "has faces without texture coordinates, so its maps are projected along the axes",
                false => "has faces without texture coordinates for its maps",
            }
        } else {
            continue;
        };
        scene.warnings.push(format!("the material {} {fault}", text::quoted(&material.name)));
    }
}

#[cfg(test)]
mod tests {
    use crate::formats::fixtures::{Folder, TRIANGLE_OBJ};

    #[test]
    fn the_extension_may_have_any_letter_case() {
        assert_eq!(Folder::new().scene("MODEL.Obj", TRIANGLE_OBJ).triangle_count(), 1);
    }

    #[test]
    fn other_kinds_of_file_are_refused_by_name() {
        let error = Folder::new().error("model.fbx", TRIANGLE_OBJ);
        assert!(error.contains("model.fbx") && error.contains("expected .gltf"), "{error}");
    }

    #[test]
    fn a_missing_scene_is_named() {
        let error = super::load(&Folder::new().path("nowhere.obj")).unwrap_err().to_string();
        assert!(error.ends_with("nowhere.obj: no such file or folder"), "{error}");
    }
}
