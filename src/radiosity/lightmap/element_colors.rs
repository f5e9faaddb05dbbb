//! A lightmap in false colours, which shows how the bake grouped leaves into elements.

use glam::Vec3;

use super::compose::Canvas;
use super::layout::Layout;
use crate::Result;
use crate::radiosity::solve::Problem;
use crate::scene::{Lightmap, LightmapLayer};

/// A lightmap in which the leaves that share their element share a colour. Only one that has the atlases' own charts can
/// show them.
pub fn element_colors(problem: &Problem, layout: &Layout) -> Result<Option<Lightmap>> {
    let Problem { tiles, form_factors, .. } = *problem;
    let Some(cut) = layout.cut.as_ref().filter(|cut| !cut.are_refitted) else { return Ok(None) };
    let mut canvas = Canvas::new(layout.size(), 1);
    for index in tiles.indices() {
        let (atlas, elements) = (tiles.atlas(index)?, form_factors.elements(tiles, index)?);
        let mut image = vec![Vec3::ZERO; atlas.size.element_product() as usize];
        for (leaf, element) in atlas.patches.leaves().iter().zip(&elements.of_leaves) {
            let hash = element.wrapping_add(1).wrapping_mul(0x9e37_79b1);
            let color = [8, 16, 24].map(|shift| 0.1 + 0.7 * (f32::from((hash >> shift) as u8) / 255.0).powi(2));
            atlas.texels[leaf.texels()].iter().for_each(|texel| image[atlas.index(texel)] = color.into());
        }
        canvas.copy_charts(cut, index, &atlas, [&image[..]].into_iter());
    }
    let irradiance = canvas.images.remove(0);
    let indirect = LightmapLayer { direction: vec![Vec3::ZERO; irradiance.len()], irradiance };
    Ok(Some(Lightmap { size: layout.size(), indirect, ..Lightmap::default() }))
}
