//! The first stage: gives every tile its atlas.

use rayon::prelude::*;

use super::Atlas;
use super::patches::Patch;
use super::summary::{AtlasSummary, VIEWPOINTS};
use crate::geometry::sampling::r2;
use crate::radiosity::progress::{Monitor, Step};
use crate::radiosity::shared::{SENDER_BLOCK, SENDER_MASK};
use crate::radiosity::tiles::Tiles;
use crate::{Error, Result};

/// What laying out a tile takes at most, for each triangle and for each of the plan's texels.
const BYTES_A_TRIANGLE: u64 = 900;
const BYTES_A_TEXEL: f32 = 300.0;

impl AtlasSummary {
    fn of(atlas: &Atlas) -> Self {
        let surfaces = &atlas.surfaces;
        let exposed = || atlas.patches.leaves().iter().filter(|leaf| !atlas.is_unseen(leaf));
        let texels = |leaf: &Patch| f64::from(leaf.area / surfaces.texel(leaf.sample.side).powi(2));
        let exposed_texels: f64 = exposed().map(texels).sum();
        let step = exposed_texels / VIEWPOINTS as f64;
        let mut passed = 0.0;
        let mut viewpoints = Vec::new();
        for leaf in exposed() {
            passed += texels(leaf);
            if passed > (viewpoints.len() as f64 + f64::from(r2(viewpoints.len() as u32).x)) * step {
                viewpoints.push((surfaces.origin(&leaf.sample), surfaces.normal(leaf.sample.side)));
            }
        }
        Self {
            fingerprint: atlas.fingerprint,
            size: atlas.size,
            charts: atlas.charts.len() as u32,
            splits: atlas.lookup.splits.len() as u32,
            texels: atlas.texels.len() as u32,
            leaves: atlas.patches.leaves().len() as u32,
            patches: atlas.patches.all.len() as u32,
            finest_texel: surfaces.finest_texel(),
            exposed_texels,
            viewpoints,
        }
    }
}

impl Tiles<'_> {
    /// Starts with the tile `first`. Shards that run at once start at different ones, and so find most of the others
    /// done. Returns the fraction that was reused.
    pub fn lay_out(&mut self, first: usize, monitor: &mut Monitor) -> Result<f32> {
        let order: Vec<_> = (first..self.all.len()).chain(0..first).collect();
        let bytes_a_tile = self.bytes_to_lay_out_a_tile();
        let affordable = (self.memory.room(self.store) / 2 / bytes_a_tile) as usize;
        let at_once = affordable.clamp(1, 4 * rayon::current_num_threads());
        let mut reused = Vec::new();
        for (number, some) in order.chunks(at_once).enumerate() {
            monitor.report(Step::Atlas, (number * at_once) as f32 / order.len() as f32)?;
            self.memory.reserve(self.store, some.len() as u64 * bytes_a_tile)?;
            let found: Vec<_> = some.par_iter().map(|&index| self.find_atlas(index)).collect::<Result<_>>()?;
            if found.iter().any(Option::is_none) {
                self.world.prepare_rays();
            }
            reused.extend(some.iter().zip(&found).filter(|(_, found)| found.is_some()).map(|(&index, _)| index));
            let complete = |(&index, found): (&usize, Option<_>)| found.map_or_else(|| self.make_atlas(index), Ok);
            let summaries: Vec<_> = some.par_iter().zip(found).map(complete).collect::<Result<_>>()?;
            some.iter().zip(summaries).for_each(|(&index, summary)| self.all[index].atlas = summary);
        }
        self.number_senders()?;
        Ok(self.share_of(reused))
    }

    pub fn lacks_an_atlas(&self) -> bool {
        self.all.iter().any(|tile| !self.store.has::<Atlas>(&tile.key))
    }

    /// For the tile that takes most.
    pub fn bytes_to_lay_out_a_tile(&self) -> u64 {
        let most_triangles = self.all.iter().map(|tile| tile.triangle_count()).max().unwrap_or(0) as u64;
        // The plan gives all tiles about the same number of texels.
        let texels = 2.0 * self.plan.scale.texel_count / self.all.len() as f32;
        1 + most_triangles * BYTES_A_TRIANGLE + (texels * BYTES_A_TEXEL) as u64
    }

    fn find_atlas(&self, index: usize) -> Result<Option<AtlasSummary>> {
        let Some(atlas) = self.store.find(&self.all[index].key)? else { return Ok(None) };
        Ok(Some(AtlasSummary::of(&*self.with_current_numbers(index, atlas)?)))
    }

    fn make_atlas(&self, index: usize) -> Result<AtlasSummary> {
        let tile = &self.all[index];
        let atlas = Atlas::new(self.world, self.plan, self.settings.density, tile)?;
        Ok(AtlasSummary::of(&*self.store.put(&tile.key, atlas)?))
    }

    /// The first block of senders is the sky's.
    fn number_senders(&mut self) -> Result<()> {
        let mut next = u64::from(SENDER_BLOCK);
        for tile in &mut self.all {
            tile.first_sender = next as u32;
            next += u64::from(tile.atlas.patches.max(1).next_multiple_of(SENDER_BLOCK));
        }
        if next >= SENDER_MASK.into() {
            let cause = format!("the scene needs over {SENDER_MASK} patches; give a larger --texel-size");
            return Err(Error::Invalid(cause));
        }
        Ok(())
    }
}
