//! Gives the senders in a tile's rows their present numbers, after a tile that they see has been laid out anew.
//!
//! An edit changes a tile's charts far more than its surfaces. So each earlier patch is matched with the new one that
//! lies in its place, and the rows that see it need not be drawn again.

use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::label::{RowsLabel, Seen, shifted};
use super::matrix::Rows;
use crate::Result;
use crate::cache::Key;
use crate::geometry::raster::bilinear;
use crate::radiosity::atlas::patches::Patch;
use crate::radiosity::atlas::{Atlas, PieceFinder, side_of};
use crate::radiosity::shared::{PATCH_LEVELS, SENDER_BLOCK};
use crate::radiosity::tiles::Tiles;
use crate::world::World;

/// For each patch of an earlier atlas, the sender that stands for it now, if any does.
type Successors = Arc<Vec<Option<u32>>>;

pub struct Relinker<'a> {
    tiles: &'a Tiles<'a>,
    /// By the earlier atlas's fingerprint.
    known: FxHashMap<Key, Successors>,
}

impl<'a> Relinker<'a> {
    pub fn new(tiles: &'a Tiles) -> Self {
        Self { tiles, known: FxHashMap::default() }
    }

    /// Also marks each row as stale that sees a patch with no successor.
    pub fn relink(&mut self, label: &RowsLabel, rows: &mut Rows, is_stale: &mut [bool]) -> Result<()> {
        let shifts = label.shifts(self.tiles);
        let mut by_block = vec![None; shifts.len()];
        for seen in label.seen.iter().filter(|seen| seen.unchanged(self.tiles).is_none()) {
            by_block[seen.blocks()].fill(Some((seen.first_sender, self.successors(seen)?)));
        }
        let renumbered = |sender: u32| match &by_block[(sender / SENDER_BLOCK) as usize] {
            Some((first, successors)) => successors[(sender - first) as usize],
            None => Some(shifted(sender, &shifts)),
        };
        let has_lost = rows.renumber(renumbered);
        for (row, is_stale) in is_stale.iter_mut().enumerate() {
            *is_stale |= rows.segments_of(row).any(|segment| has_lost[segment as usize]);
        }
        Ok(())
    }

    fn successors(&mut self, seen: &Seen) -> Result<Successors> {
        if let Some(known) = self.known.get(&seen.fingerprint) {
            return Ok(known.clone());
        }
        let tiles = self.tiles;
        let earlier = tiles.store.find_for_the_last_time::<Atlas>(&seen.atlas)?;
        let earlier = earlier.filter(|atlas| atlas.fingerprint == seen.fingerprint);
        let successors = match earlier.zip(tiles.of_cell(seen.cell)) {
            Some((earlier, index)) => {
                let atlas = tiles.atlas(index)?;
                let finder = Finder::new(tiles.world, &atlas);
                let sender = |patch: &Patch| Some(tiles.all[index].first_sender + finder.successor(&earlier, patch)?);
                earlier.patches.all.par_iter().map(sender).collect()
            }
            None => vec![None; seen.patches as usize],
        };
        Ok(self.known.entry(seen.fingerprint).or_insert(Arc::new(successors)).clone())
    }
}

/// Finds an atlas's patches by their places.
struct Finder<'a> {
    world: &'a World<'a>,
    atlas: &'a Atlas,
    pieces: PieceFinder<'a>,
    leaves_by_pixel: Vec<u32>,
    patches_by_level: Vec<[u32; PATCH_LEVELS as usize]>,
}

impl<'a> Finder<'a> {
    fn new(world: &'a World, atlas: &'a Atlas) -> Self {
        world.prepare_rays();
        Self {
            world,
            atlas,
            pieces: PieceFinder::new(&atlas.surfaces),
            leaves_by_pixel: atlas.leaves_by_pixel(),
            patches_by_level: atlas.patches.by_level(),
        }
    }

    /// The patch that holds the middle of one of an `earlier` atlas, if it is much like that one.
    fn successor(&self, earlier: &Atlas, patch: &Patch) -> Option<u32> {
        let Self { world, atlas, .. } = *self;
        let (point, normal) = (patch.sample.position, earlier.surfaces.normal(patch.sample.side));
        let is_back = patch.sample.side % 2 == 1;
        let mut side = None;
        world.find(point + normal * world.ray_offset, point - normal * world.ray_offset, |crossing| {
            let face = self.pieces.face_at(crossing.triangle, crossing.weights);
            side =
                face.map(|face| side_of(face, is_back)).filter(|&side| atlas.surfaces.normal(side).dot(normal) > 0.99);
            side.is_some()
        });
        let pixel = bilinear(atlas.size, atlas.chart(side?)?.place(point).floor() + 0.5)[0].0;
        let by_level = self.patches_by_level.get(self.leaves_by_pixel[pixel as usize] as usize)?;
        let level = patch.width.next_power_of_two().ilog2().clamp(1, PATCH_LEVELS) - 1;
        let found = &atlas.patches.all[by_level[level as usize] as usize];
        let is_alike = atlas.is_unseen(found) == earlier.is_unseen(patch)
            && 3.0 * atlas.width_of(found) >= earlier.width_of(patch);
        is_alike.then_some(by_level[level as usize])
    }
}
