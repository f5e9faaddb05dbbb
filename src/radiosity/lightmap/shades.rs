//! The lightmap's images that hold no light, only what hides it: the shadow mask, and ambient occlusion.
//!
//! They pass through the same resampling as the light, so they are laid out as two more of its images. Those have six
//! values a texel: the mask's four channels, the occlusion, and one to spare.

use std::sync::Arc;

use bytemuck::Zeroable;
use glam::{IVec2, Vec3};
use rayon::prelude::*;

use super::fit::{BYTES_A_TEXEL, TileImages};
use crate::Result;
use crate::cache::{Digest, Key};
use crate::gpu::{Compute, Dispatch, kernel};
use crate::radiosity::atlas::tables::WaveTexels;
use crate::radiosity::atlas::{Atlas, NO_CHART};
use crate::radiosity::direct::DirectLight;
use crate::radiosity::direct::lamps::{Lamps, Purpose};
use crate::radiosity::progress::{Monitor, Step};
use crate::radiosity::shared::OcclusionPass;
use crate::radiosity::tiles::Tiles;
use crate::scene::{LUMINANCE, Lightmap, MASK_CHANNELS};

/// The place of the occlusion among a texel's values.
const OCCLUSION: usize = MASK_CHANNELS as usize;
/// This keeps each invocation and each submission short.
const RAYS_PER_PASS: u32 = 8;

pub struct Shades {
    /// Those of the tiles' [`TileImages`].
    pub keys: Vec<Key>,
    /// The fraction of the texels that was in the store.
    pub reused: f32,
    has_masks: bool,
    has_occlusion: bool,
}

impl Shades {
    pub const IMAGES: usize = 2;

    pub fn are_wanted(lamps: &Lamps, occlusion_distance: Option<f32>) -> bool {
        lamps.has_masks() || occlusion_distance.is_some()
    }

    /// `object_keys` cover all that can occlude.
    pub fn new(
        compute: &mut Compute,
        tiles: &Tiles,
        direct: &DirectLight,
        object_keys: &[Key],
        occlusion_distance: Option<f32>,
        monitor: &mut Monitor,
    ) -> Result<Option<Self>> {
        if !Self::are_wanted(direct.lamps, occlusion_distance) {
            return Ok(None);
        }
        let occluders =
            occlusion_distance.map(|distance| Digest::new("occluders").add(object_keys).add(&[distance]).key());
        let key = |index: usize| {
            let mut digest = Digest::new("shades 1");
            digest.add(&tiles.all[index].atlas.fingerprint).add(&[tiles.settings.shadow_rays]);
            // Occlusion alone does not depend on the lamps.
            let lamps = direct.lamps.has_masks().then(|| direct.key(index, None));
            digest.add(lamps.as_slice()).add(occluders.as_slice()).key()
        };
        let keys: Vec<_> = tiles.indices().map(key).collect();
        let missing: Vec<_> = tiles.indices().filter(|&index| !tiles.store.has::<TileImages>(&keys[index])).collect();
        for wave in tiles.waves(&missing, 0, BYTES_A_TEXEL) {
            monitor.check(Step::DirectLight)?;
            let atlases = tiles.begin(&wave)?;
            let openness = occlusion_distance.map(|distance| trace_openness(compute, tiles, &atlases, distance));
            let openness = openness.transpose()?.unwrap_or_else(|| vec![Vec::new(); atlases.len()]);
            (&wave.tiles, &atlases, openness).into_par_iter().try_for_each(|(&index, atlas, openness)| {
                tiles.store.put(&keys[index], images(tiles, index, atlas, direct, &openness)?).map(drop)
            })?;
        }
        let reused = 1.0 - tiles.share_of(missing);
        Ok(Some(Self {
            keys,
            reused,
            has_masks: direct.lamps.has_masks(),
            has_occlusion: occlusion_distance.is_some(),
        }))
    }

    /// Makes a tile's pixels count as much brighter where a mixed light gets to them. Where a wall parts a texel, the side
    /// that lacks such a light is then the darker, and the light does not leak.
    pub fn add_mixed_lights(own: &TileImages, brightness: &mut [f32]) {
        /// A lamp's direct light is usually a few times its bounces.
        const GAIN: f32 = 4.0;
        let (first_three, others) = own.pixels.split_at(brightness.len());
        for ((brightness, first_three), others) in brightness.iter_mut().zip(first_three).zip(others) {
            *brightness *= 1.0 + GAIN * (first_three.element_sum() + others.x);
        }
    }

