//! One lamp's light on every texel: an exact formula, times a visibility found with rays.
//!
//! A few rays a texel find where shadows have their edges. Only there are many more spent, and they are spread over
//! the texel too, which smooths a hard shadow's staircase.

use glam::{IVec2, Vec2, Vec3};
use rayon::prelude::*;

use super::source::{Beam, Lit, Reach};
use crate::geometry::blend;
use crate::radiosity::atlas::{Atlas, Texel};
use crate::radiosity::world::World;

#[derive(Clone, Copy)]
pub struct Rays {
    pub probes: u32,
    pub in_penumbra: u32,
    /// How far, in texels, a probe's news of a shadow's edge carries.
    pub alert: i32,
}

/// The visibility of a texel that the lamp does not face.
const UNLIT: f32 = -1.0;

pub struct Caster<'a> {
    pub world: &'a World<'a>,
    pub atlas: &'a Atlas,
    /// From [`Atlas::texel_numbers`].
    pub numbers: &'a [u32],
}

impl Caster<'_> {
    pub fn light<L: Reach>(&self, lamp: &L, rays: Rays) -> Vec<Lit> {
        let texels = &self.atlas.texels;
        let probe = |memo: &mut L::Memo, texel: &Texel| {
            let beam = lamp.unshadowed(
                self.atlas.surfaces.offset_origin(&texel.sample, self.world.ray_offset),
                texel.sample.normal,
                memo,
            );
            (beam, if beam.tint == Vec3::ZERO { UNLIT } else { self.visibility(lamp, memo, texel, rays.probes, false) })
        };
        let (beams, probed): (Vec<Beam>, Vec<f32>) = texels.par_iter().map_init(L::Memo::default, probe).unzip();

        let refine = |memo: &mut L::Memo, (texel, &visibility): (&Texel, &f32)| {
            let differs = |other: usize| probed[other] != visibility && probed[other] != UNLIT;
            if visibility == UNLIT || (visibility.fract() == 0.0 && !self.around(texel, rays.alert).any(differs)) {
                return visibility;
            }
            lamp.unshadowed(
                self.atlas.surfaces.offset_origin(&texel.sample, self.world.ray_offset),
                texel.sample.normal,
                memo,
            );
            self.visibility(lamp, memo, texel, rays.in_penumbra, true)
        };
        let visibilities: Vec<f32> =
            texels.par_iter().zip(&probed).with_max_len(256).map_init(L::Memo::default, refine).collect();

        // What is left of the sampling error is evened out, by no more than its own size, so that edges stay sharp.
        let noise = (rays.in_penumbra as f32).powf(-0.75);
        let lit = |number: usize| {
            let mut visibility = visibilities[number];
            if visibility > 0.0 && visibility < 1.0 {
                let (sum, count) = self
                    .around(&texels[number], 1)
                    .map(|other| visibilities[other])
                    .filter(|&other| other != UNLIT)
                    .fold((0.0, 0), |(sum, count), other| (sum + other, count + 1));
                visibility += if count == 9 { (sum / 9.0 - visibility).clamp(-noise, noise) } else { 0.0 };
            }
            (visibility > 0.0).then(|| Lit {
                texel: number as u32,
                tint: beams[number].tint * visibility,
                moments: beams[number].moments * visibility,
            })
        };
        (0..texels.len()).into_par_iter().filter_map(lit).collect()
    }

    /// The texels within `reach` of one. Gutters keep other charts out of a reach of two.
    fn around(&self, texel: &Texel, reach: i32) -> impl Iterator<Item = usize> {
        let (at, size) = (IVec2::from(texel.at.map(i32::from)), self.atlas.size.as_ivec2());
        let (low, high) = ((at - reach).max(IVec2::ZERO), (at + reach).min(size - 1));
        let rows = (low.y..=high.y)
            .map(move |y| &self.numbers[(y * size.x + low.x) as usize..=(y * size.x + high.x) as usize]);
        rows.flatten().filter(|&&number| number != u32::MAX).map(|&number| number as usize)
    }

    /// A rank-1 lattice over the lamp, shifted differently for each texel.
    fn visibility<L: Reach>(&self, lamp: &L, memo: &L::Memo, texel: &Texel, rays: u32, spread: bool) -> f32 {
        let (origin, [x, y]) = (self.ray_origin(texel), texel.at.map(f32::from));
        let shift = Vec2::new(x * 0.754_877_7 + y * 0.569_840_3, x * 0.414_213_6 + y * 0.732_050_8).fract();
        let footprint = spread.then(|| self.atlas.footprint(texel));
        let (mut seen, mut total) = (0.0, 0.0);
        let mut turning = shift.extend(0.5).extend(0.5);
        for ray in 0..rays {
            turning += glam::Vec4::new(0.0, 0.618_034, 0.754_877_7, 0.569_840_3);
            turning -= turning.as_ivec4().as_vec4();
            let from = origin
                + footprint.as_ref().map_or(Vec3::ZERO, |footprint| footprint.offset(Vec2::new(turning.z, turning.w)));
            let (target, weight) = lamp.sample(
                origin,
                texel.sample.normal,
                memo,
                Vec2::new((ray as f32 + shift.x) / rays as f32, turning.y),
            );
            if weight > 0.0 {
                seen += weight * self.world.transmittance(from, target);
                total += weight;
            }
        }
        if total > 0.0 { seen / total } else { 0.0 }
    }

    /// Flat facets would shadow each other where their smooth normals still face the lamp, so the origin rises to the
    /// curved surface that those normals imply (Hanika).
    fn ray_origin(&self, texel: &Texel) -> Vec3 {
        let (surfaces, sample) = (&self.atlas.surfaces, &texel.sample);
        let offset_origin = surfaces.offset_origin(sample, self.world.ray_offset);
        let (source, weights) = surfaces.in_source(sample.side, sample.weights);
        let (corners, normals) = (self.world.triangles[source as usize], self.world.vertex_normals(source));
        if normals[0] == normals[1] && normals[1] == normals[2] {
            return offset_origin;
        }
        let sign = if sample.side.is_multiple_of(2) { 1.0 } else { -1.0 };
        let sag = blend(
            [0, 1, 2].map(|corner| (sign * normals[corner].dot(corners[corner] - sample.position)).max(0.0)),
            weights,
        );
        let raised = offset_origin + surfaces.normal(sample.side) * sag.min(2.0 * surfaces.texel(sample.side));
        if self.world.wall_between(offset_origin, raised).is_some() { offset_origin } else { raised }
    }
}
