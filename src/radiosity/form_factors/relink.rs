//! Gives the senders in a tile's rows their present numbers, after a tile that they see has been laid out anew.
//!
//! An edit changes a tile's charts far more than its surfaces. So each earlier patch is matched with the new one that
//! lies in its place, and the rows that see it need not be drawn again.

use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::label::{RowsLabel, Seen, shifted};
use crate::Result;
use crate::cache::Key;
use crate::geometry::raster::bilinear;
use crate::radiosity::atlas::patches::Patch;
use crate::radiosity::atlas::{Atlas, PieceFinder, side_of};
use crate::radiosity::shared::{PATCH_LEVELS, SENDER_BLOCK};
use crate::radiosity::store::stored;
use crate::radiosity::tiles::Tiles;
use crate::world::World;

/// For each patch of an earlier atlas, the sender that stands for it now, or [`NONE`].
type Successors = Arc<Vec<u32>>;

const NONE: u32 = u32::MAX;

stored! {
    /// From the numbers that some rows' senders had to those that they have now.
    pub struct Renumbering {
        /// As in [`RowsLabel::shifts`], for the tiles that are laid out as they were.
        shifts: Vec<u32>,
        /// For each block of the earlier senders, where its `successors` start; or [`NONE`] if it has a shift.
        starts: Vec<u32>,
        /// Those of one changed tile after another.
        successors: Vec<u32>,
    }
}

impl Renumbering {
    /// `None` for a patch that has no successor.
    pub fn of(&self, sender: u32) -> Option<u32> {
        match self.starts[(sender / SENDER_BLOCK) as usize] {
            NONE => Some(shifted(sender, &self.shifts)),
            start => Some(self.successors[(start + sender % SENDER_BLOCK) as usize]).filter(|&new| new != NONE),
        }
    }
}

pub struct Relinker<'a> {
    tiles: &'a Tiles<'a>,
    /// By the earlier atlas's fingerprint.
    known: FxHashMap<Key, Successors>,
}

impl<'a> Relinker<'a> {
    pub fn new(tiles: &'a Tiles) -> Self {
        Self { tiles, known: FxHashMap::default() }
    }

    /// For the rows of a tile that has this label.
    pub fn renumbering(&mut self, label: &RowsLabel) -> Result<Renumbering> {
        let shifts = label.shifts(self.tiles);
        let mut starts = vec![NONE; shifts.len()];
        let mut successors = Vec::new();
        for seen in label.seen.iter().filter(|seen| seen.unchanged(self.tiles).is_none()) {
            let own_starts = (successors.len() as u32..).step_by(SENDER_BLOCK as usize);
            starts[seen.blocks()].iter_mut().zip(own_starts).for_each(|(start, own)| *start = own);
            successors.extend_from_slice(&self.successors(seen)?);
        }
        Ok(Renumbering { shifts, starts, successors })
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
                earlier.patches.all.par_iter().map(|patch| sender(patch).unwrap_or(NONE)).collect()
            }
            None => vec![NONE; seen.patches as usize],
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
