//! The last stage: from the elements' light to finished images, on meshes that can show them.

pub mod compose;
mod contacts;
mod cut_charts;
pub mod element_colors;
pub mod fit;
mod footprint;
mod instances;
pub mod layout;
mod meshes;
pub mod needs;
mod nesting;
mod new_uvs;
pub mod own_uvs;
mod own_uvs_fit;
mod pages;
mod places;
mod refit;
mod resample;
pub mod shades;
mod shared_mesh;
mod viewers;

use super::options::BakeOptions;
use crate::Result;
use crate::scene::{GroupLight, Lightmap, LightmapLayer, Mesh, Scene};
use compose::Composer;

impl Composer<'_> {
    /// `groups` are the names of those that it keeps apart.
    pub fn lightmap(&self, groups: &[String], options: &BakeOptions) -> Result<Lightmap> {
        let canvas = self.compose()?;
        let is_seen = if options.compress { canvas.is_seen } else { Vec::new() };
        let mut images = canvas.images.into_iter();
        let mut next_layer = || LightmapLayer {
            irradiance: images.next().unwrap_or_default(),
            direction: images.next().unwrap_or_default(),
        };
        let of_group = |group: &fit::Fitted| GroupLight {
            indirect: next_layer(),
            lamps: group.has_lamp_layer.then(&mut next_layer),
        };
        let lights = self.fitted.iter().map(of_group).collect();
        let pages = options.page_size.map(|_| self.layout.pages);
        let landform = self.layout.lifted.landform;
        let light = Lightmap::new(self.layout.size(), groups.to_vec(), lights);
        let mut lightmap = Lightmap { pages, landform, is_seen, is_indirect_only: options.indirect_only, ..light };
        if let Some(shades) = self.shades {
            shades.add_to(&mut lightmap, std::array::from_fn(|_| images.next().unwrap_or_default()));
        }
        Ok(lightmap)
    }
}

/// The scene under its light. `meshes` are those of the lightmap's layout.
pub fn lit_scene(scene: &Scene, meshes: Vec<Mesh>, lightmap: Lightmap, options: &BakeOptions) -> Scene {
    let pages = lightmap.pages();
    let parts = |mesh: Mesh| if options.keep_scene { vec![mesh] } else { meshes::split_by_page(mesh, pages) };
    scene.relit(meshes.into_iter().flat_map(parts).collect(), lightmap)
}
