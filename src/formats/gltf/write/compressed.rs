//! The light of a compressed file, as images.

use std::f32::consts::PI;

use glam::{UVec2, Vec3};
use image::codecs::jpeg::JpegEncoder;
use rayon::prelude::*;

use super::glb::Written;
use crate::formats::gltf::baked::{LightmapExtras, ProbeStorage};
use crate::formats::gltf::ktx::{self, Ktx};
use crate::formats::gltf::light_images::{LightImage, compressed_direction, compressed_irradiance};
use crate::formats::gltf::probe_table;
use crate::output::srgb_from_linear;
use crate::scene::probes::Probes;
use crate::scene::{Environment, Lightmap, LightmapLayer};

/// Half floats hold twice this, and 29 octaves below it.
pub const BRIGHTEST: f32 = 32768.0;
/// The width of the image that holds the probes' table.
const TABLE_WIDTH: usize = 16384;
/// The fallback is white where the light is brighter than on this fraction of the texels.
const FALLBACK_UNCLIPPED: f32 = 0.99;
const FALLBACK_QUALITY: u8 = 70;

type Images = Vec<(LightImage, Vec<u8>)>;

/// What irradiance is divided by. Engines want it over π, so that is taken if it fits.
fn scale(lightmap: &Lightmap) -> f32 {
    let layers =
        lightmap.layers().map(|layer| layer.irradiance.iter().map(|texel| texel.max_element()).fold(0.0, f32::max));
    let peak: f32 = layers.sum();
    if (0.25..BRIGHTEST).contains(&(peak / PI)) { PI } else { (peak / BRIGHTEST).max(1e-20) }
}

/// Each group gets one layer, since an engine has no use for the baked lamps' light apart.
pub fn add_lightmap(images: &mut Images, lightmap: &Lightmap, described: LightmapExtras) -> Written<LightmapExtras> {
    let scale = scale(lightmap);
    let merged_lamps = lightmap.lamps.is_some() && !described.live_lamps;
    for (group, (indirect, lamps)) in lightmap.by_group().into_iter().enumerate() {
        let layer = &*indirect.with(lamps.filter(|_| merged_lamps));
        let of_page = |page: u32| {
            let (irradiance, direction) = rayon::join(
                || compressed_irradiance(lightmap, layer, page, scale).small_file(),
                || compressed_direction(lightmap, layer, page).small_file(),
            );
            Ok([
                (LightImage::Irradiance { group, page }, irradiance?),
                (LightImage::Direction { group, page }, direction?),
            ])
        };
        let pages: Vec<_> = (0..lightmap.pages().count).into_par_iter().map(of_page).collect::<Written<_>>()?;
        images.extend(pages.into_flattened());
    }
    Ok(LightmapExtras { compressed: true, merged_lamps, scale, ..described })
}

pub fn add_probes(images: &mut Images, probes: &Probes) -> Written<ProbeStorage> {
    let mut table = probe_table::pack(probes);
    let width = table.len().min(TABLE_WIDTH);
    table.resize(table.len().next_multiple_of(width), 0);
    let size = UVec2::new(width as u32, (table.len() / width) as u32);
    images.push((LightImage::Probes, Ktx::bytes(size, 1, table).small_file()?));
    Ok(ProbeStorage::Table { count: probes.places.len() })
}

/// Returns the factor on the image. It is not made of blocks, which would change a sun's strength.
pub fn add_environment(images: &mut Images, environment: &Environment) -> Written<f32> {
    let map = &environment.map.whole;
    let peak = map.texels.iter().map(|texel| texel.max_element()).fold(1e-20, f32::max);
    let scale = (peak / ktx::BRIGHTEST).log2().ceil().exp2();
    let texels: Vec<_> = map.texels.iter().map(|texel| texel / scale).collect();
    images.push((LightImage::Environment, Ktx::shared_exponents(map.size, &texels).small_file()?));
    Ok(scale)
}

/// All of the light as an ordinary picture for each page. Also returns the irradiance that white stands for.
pub fn fallback_pages(lightmap: &Lightmap, has_lamps: bool) -> Written<(Vec<Vec<u8>>, f32)> {
    let LightmapLayer { irradiance, .. } = &*lightmap.indirect.with(lightmap.lamps.as_ref().filter(|_| has_lamps));
    let mut lit: Vec<_> = irradiance.iter().map(|texel| texel.max_element()).filter(|&value| value > 0.0).collect();
    lit.push(1e-20);
    let place = (FALLBACK_UNCLIPPED * lit.len() as f32) as usize;
    let white = *lit.select_nth_unstable_by(place, f32::total_cmp).1;

    let pages = lightmap.pages();
    let bytes =
        |texel: &Vec3| texel.to_array().map(|value| (255.0 * srgb_from_linear((value / white).min(1.0)) + 0.5) as u8);
    let of_page = |page: u32| {
        let pixels: Vec<_> = pages.rows_of(page).flat_map(|row| &irradiance[row]).flat_map(bytes).collect();
        let mut file = Vec::new();
        let mut encoder = JpegEncoder::new_with_quality(&mut file, FALLBACK_QUALITY);
        let encoded = encoder.encode(&pixels, pages.size.x, pages.size.y, image::ExtendedColorType::Rgb8);
        encoded.map(|()| file).map_err(|error| error.to_string())
    };
    Ok(((0..pages.count).into_par_iter().map(of_page).collect::<Written<_>>()?, white))
}
