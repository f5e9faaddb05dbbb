//! From the elements' light to that of each tile's texels; see shaders/radiosity/lightmap/fit.comp.

use std::sync::Arc;

use glam::{Vec2, Vec3, Vec4};
use rayon::prelude::*;

use crate::Result;
use crate::cache::{Digest, Key};
use crate::gpu::{Compute, Dispatch, Kernel, Table, kernel};
use crate::radiosity::atlas::Atlas;
use crate::radiosity::atlas::tables::{WaveTexels, upload_leaves};
use crate::radiosity::direct::Incident;
use crate::radiosity::direct::lamps::Purpose;
use crate::radiosity::final_gather::FinalLight;
use crate::radiosity::form_factors::neighbours::{Neighbours, Surroundings, offset_neighbour};
use crate::radiosity::progress::{Monitor, Step};
use crate::radiosity::shared::{FitPass, NEIGHBOURS};
use crate::radiosity::solve::Problem;
use crate::radiosity::store::{Record, stored};

pub const FIT: Kernel = kernel!(c"fit texels", "radiosity/lightmap/fit.comp");

/// With the atlas, the device's tables and the images.
pub const BYTES_A_TEXEL: u64 = 550;

stored! {
    /// One light group's light on a tile, in the layout of its atlas.
    pub struct TileImages {
        /// The images one after another: the indirect layer's irradiance and direction, and then those of the lamps'
        /// layer if the group has one. The [`Shades`](super::shades::Shades) are stored alike.
        pub pixels: Vec<Vec3>,
    }
}

impl Record for TileImages {
    const KIND: &str = "images";
}

impl TileImages {
    pub fn each(&self, atlas: &Atlas) -> impl Iterator<Item = &[Vec3]> + use<'_> {
        self.pixels.chunks(atlas.size.element_product() as usize)
    }
}

/// The least that a pixel of the image with this number may be. Irradiance and direction take turns.
pub fn least_value(image: usize) -> f32 {
    if image.is_multiple_of(2) { 0.0 } else { f32::MIN }
}

/// One light group's light on all tiles.
pub struct Fitted {
    /// Those of the tiles' [`TileImages`].
    pub keys: Vec<Key>,
    pub has_lamp_layer: bool,
    /// The fraction of the texels that was in the store.
    pub reused: f32,
}

impl Fitted {
    /// `final_keys` are those of the tiles' [`FinalLight`]. Without them, the solver's light is shown as it is.
    pub fn new(
        compute: &mut Compute,
        problem: &Problem,
        final_keys: Option<&[Key]>,
        surroundings: &[Surroundings],
        monitor: &mut Monitor,
    ) -> Result<Self> {
        let tiles = problem.tiles;
        let has_lamp_layer = problem.direct.lamps.has_punctual(problem.group);
        let fit = Fit { problem, final_keys, surroundings, has_lamp_layer };
        let keys: Vec<_> = tiles.indices().map(|index| fit.key(index)).collect::<Result<_>>()?;
        let missing: Vec<_> = tiles.indices().filter(|&index| !tiles.store.has::<TileImages>(&keys[index])).collect();
        for wave in tiles.waves(&missing, 0, BYTES_A_TEXEL) {
            monitor.check(Step::Lightmap)?;
            let atlases = tiles.begin(&wave)?;
            let values = fit.on_device(compute, &wave.tiles, &atlases)?;
            (&wave.tiles, &atlases, values).into_par_iter().try_for_each(|(&index, atlas, layers)| {
                tiles.store.put(&keys[index], TileImages { pixels: images(atlas, &layers) }).map(drop)
            })?;
        }
        Ok(Self { keys, has_lamp_layer, reused: 1.0 - tiles.share_of(missing) })
    }

    pub fn image_count(&self) -> usize {
        if self.has_lamp_layer { 4 } else { 2 }
    }
}

struct Fit<'a> {
    problem: &'a Problem<'a>,
    final_keys: Option<&'a [Key]>,
    surroundings: &'a [Surroundings],
    has_lamp_layer: bool,
}

/// For each texel of a tile, its irradiance and its direction in one layer.
type Layer = Vec<[Vec4; 2]>;

