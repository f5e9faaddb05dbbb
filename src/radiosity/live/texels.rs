//! Gives each sample its texels, with the light that the bake left there.

use glam::{UVec2, Vec2, Vec3, Vec4};
use rayon::prelude::*;

use super::numbering::{Numbering, Place};
use crate::Result;
use crate::output::shared_exponent;
use crate::radiosity::atlas::Texel as AtlasTexel;
use crate::radiosity::lightmap::layout::Layout;
use crate::radiosity::solve::Problem;
use crate::scene::Lightmap;
use crate::scene::live::LiveSystem;
use crate::scene::live::shared::{LONGEST_DIRECTION, Sample, TEXEL_REACH, Texel};

/// The system has its samples already.
pub fn add(
    system: &mut LiveSystem,
    problem: &Problem,
    numbering: &Numbering,
    layout: &Layout,
    lightmap: &Lightmap,
) -> Result<()> {
    let Some(cut) = &layout.cut else { return Ok(()) };
    let emitted = emitted_light(problem, numbering)?;
    let texels_of = |(&Place { tile, index }, sample): (&Place, &Sample)| {
        let atlas = &numbering.atlases[tile];
        let patch = &atlas.patches.all[index];
        let bitangent = patch.sample.normal.cross(sample.tangent);
        let in_plane = |vector: Vec3| Vec2::new(vector.dot(sample.tangent), vector.dot(bitangent));
        let describe = |index: usize| {
            let texel: &AtlasTexel = &atlas.texels[index];
            let chart = atlas.chart_of_side[texel.sample.side as usize] as usize;
            let pixel =
                UVec2::from(texel.at.map(u32::from)) - atlas.charts[chart].corner + cut.of_tile(tile)[chart].corner;
            let in_lightmap = (pixel.y * lightmap.size.x + pixel.x) as usize;
            let total = lightmap.indirect.irradiance[in_lightmap];
            let emitted =
                emitted[tile].get(index).map_or(Vec3::ZERO, |own| (own * texel.film_transmittance()).min(total));
            let offset = in_plane(texel.sample.position - patch.sample.position) / (TEXEL_REACH * sample.texel_width);
            let described = Texel {
                pixel: pixel.x | pixel.y << 16,
                place: signed_bytes(Vec4::from((offset, in_plane(texel.sample.normal)))),
                bounced: shared_exponent((total - emitted) / system.scale),
                direction: signed_bytes(lightmap.indirect.direction[in_lightmap].extend(0.0) / LONGEST_DIRECTION),
            };
            (described, shared_exponent(emitted / system.scale))
        };
        Vec::from_iter(patch.texels().map(describe))
    };
    let by_sample: Vec<_> = numbering.samples.par_iter().zip(&system.samples).map(texels_of).collect();
    let has_emitters = emitted.iter().any(|of_tile| !of_tile.is_empty());
    for (sample, own) in system.samples.iter_mut().zip(by_sample) {
        sample.texels = UVec2::new(0, own.len() as u32) + system.texels.len() as u32;
        system.texels.extend(own.iter().map(|(texel, _)| texel));
        system.emitted.extend(own.iter().filter(|_| has_emitters).map(|(_, emitted)| emitted));
    }
    Ok(())
}

/// For each tile, the direct light that is in its texels' indirect layer. A tile that has none has no values.
fn emitted_light(Problem { tiles, direct, .. }: &Problem, numbering: &Numbering) -> Result<Vec<Vec<Vec3>>> {
    let of_tile = |tile: usize| {
        let mut emitted = Vec::new();
        direct.for_each_texel(tiles, tile, None, |texel, light, lamp| {
            if !lamp.is_drawn() {
                emitted.resize(numbering.atlases[tile].texels.len(), Vec3::ZERO);
                emitted[texel] += light[0].truncate();
            }
        })?;
        Ok(emitted)
    };
    tiles.indices().map(of_tile).collect()
}

/// As `unpackSnorm4x8` reads them.
fn signed_bytes(values: Vec4) -> u32 {
    bytemuck::cast((values.clamp(Vec4::NEG_ONE, Vec4::ONE) * 127.0).round().as_i8vec4().to_array())
}
