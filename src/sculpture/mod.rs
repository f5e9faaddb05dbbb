//! Maps that make a low mesh look like a high one. docs/sculpture.md gives the method.

mod cage;
mod high;
mod low;
mod maps;
mod settings;
#[cfg(test)]
mod tests;

use glam::Vec3;

use crate::Result;
use crate::scene::{Material, Scene};
use cage::Cage;
use high::{Reach, Sculpture};
pub use maps::Maps;
pub use settings::Settings;

pub struct Transfer {
    /// One mesh, with the texture coordinates and the tangents that the maps are for.
    pub low: Scene,
    pub is_unwrapped: bool,
    pub cage: f32,
    pub maps: Maps,
}

/// `on_progress` gets the fraction that is done.
pub fn transfer(
    high: &Scene,
    low: &Scene,
    settings: &Settings,
    on_progress: &(dyn Fn(f32) + Sync),
) -> Result<Transfer> {
    let (sculpture, prepared) = rayon::join(|| Sculpture::new(high, &low.meshes), || low::prepare(low, settings));
    let (mesh, is_unwrapped) = prepared?;
    let reach = settings.cage.map_or_else(|| cage::measure(&mesh, &sculpture), Reach::exactly);
    let maps = Maps::cast(&Cage::new(&mesh, reach, settings), &sculpture, settings, on_progress)?;
    let materials = vec![Material::diffuse("sculpture", Vec3::splat(0.6))];
    Ok(Transfer {
        low: Scene { meshes: vec![mesh], materials, ..Scene::default() },
        is_unwrapped,
        cage: reach.body,
        maps,
    })
}
