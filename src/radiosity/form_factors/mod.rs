//! The second stage: each tile's rows of the matrix of form factors.
//!
//! An *element* is a point with a hemicube, and so one row of the matrix. It gathers light for a cluster of patches.
//! A new tile gets its elements in refinement.rs. After an edit, a tile that has them draws only its stale rows again.

mod clusters;
pub mod label;
pub mod matrix;
mod mends;
pub mod neighbours;
mod oracle;
pub mod pixels;
pub mod portals;
pub mod projector;
mod refinement;
mod relink;
mod senders;
mod staleness;

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::progress::{Monitor, Step};
use super::shared::Hemicube;
use super::store::Stored;
use super::tiles::Tiles;
use super::tiles::changes::History;
use crate::Result;
use crate::cache::{Digest, Key};
use crate::gpu::Compute;
use crate::visibility::Occluders;
use label::{Elements, RowsLabel, Seen};
use matrix::Rows;
use mends::Mend;
use oracle::Oracle;
use portals::Openings;
use projector::Projector;
use relink::Relinker;
use senders::SenderTables;

/// A tile starts from nothing once this fraction of its rows would have been replaced. By then their earlier entries take
/// much room, and its elements may no longer stand where they are needed.
const MOST_REPLACED: f32 = 0.6;
/// A projector's tables cover the whole scene, so after a small edit they take about as long to make as to use. It is
/// kept for the final gather if the free memory is at least this many times its size.
const ROOM_TO_KEEP_A_PROJECTOR: u64 = 16;

/// The labels of some tiles, through which their elements and rows are found in the store.
pub struct FormFactors {
    pub labels: Vec<Arc<RowsLabel>>,
    pub openings: Openings,
    /// What drew the rows, if it is kept for the final gather.
    projector: Option<Arc<Projector>>,
    /// The fraction of the rows that was not drawn in this bake.
    pub reused: f32,
}

impl FormFactors {
    /// Brings the rows of these tiles up to date.
    pub fn new(compute: &mut Compute, tiles: &Tiles, own: Range<usize>, monitor: &mut Monitor) -> Result<Self> {
        let history = History::new(tiles, Vec::new())?;
        let openings = Openings::of(tiles, &history.key)?;
        let mut updater =
            RowUpdater { tiles, history, openings, relinker: Relinker::new(tiles), projector: None, drawn_rows: 0 };

        let mut labels = Vec::new();
        for index in own.clone() {
            monitor.report(Step::FormFactors, 0.0)?;
            // A capture is of hemicubes, so they must be drawn.
            labels.push(if monitor.capture.is_some() { None } else { updater.updated(compute, index)? });
        }
        let missing: Vec<_> = own.clone().filter(|index| labels[index - own.start].is_none()).collect();
        for (index, label) in updater.draw_anew(compute, &missing, monitor)? {
            labels[index - own.start] = Some(label);
        }

        let labels: Vec<_> = labels.into_iter().flatten().collect();
        let rows: u64 = labels.iter().map(|label| u64::from(label.row_count)).sum();
        let room = tiles.memory.room(tiles.store).min(compute.device().info().memory_bytes);
        let is_small = Self::least_bytes(tiles) <= room / ROOM_TO_KEEP_A_PROJECTOR;
        Ok(Self {
            labels,
            openings: updater.openings,
            projector: updater.projector.filter(|_| is_small && tiles.settings.has_final_gather()),
            reused: 1.0 - updater.drawn_rows as f32 / rows.max(1) as f32,
        })
    }

    /// For drawing more hemicubes in the same scene.
    pub fn projector(&self, compute: &mut Compute, tiles: &Tiles) -> Result<Projector> {
        match &self.projector {
            Some(kept) => Ok(Projector::clone(kept)),
            None => Projector::new(compute, tiles, &self.openings.portals()),
        }
    }

    /// The least memory that the stage can work in.
    pub fn least_bytes(tiles: &Tiles) -> u64 {
        let tables = Occluders::bytes_for(tiles.world) + SenderTables::bytes_for(tiles);
        tables + Projector::LEAST_SCRATCH_BYTES + tiles.largest() * bytes_a_texel(tiles)
    }

    pub fn elements(&self, tiles: &Tiles, index: usize) -> Result<Arc<Elements>> {
        tiles.store.get(&self.labels[index].elements)
    }

