//! Pictures of the last bake's inner workings.

use glam::{IVec2, Vec3};
use image::{Rgb, Rgb32FImage};

use super::Baker;
use super::atlas::side_of;
use super::form_factors::hemicube::{Projector, hemicube};
use super::shared::{Hemicube, SENDER_MASK, TOP_QUARTERS};
use super::world::World;
use crate::Result;
use crate::geometry::raster;
use crate::scene::{Lightmap, LightmapLayer, Scene};

const SHOWN_RESOLUTION: u32 = 128;

impl Baker {
    /// A lightmap in which the leaves that share their nearest element share a colour.
    pub(crate) fn element_colors(&self) -> Option<Lightmap> {
        let (atlas, form_factors) = self.cache.last()?;
        let mut irradiance = vec![Vec3::ZERO; atlas.size.element_product() as usize];
        for (index, leaf) in atlas.patches.leaves().iter().enumerate() {
            let hash = form_factors.stencils.nearest_element(index).wrapping_add(1).wrapping_mul(0x9e37_79b1);
            let color =
                Vec3::from([8, 16, 24].map(|shift| 0.1 + 0.7 * (f32::from((hash >> shift) as u8) / 255.0).powi(2)));
            atlas.texels[leaf.texels()].iter().for_each(|texel| irradiance[atlas.index(texel)] = color);
        }
        let indirect = LightmapLayer { direction: vec![Vec3::ZERO; irradiance.len()], irradiance };
        Some(Lightmap { size: atlas.size, indirect, lamps: None })
    }

    /// The radiance in the hemicube of the surface that a ray meets, unfolded into a cross with the top in the middle.
    /// `scene` is the one last baked. Lamps that are traced apart show only the light that they reflect.
    pub(crate) fn unfolded_hemicube(
        &mut self,
        scene: &Scene,
        from: Vec3,
        direction: Vec3,
    ) -> Result<Option<Rgb32FImage>> {
        let (Some((atlas, _)), Some(sent)) = (self.cache.last(), &self.sent) else { return Ok(None) };
        let world = World::new(scene);
        let (from, mut nearest) = (world.to_unit(from), None::<(f32, _)>);
        // The ray passes through the backs of one-sided faces, as the eye does.
        world.tracer().find(from, from + direction * (from.length() + 1.0), |crossing| {
            let back = world.face_normal(crossing.triangle).dot(direction) > 0.0;
            let face = atlas
                .surfaces
                .face_at(crossing.triangle, crossing.weights)
                .filter(|&face| atlas.chart(side_of(face, back)).is_some());
            if let Some(face) = face.filter(|_| nearest.is_none_or(|nearest| crossing.t < nearest.0)) {
                let weights = raster::weights_at(atlas.surfaces.faces[face as usize].weights, crossing.weights);
                nearest = Some((crossing.t, atlas.surfaces.sample(&world, side_of(face, back), weights)));
            }
            false
        });
        let Some((_, sample)) = nearest else { return Ok(None) };
        let tangent = Vec3::Y.cross(sample.normal).try_normalize().unwrap_or(Vec3::X);
        let upright = Hemicube { tangent, ..hemicube(&world, atlas, &sample, 0) };

        let (compute, side) = (&mut self.compute, SHOWN_RESOLUTION / 2);
        let projector = Projector::new(compute, &world, atlas, SHOWN_RESOLUTION, 1)?;
        projector.project(compute, &[upright], SHOWN_RESOLUTION)?;
        let (items, sent) = (compute.read(&projector.items)?.concat(), compute.read(sent)?);
        let mut picture = Rgb32FImage::new(4 * side, 4 * side);
        // A batch of one has its blocks in the order of its pixels.
        for (index, item) in (0..).zip(items) {
            let at = unfolded(index / (side * side), index % (side * side), side as i32);
            picture.put_pixel(at.x as u32, at.y as u32, Rgb(sent[(item & SENDER_MASK) as usize].truncate().into()));
        }
        Ok(Some(picture))
    }
}

/// Where a pixel of shaders/radiosity/hemicube.glsl's order lies in the cross, as seen from the surface.
fn unfolded(quarter: u32, morton: u32, side: i32) -> IVec2 {
    let [a, b] =
        [0, 1].map(|odd| 2 * (0..16).map(|bit| (morton >> (2 * bit + odd) & 1) << bit).sum::<u32>() as i32 + 1);
    let across = if quarter.is_multiple_of(2) { a } else { -a };
    // In half pixels from the middle of the top.
    let at = if quarter < TOP_QUARTERS {
        IVec2::new(across, if quarter < 2 { b } else { -b })
    } else {
        let outward = if quarter & 2 == 0 { IVec2::X } else { IVec2::Y } * if quarter < 8 { 1 } else { -1 };
        outward * (4 * side - b) + outward.perp() * across
    };
    (4 * side - at) / 2
}
