//! The final gather: draws a finer hemicube for each element whose light is too noisy, once that light is known.
//!
//! Form factors are drawn before any lamp is lit, so they cannot know of a sunlit strip that fills three pixels and
//! lights a whole arcade. The solve does not mind, since it averages over thousands of elements. But the lightmap shows
//! each element's own light, and so gets blotches.
//!
//! The finer hemicubes are summed once, against what the patches send, and are not kept. So the matrix stays free of
//! the lamps, and a scene that is lit anew gets the same hemicubes as a fresh bake.

mod gatherer;
mod noise;

use glam::Vec4;

use super::direct::Incident;
use super::form_factors::FormFactors;
use super::progress::{Monitor, Step};
use super::solve::Problem;
use super::store::{Record, stored};
use super::tiles::Tiles;
use crate::Result;
use crate::cache::{Digest, Key};
use crate::gpu::Compute;
use gatherer::{Gatherer, LightsByGroup};
use noise::{NoiseOracle, Noisy};

/// What a wave takes beside the device's tables: its atlases, its elements and their light.
const BYTES_A_TEXEL: u64 = 200;
/// Of the progress that is reported for the lightmap. The fit has the rest.
const SHARE_OF_THE_STEP: f32 = 0.9;

stored! {
    /// One light group's light on a tile's elements, as the lightmap is to show it.
    pub struct FinalLight {
        pub gathered: Vec<Incident>,
    }
}

impl Record for FinalLight {
    const KIND: &str = "final-light";
}

pub struct FinalGather {
    /// For each light group, those of the tiles' [`FinalLight`].
    pub keys: Vec<Vec<Key>>,
    /// The hemicubes that this bake drew.
    pub hemicubes: usize,
}

impl FinalGather {
    /// There is one solved problem for each light group. They all share the hemicubes.
    ///
    /// `None` if all noise is tolerated, as in a draft.
    pub fn new(compute: &mut Compute, problems: &[Problem], monitor: &mut Monitor) -> Result<Option<Self>> {
        let tiles = problems[0].tiles;
        if !tiles.settings.has_final_gather() {
            return Ok(None);
        }
        let mut gather = Self { keys: keys_of(problems)?, hemicubes: 0 };
        let is_missing = |&index: &usize| !gather.keys.iter().all(|keys| tiles.store.has::<FinalLight>(&keys[index]));
        let missing: Vec<_> = tiles.indices().filter(is_missing).collect();
        if missing.is_empty() {
            return Ok(Some(gather));
        }

        let oracle = NoiseOracle::new(problems)?;
        let mut gatherer = Gatherer::new(problems);
        let mut tiles_done = 0;
        for wave in tiles.waves(&missing, Self::fixed_bytes(tiles, problems.len()), BYTES_A_TEXEL) {
            let noisy = oracle.noisy_in_wave(&wave, monitor)?;
            let hemicubes: Vec<_> = noisy.iter().map(|tile| &tile.hemicubes[..]).collect();
            let report = |done: f32| {
                let tiles_done = tiles_done as f32 + done * wave.tiles.len() as f32;
                monitor.report(Step::Lightmap, SHARE_OF_THE_STEP * tiles_done / missing.len() as f32)
            };
            let lights = gatherer.sum(compute, &hemicubes, report)?;
            for ((&index, noisy), lights) in wave.tiles.iter().zip(&noisy).zip(lights) {
                gather.store(problems, index, noisy, lights)?;
                gather.hemicubes += noisy.hemicubes.len();
            }
            tiles_done += wave.tiles.len();
        }
        tiles.drop_occluders();
        Ok(Some(gather))
    }

    /// The least memory that the stage can work in.
    pub fn least_bytes(tiles: &Tiles, groups: usize) -> u64 {
        if tiles.settings.has_final_gather() {
            Self::fixed_bytes(tiles, groups) + tiles.largest() * BYTES_A_TEXEL
        } else {
            0
        }
    }

    /// What form factors take, with one tile's rows; each sender's luminance on the host; and its radiance in each group
    /// on the device.
    fn fixed_bytes(tiles: &Tiles, groups: usize) -> u64 {
        let of_a_sender = size_of::<f32>() + groups * size_of::<Vec4>();
        FormFactors::least_bytes(tiles) + (of_a_sender * tiles.sender_count()) as u64
    }

    /// Stores the solver's light on a tile, with each group's new `lights` in place of that of the `noisy` elements.
    fn store(&self, problems: &[Problem], index: usize, noisy: &Noisy, lights: LightsByGroup) -> Result<()> {
        for ((problem, keys), lights) in problems.iter().zip(&self.keys).zip(lights) {
            let mut gathered = problem.light(index)?.gathered.clone();
            for (&element, light) in noisy.elements.iter().zip(lights) {
                gathered[element as usize] = light;
            }
            problem.tiles.store.put(&keys[index], FinalLight { gathered })?;
        }
        Ok(())
    }
}

/// A tile's result stands for as long as the solver's light on it does. The solver keeps its old light when a change
/// is too small to see.
fn keys_of(problems: &[Problem]) -> Result<Vec<Vec<Key>>> {
    let Problem { tiles, form_factors, .. } = problems[0];
    let mut keys = vec![Vec::new(); problems.len()];
    for index in tiles.indices() {
        let mut digest = Digest::new("final light 1");
        digest.add(&form_factors.labels[index].elements).add(&[tiles.settings.hemicubes.tolerated_noise]);
        for problem in problems {
            digest.add(&problem.light(index)?.gathered).add(&problem.direct.key(index, problem.group));
        }
        let of_tile = digest.key();
        for (group, keys) in keys.iter_mut().enumerate() {
            keys.push(Digest::new("group").add(&of_tile).add(&[group as u32]).key());
        }
    }
    Ok(keys)
}