impl Fit<'_> {
    fn gathered(&self, index: usize) -> Result<Vec<Incident>> {
        let surroundings = &self.surroundings[index];
        let store = self.problem.tiles.store;
        match self.final_keys {
            Some(keys) => surroundings.values(|tile| store.get::<FinalLight>(&keys[tile]), |light| &light.gathered),
            None => surroundings.values(|tile| self.problem.light(tile), |light| &light.gathered),
        }
    }

    fn key(&self, index: usize) -> Result<Key> {
        let mut digest = Digest::new("images 1");
        digest.add(&[self.problem.tiles.settings.hemicubes.fit_sharpness()]);
        digest.add(&self.surroundings[index].key).add(&self.gathered(index)?);
        Ok(digest.add(&self.problem.direct.key(index, self.problem.group)).add(&[u8::from(self.has_lamp_layer)]).key())
    }

    /// The layers of each tile of a wave.
    fn on_device(&self, compute: &mut Compute, wave: &[usize], atlases: &[Arc<Atlas>]) -> Result<Vec<Vec<Layer>>> {
        let Problem { tiles, form_factors, .. } = *self.problem;
        let texels = WaveTexels::new(compute, atlases)?.table;
        let leaves = upload_leaves(compute, atlases)?;
        let [from_emitters, from_punctual] = self.upload_direct_light(compute, wave, texels.len())?;
        let neighbours = compute.table("neighbours", NEIGHBOURS as usize * leaves.len())?;
        let mut elements = Vec::new();
        let mut gathered = Vec::new();
        let mut first = 0;
        for &index in wave {
            let own = tiles.store.get::<Neighbours>(&self.surroundings[index].key)?;
            let in_wave = own.lists.iter().map(|&neighbour| offset_neighbour(neighbour, elements.len() as i32));
            compute.write(&neighbours, first, &Vec::from_iter(in_wave))?;
            first += own.lists.len();
            elements.extend(self.surroundings[index].elements(tiles, form_factors)?);
            gathered.extend(self.gathered(index)?);
        }
        let elements = compute.upload("elements", &elements)?;
        let gathered = compute.upload("gathered light", &gathered)?;

        let indirect = compute.table::<[Vec4; 2]>("indirect light", texels.len())?;
        let lamps = compute.table("lamps' light", from_punctual.len())?;
        let fit = Dispatch {
            kernel: FIT,
            constants: &[],
            inputs: &[&leaves, &elements, &neighbours, &gathered, &texels, &from_emitters, &from_punctual],
            outputs: &[&indirect, &lamps],
        };
        let sharpness = tiles.settings.hemicubes.fit_sharpness();
        let pass = FitPass { has_lamp_layer: self.has_lamp_layer.into(), sharpness, padding: Vec2::ZERO };
        compute.run(fit, &pass, leaves.len())?;

        let layers = [&indirect].into_iter().chain(self.has_lamp_layer.then_some(&lamps));
        let mut end = 0;
        let of_tile = |atlas: &Arc<Atlas>| {
            let range = end..end + atlas.texels.len();
            end = range.end;
            layers.clone().map(|layer| compute.read_range(layer, range.clone())).collect()
        };
        atlases.iter().map(of_tile).collect()
    }

    /// For each of the wave's texels, the emitters' light and the punctual lights'. The second is empty without any.
    fn upload_direct_light(
        &self,
        compute: &mut Compute,
        wave: &[usize],
        texels: usize,
    ) -> Result<[Table<Incident>; 2]> {
        let Problem { tiles, direct, group, .. } = *self.problem;
        let from_emitters = compute.zeros("light from emitters", texels)?;
        let from_punctual =
            compute.zeros("light from punctual lights", if self.has_lamp_layer { texels } else { 0 })?;
        let tables = [from_emitters, from_punctual];
        let mut first = 0;
        for &index in wave {
            let count = tiles.all[index].atlas.texels as usize;
            let mut sums = [Vec::new(), Vec::new()];
            direct.for_each_texel(tiles, index, group, |texel, light, lamp| {
                if lamp.purpose != Purpose::Whole {
                    return;
                }
                let sums = &mut sums[usize::from(lamp.is_drawn())];
                sums.resize(count, [Vec4::ZERO; 2]);
                sums[texel] = [sums[texel][0] + light[0], sums[texel][1] + light[1]];
            })?;
            tables.iter().zip(&sums).try_for_each(|(table, sums)| compute.write(table, first, sums))?;
            first += count;
        }
        Ok(tables)
    }
}

/// Lays each texel's irradiance and direction out in the atlas.
fn images(atlas: &Atlas, layers: &[Layer]) -> Vec<Vec3> {
    let area = atlas.size.element_product() as usize;
    let mut pixels = vec![Vec3::ZERO; 2 * layers.len() * area];
    pixels.par_chunks_mut(area).enumerate().for_each(|(number, image)| {
        for (texel, [irradiance, direction]) in atlas.texels.iter().zip(&layers[number / 2]) {
            let is_irradiance = number.is_multiple_of(2);
            image[atlas.index(texel)] =
                if is_irradiance { irradiance.truncate() * texel.film_transmittance() } else { direction.truncate() };
        }
        atlas.seams.mend(image, least_value(number));
    });
    pixels
}
