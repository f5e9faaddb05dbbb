//! TOML scene files, which dress a model or a shape, light it, and aim a camera at it.

mod case;
#[cfg(feature = "viewer")]
pub(crate) mod editing;
mod layers;
mod lights;
mod materials;
mod nodes;
mod overrides;
mod schema;
mod source;

#[cfg(test)]
mod tests;

use std::path::Path;

use glam::Vec3;

use self::schema::{CameraTable, Lighting, SceneTable, Versioned};
use self::source::Source;
use super::{Parsed, files, folder};
use crate::Result;
use crate::scene::{Camera, Environment, Scene, builtin};

const VERSION: u32 = 1;

pub(super) fn load(path: &Path) -> Result<Scene> {
    let source = Source::read(path)?;
    check_version(&source)?;
    let table: SceneTable = source.parse()?;

    let mut scene = subject(&source, &table)?;
    materials::apply(&source, &table.materials, &mut scene)?;
    nodes::apply(&source, &table.nodes, &mut scene)?;
    if let Some(lights) = &table.lights {
        scene.lights = lights::read_all(&source, lights)?;
    }
    if let Some(table) = &table.camera {
        scene.camera = Some(camera(table.get_ref(), &scene).map_err(|cause| source.error(table, cause))?);
    }
    let changes_sky = change_environment(&source, &table, &mut scene)? || table.sky.is_some();
    if table.lights.is_some() || changes_sky || table.materials.values().any(materials::changes_light) {
        scene.lightmap = None;
    }
    scene.sky = table.sky.map_or(scene.sky, |sky| sky.0);
    scene.exposure = table.exposure.map_or(scene.exposure, |exposure| exposure.0);
    scene.is_exposure_stated |= table.exposure.is_some();
    scene.prefers_radiosity = table.lighting.map_or(scene.prefers_radiosity, |mode| mode != Lighting::Direct);
    scene.prefers_live_light = table.lighting == Some(Lighting::Live);
    Ok(scene)
}

/// Returns whether the file says anything of an environment.
fn change_environment(source: &Source, table: &SceneTable, scene: &mut Scene) -> Result<bool> {
    let (name, sun) = (table.environment.as_ref(), table.sun.as_ref());
    let place = sun.map(|sun| sun.span()).or(name.map(|name| name.span())).map(|span| span.start);
    if let (Some(place), Some(_)) = (place, table.sky) {
        return Err(source.error_at(place, "an environment takes the place of `sky`; give only one"));
    }
    let generated =
        super::generated_environment(name.map(|name| name.get_ref().as_str()), sun.map(|sun| sun.get_ref().0));
    scene.environment = match (generated.map_err(|cause| source.error_at(place.unwrap_or(0), cause))?, name) {
        (None, Some(file)) => Some(source.open(file, |path| Environment::open(path))?),
        (None, None) => scene.environment.take().filter(|_| table.sky.is_none()),
        (generated, _) => generated,
    };
    let (rotation, intensity) = (table.environment_rotation.as_ref(), table.environment_intensity.as_ref());
    let adjusted = rotation.map(|key| key.span()).or(intensity.map(|key| key.span()));
    if let Some(span) = &adjusted {
        let lack = || source.error_at(span.start, "there is no `environment` to turn or to scale");
        let environment = scene.environment.as_mut().ok_or_else(lack)?;
        environment.rotation = rotation.map_or(environment.rotation, |key| key.get_ref().0);
        environment.intensity = intensity.map_or(environment.intensity, |key| key.get_ref().0);
    }
    Ok(place.is_some() || adjusted.is_some())
}

/// Comes before all other checks, since a newer file's keys would only look misspelt.
fn check_version(source: &Source) -> Result<()> {
    match source.parse::<Versioned>()?.version {
        Some(version) if *version.get_ref() == VERSION => Ok(()),
        Some(version) if *version.get_ref() > VERSION => {
            let cause = format!("version {version} needs a newer Rugose; this one reads version {VERSION}");
            Err(source.error(&version, cause))
        }
        Some(version) => Err(source.error(&version, format!("there is no version {version}; use {VERSION}"))),
        None => Err(source.error_at(0, format!("a scene file starts with `version = {VERSION}`"))),
    }
}

/// The model or the shape that the rest of the file is about.
fn subject(source: &Source, table: &SceneTable) -> Result<Scene> {
    match (&table.model, &table.folder, table.shape) {
        (Some(model), None, None) if files::extension(Path::new(model.get_ref())) == "toml" => {
            Err(source.error(model, "`model` cannot be another scene file"))
        }
        (Some(model), None, None) => match source.locate(model).is_err().then(|| builtin::by_name(model.get_ref())) {
            Some(Some(built_in)) => Ok(built_in),
            _ => source.open(model, super::load),
        },
        (Some(model), ..) => Err(source.error(
            model,
            "`model` excludes `shape` and `folder`; to put a folder's maps on a model, use `[materials.NAME]`",
        )),
        (None, Some(maps), shape) => source.open(maps, |path| folder::load_folder(path, shape.unwrap_or_default())),
        (None, None, Some(shape)) => Ok(folder::shape_scene(shape)),
        (None, None, None) => Err(source.error_at(0, "there is nothing to show: give `model`, `folder` or `shape`")),
    }
}

fn camera(table: &CameraTable, scene: &Scene) -> Parsed<Camera> {
    let target = table.target.map_or_else(|| scene.bounds().centre(), |target| target.0);
    if table.eye.0 == target {
        return Err("the camera's `eye` and `target` are the same point".to_owned());
    }
    let up = table.up.map_or(Vec3::Y, |up| up.0);
    Ok(Camera { eye: table.eye.0, target, up, fov: table.fov.map_or(40.0, |fov| fov.0) })
}
