//! Pictures of the last bake's inner workings.

use std::ops::ControlFlow;

use glam::{DVec2, UVec2, Vec3, Vec4};
use image::{Rgb, Rgb32FImage};

use super::atlas::side_of;
use super::baker::{Bake, Baker};
use super::direct::lamps::Lamps;
use super::form_factors::pixels::{PixelGrid, outward};
use super::form_factors::projector::{Projector, hemicube};
use super::preparation::solved_groups;
use super::progress::Monitor;
use super::shared::{Hemicube, SENDER_MASK, SLICE};
use super::solve::Problem;
use super::tiles::Tiles;
use crate::Result;
use crate::geometry::{Crossing, raster};
use crate::scene::Scene;
use crate::world::RADIUS;

const SHOWN_SIZE: u32 = 128;

impl Baker {
    /// The radiance in the hemicube of the surface that a ray meets, unfolded into a cross with the top in the middle.
    /// `scene` is the one last baked. Lamps that are traced apart show only the light that they reflect.
    pub(crate) fn unfolded_hemicube(
        &mut self,
        scene: &Scene,
        from: Vec3,
        direction: Vec3,
    ) -> Result<Option<Rgb32FImage>> {
        let Some(options) = self.last_options.clone() else { return Ok(None) };
        let mut go_on = |_| ControlFlow::Continue(());
        self.run(scene, &options, &mut Monitor::new(&mut go_on), |mut bake| {
            // All that these stages make is in the store already.
            bake.atlases(0)?;
            let Some(hemicube) = hemicube_where(&bake.tiles, from, direction)? else { return Ok(None) };
            let sent = bake.all_sent()?;
            let projector = Projector::new(bake.compute, &bake.tiles, &[])?;
            let items = projector.project(bake.compute, &[hemicube])?;
            Ok(Some(picture(&bake.compute.read(&items.pixels)?, &sent)))
        })
    }
}

impl Bake<'_, '_> {
    /// For each light group of the last bake, the radiance of each sender.
    fn all_sent(&mut self) -> Result<Vec<Vec<Vec4>>> {
        let lamps = Lamps::new(&self.tiles, &self.planned.object_keys);
        let form_factors = &self.form_factors(self.tiles.indices())?;
        let direct = &self.direct_light(&lamps, self.tiles.indices(), 1.0)?;
        let sent = |group| Problem { tiles: &self.tiles, form_factors, direct, colors: self.colors, group }.sent();
        solved_groups(&self.prepared.kept_groups(self.options)).into_iter().map(sent).collect()
    }
}

/// An upright one where a ray meets a lit side. It passes through the backs of one-sided faces, as the eye does.
fn hemicube_where(tiles: &Tiles, from: Vec3, direction: Vec3) -> Result<Option<Hemicube>> {
    let world = tiles.world;
    let from = world.to_unit(from);
    let is_back = |triangle: u32| world.face_normal(triangle).dot(direction) > 0.0;
    let mut nearest = None::<Crossing>;
    world.find(from, from + direction * (from.length() + RADIUS), |crossing| {
        let is_lit = !is_back(crossing.triangle) || world.material(crossing.triangle).double_sided;
        if is_lit && nearest.is_none_or(|nearest| crossing.t < nearest.t) {
            nearest = Some(*crossing);
        }
        false
    });
    let Some(Crossing { triangle, weights, .. }) = nearest else { return Ok(None) };
    let atlas = tiles.atlas(tiles.holding(triangle))?;
    let Some(face) = atlas.surfaces.face_at(triangle, weights) else { return Ok(None) };
    let in_face = raster::weights_at(atlas.surfaces.faces[face as usize].weights, weights);
    let sample = atlas.surfaces.sample(world, side_of(face, is_back(triangle)), in_face);
    let tangent = Vec3::Y.cross(sample.normal).try_normalize().unwrap_or(Vec3::X);
    Ok(Some(Hemicube { tangent, ..hemicube(&atlas, &sample, 0, SHOWN_SIZE) }))
}

/// `items` is the item buffer of a batch of one, which is padded to a slice.
fn picture(items: &[u32], sent: &[Vec<Vec4>]) -> Rgb32FImage {
    let mut picture = Rgb32FImage::new(2 * SHOWN_SIZE, 2 * SHOWN_SIZE);
    for ((face, corners), item) in PixelGrid::new(SHOWN_SIZE).pixels().zip(items.iter().step_by(SLICE as usize)) {
        let [one, other] = corners.map(|corner| unfolded(face, corner));
        let (low, high) = (one.min(other), one.max(other));
        let radiance: Vec4 = sent.iter().map(|of_group| of_group[(item & SENDER_MASK) as usize]).sum();
        for (x, y) in (low.y..high.y).flat_map(|y| (low.x..high.x).map(move |x| (x, y))) {
            picture.put_pixel(x, y, Rgb(radiance.truncate().into()));
        }
    }
    picture
}

/// Where a point of a face lies in the picture of the cross, as seen from the surface.
fn unfolded(face: u32, at: DVec2) -> UVec2 {
    let in_cross = outward(face).map_or(at, |outward| outward * (2.0 - at.y) + outward.perp() * at.x);
    ((2.0 - in_cross) * f64::from(SHOWN_SIZE) / 2.0).round().as_uvec2()
}