    /// Their senders still need the label's [`shifts`](RowsLabel::shifts).
    pub fn rows(&self, tiles: &Tiles, index: usize) -> Result<Arc<Rows>> {
        self.labels[index].read_rows(tiles.store)
    }

    pub fn total(&self, count: fn(&RowsLabel) -> u32) -> usize {
        self.labels.iter().map(|label| count(label) as usize).sum()
    }
}

/// What a tile takes while it is drawn or solved: its atlas, and rows that grow with their hemicubes' pixels. Texels that
/// are wider than usual have more rows each. The factors are the greatest that were measured on levels.
pub fn bytes_a_texel(tiles: &Tiles) -> u64 {
    let pixels = tiles.settings.hemicubes.widest_size.pow(2) as f32;
    150 + (0.6 * pixels * tiles.plan.scale.usual_texels.min(8.0)) as u64
}

struct RowUpdater<'a> {
    tiles: &'a Tiles<'a>,
    history: History<'a>,
    openings: Openings,
    relinker: Relinker<'a>,
    /// Made when the first hemicube is drawn.
    projector: Option<Arc<Projector>>,
    drawn_rows: usize,
}

impl RowUpdater<'_> {
    fn label_key(&self, index: usize) -> Key {
        let Tiles { plan, settings, all, mirrors, .. } = self.tiles;
        let mut digest = Digest::new("rows 4");
        digest.add(&plan.key()).add(&[settings.hemicubes]).add(&all[index].atlas.fingerprint);
        // No mirror at all has one key, whether or not any was looked for.
        digest.add(mirrors.all.first().map(|_| mirrors.key).as_slice()).key()
    }

    fn projector(&mut self, compute: &mut Compute) -> Result<Arc<Projector>> {
        let new = || Projector::new(compute, self.tiles, &self.openings.portals()).map(Arc::new);
        let projector = self.projector.take().map_or_else(new, Ok)?;
        Ok(self.projector.insert(projector).clone())
    }

    /// A tile's label, if it has one and that is worth bringing up to date.
    fn updated(&mut self, compute: &mut Compute, index: usize) -> Result<Option<Arc<RowsLabel>>> {
        let (tiles, store, key) = (self.tiles, self.tiles.store, self.label_key(index));
        let Some(label) = store.find::<RowsLabel>(&key)? else { return Ok(None) };
        if !store.has::<Elements>(&label.elements)
            || !label.has_rows(store)
            || self.openings.has_new_for(tiles.all[index].bounds, &label.portals)
        {
            return Ok(None);
        }
        let is_linked = label.seen.iter().all(|seen| seen.unchanged(tiles).is_some());
        if is_linked && label.snapshot == self.history.key {
            return Ok(Some(label));
        }

        let Some(changes) = self.history.since(&label.snapshot)? else { return Ok(None) };
        let Some(elements) = store.find::<Elements>(&label.elements)? else { return Ok(None) };
        let changes = changes.shown_in(tiles.mirrors.all.iter().map(|mirror| mirror.bounds));
        let is_stale = staleness::sees_a_change(tiles.world, &elements.hemicubes, &label.portals, &changes);
        let label = if is_linked && !is_stale.contains(&true) {
            // An atlas that came out as it was has a new key all the same.
            let rekeyed =
                |seen: &Seen| Seen { atlas: seen.unchanged(tiles).map_or(seen.atlas, |tile| tile.key), ..*seen };
            Some(RowsLabel { seen: label.seen.iter().map(rekeyed).collect(), ..RowsLabel::clone(&label) })
        } else {
            self.with_rows_mended(compute, &label, &elements, &is_stale)?
        };
        label.map(|label| store.put(&key, RowsLabel { snapshot: self.history.key, ..label })).transpose()
    }

    /// Relinks a tile's rows, and draws the stale ones again. `None` if too many are.
    fn with_rows_mended(
        &mut self,
        compute: &mut Compute,
        label: &RowsLabel,
        elements: &Elements,
        is_stale: &[bool],
    ) -> Result<Option<RowsLabel>> {
        let tiles = self.tiles;
        let mut rows = label.take_rows(tiles.store)?;
        let renumbering = self.relinker.renumbering(label)?;
        let has_lost = rows.renumber(|sender| renumbering.of(sender));
        let sees_a_lost_patch = |row: usize| rows.segments_of(row).any(|segment| has_lost[segment as usize]);
        let stale = (0..is_stale.len()).filter(|&row| is_stale[row] || sees_a_lost_patch(row));
        let mut replaced: Vec<_> = stale.map(|row| row as u32).collect();
        let replaced_rows = label.replaced_rows + replaced.len() as u32;
        if replaced_rows as f32 > MOST_REPLACED * label.row_count as f32 {
            return Ok(None);
        }

        let mut label = RowsLabel { replaced_rows, ..label.clone() };
        let mut redrawn = Rows::default();
        if !replaced.is_empty() {
            replaced.sort_by_key(|&row| std::cmp::Reverse(elements.hemicubes[row as usize].size));
            redrawn = self.redraw(compute, replaced.iter().map(|&row| elements.hemicubes[row as usize]))?;
            rows.replace(&replaced, &redrawn);
            label.drawing = Digest::new("redrawn").add(&label.drawing).add(&self.history.key).key();
        }
        let mut label = label.describing(&rows, tiles);
        label.store_rows(tiles.store, rows, Some(Mend { renumbering, replaced, redrawn }))?;
        Ok(Some(label))
    }

    /// The hemicubes must be sorted from the largest.
    fn redraw(&mut self, compute: &mut Compute, hemicubes: impl Iterator<Item = Hemicube>) -> Result<Rows> {
        // The portals may have other numbers now. The next edit asks about them only for a row that first had some.
        let with_portals = |hemicube: Hemicube| match hemicube.portals {
            0 => hemicube,
            _ => Hemicube { portals: self.openings.serving(&hemicube), ..hemicube },
        };
        let hemicubes: Vec<_> = hemicubes.map(with_portals).collect();
        self.drawn_rows += hemicubes.len();
        let projector = self.projector(compute)?;
        self.tiles.memory.reserve(self.tiles.store, projector.scratch_bytes())?;
        let mut rows = [Rows::default()];
        projector.draw(compute, &[hemicubes], &mut rows, |_| Ok(None))?;
        let [rows] = rows;
        Ok(rows)
    }

    /// Returns each tile with its label.
    fn draw_anew(
        &mut self,
        compute: &mut Compute,
        missing: &[usize],
        monitor: &mut Monitor,
    ) -> Result<Vec<(usize, Arc<RowsLabel>)>> {
        if missing.is_empty() {
            return Ok(Vec::new());
        }
        let tiles = self.tiles;
        let projector = self.projector(compute)?;
        let mut labels = Vec::new();
        for wave in tiles.waves(missing, projector.scratch_bytes(), bytes_a_texel(tiles)) {
            let atlases = tiles.begin(&wave)?;
            let oracle = |atlas| Oracle {
                world: tiles.world,
                atlas,
                settings: &tiles.settings.hemicubes,
                usual_texels: tiles.plan.scale.usual_texels,
                openings: &self.openings,
            };
            let oracles: Vec<_> = atlases.iter().map(|atlas| oracle(atlas)).collect();
            let drawn = refinement::refine(compute, &projector, &oracles, |done| {
                let tiles_done = labels.len() as f32 + done * wave.tiles.len() as f32;
                monitor.report(Step::FormFactors, 0.9 * tiles_done / missing.len() as f32)?;
                Ok(monitor.capture.take())
            })?;
            self.drawn_rows += drawn.iter().map(|(elements, _)| elements.all.len()).sum::<usize>();
            let store = |(&index, (elements, rows)): (&usize, _)| Ok((index, self.store_new(index, elements, rows)?));
            labels.extend(wave.tiles.par_iter().zip(drawn).map(store).collect::<Result<Vec<_>>>()?);
        }
        Ok(labels)
    }

    /// The label is written last, so one that is there never names a record that is not yet.
    fn store_new(&self, index: usize, elements: Elements, rows: Rows) -> Result<Arc<RowsLabel>> {
        let fingerprint = elements.fingerprint();
        let portals = self.openings.portals();
        let label = RowsLabel {
            elements: fingerprint,
            drawing: Digest::new("drawn").add(&fingerprint).add(&self.history.key).add(&portals).key(),
            snapshot: self.history.key,
            portals,
            reach: elements.reach(),
            ..RowsLabel::default()
        };
        let mut label = label.describing(&rows, self.tiles);
        self.tiles.store.put(&fingerprint, elements)?;
        label.store_rows(self.tiles.store, rows, None)?;
        self.tiles.store.put(&self.label_key(index), label)
    }
}