    /// Gives a lightmap those of them that were wanted, from their two finished images.
    pub fn add_to(&self, lightmap: &mut Lightmap, images: [Vec<Vec3>; Self::IMAGES]) {
        let byte = |texel: usize, value: usize| (255.0 * images[value / 3][texel][value % 3] + 0.5) as u8;
        let texels = 0..images[0].len();
        if self.has_masks {
            lightmap.shadow_mask =
                texels.clone().map(|texel| std::array::from_fn(|value| byte(texel, value))).collect();
        }
        if self.has_occlusion {
            lightmap.occlusion = texels.map(|texel| byte(texel, OCCLUSION)).collect();
        }
    }
}

/// `openness` is empty, or has a value for each of the atlas's texels.
fn images(tiles: &Tiles, index: usize, atlas: &Atlas, direct: &DirectLight, openness: &[f32]) -> Result<TileImages> {
    let area = atlas.size.element_product() as usize;
    let mut pixels = vec![Vec3::ZERO; Shades::IMAGES * area];
    let mut add = |texel: usize, value: usize, amount: f32| {
        pixels[value / 3 * area + atlas.index(&atlas.texels[texel])][value % 3] += amount;
    };
    for (key, lit) in direct.on_tile(tiles, index)?.by_lamp() {
        let Purpose::Mask(channel) = direct.lamps.by_key[key].purpose else { continue };
        for lit in lit {
            let passed = lit.irradiance * atlas.texels[lit.texel as usize].film_transmittance();
            add(lit.texel as usize, channel.into(), passed.dot(LUMINANCE));
        }
    }
    blurred(atlas, openness).into_iter().enumerate().for_each(|(texel, open)| add(texel, OCCLUSION, open));
    pixels.chunks_mut(area).for_each(|image| atlas.seams.mend(image, 0.0));
    Ok(TileImages { pixels })
}

/// For each texel of each atlas, the fraction of its rays that meet nothing within the `distance`.
fn trace_openness(
    compute: &mut Compute,
    tiles: &Tiles,
    atlases: &[Arc<Atlas>],
    distance: f32,
) -> Result<Vec<Vec<f32>>> {
    let occluders = tiles.occluders(compute)?;
    let WaveTexels { table: texels, image_size } = WaveTexels::new(compute, atlases)?;
    let sums = compute.zeros::<f32>("open rays", texels.len())?;
    let dispatch = Dispatch {
        kernel: kernel!(c"ambient occlusion", "radiosity/lightmap/occlusion.comp"),
        constants: &occluders.constants(&[]),
        inputs: &occluders.inputs(&[&texels]),
        outputs: &[&sums],
    };
    // The blur gives each texel the rays of nine, so it has three times those of a penumbra.
    let all_rays = tiles.settings.shadow_rays / 3;
    // Nothing in the world's space is further off than 2.
    let reach = (distance / tiles.world.diagonal).min(2.0);
    for first_ray in (0..all_rays).step_by(RAYS_PER_PASS as usize) {
        let rays = RAYS_PER_PASS.min(all_rays - first_ray);
        let pass = OcclusionPass { reach, first_ray, rays, all_rays, image_width: image_size.x, ..Zeroable::zeroed() };
        compute.run_steps(dispatch, &pass, texels.len(), rays)?;
    }
    let mut sums = compute.read(&sums)?.into_iter();
    Ok(atlases.iter().map(|atlas| sums.by_ref().take(atlas.texels.len()).collect()).collect())
}

/// The mean of each texel's value and those of its eight neighbours in its chart, each of which cast other rays.
fn blurred(atlas: &Atlas, values: &[f32]) -> Vec<f32> {
    let chart_of = |texel: usize| atlas.chart_of_side[atlas.texels[texel].sample.side as usize];
    let mut image = vec![(NO_CHART, 0.0); atlas.size.element_product() as usize];
    values
        .iter()
        .enumerate()
        .for_each(|(texel, &value)| image[atlas.index(&atlas.texels[texel])] = (chart_of(texel), value));
    let size = atlas.size.as_ivec2();
    let mean = |texel: usize| {
        let middle = IVec2::from(atlas.texels[texel].at.map(i32::from));
        let around = (0..9).map(|step| middle + IVec2::new(step % 3, step / 3) - 1);
        let inside = around.filter(|at| at.min_element() >= 0 && at.cmplt(size).all());
        let own =
            inside.map(|at| image[(at.y * size.x + at.x) as usize]).filter(|&(chart, _)| chart == chart_of(texel));
        let (sum, count) = own.fold((0.0, 0.0), |(sum, count), (_, value)| (sum + value, count + 1.0));
        sum / count
    };
    (0..values.len()).map(mean).collect()
}
