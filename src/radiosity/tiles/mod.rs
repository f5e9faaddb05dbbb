//! The scene as tiles. Every stage goes through them, and does only those whose results are not in the store.
//!
//! One tile is too little work for a GPU, so a stage takes them in *waves*: as many as make good dispatches, and fit in
//! memory. No result depends on which tiles share a wave.

pub mod changes;
mod tile;

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use glam::U64Vec2;

use super::atlas::Atlas;
use super::memory::Memory;
use super::mirrors::Mirrors;
use super::plan::{Plan, Planned};
use super::settings::Settings;
use super::store::Store;
use crate::Result;
use crate::gpu::Compute;
use crate::visibility::Occluders;
use crate::world::World;
pub use tile::{Part, Tile};

/// What a wave takes for each texel at most: in its largest table, and in all its tables on the device.
const TABLE_BYTES_A_TEXEL: u64 = 128;
const DEVICE_BYTES_A_TEXEL: u64 = 512;
/// A wave's atlases stand one below another in an image as wide as the widest, which may have this much more room.
const MOST_PIXELS_A_TEXEL: u64 = 4;

/// One of several parts of a bake, which different machines can do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shard {
    /// From 0.
    pub index: u32,
    pub count: u32,
}

/// All that every stage works with.
pub struct Tiles<'a> {
    pub world: &'a World<'a>,
    pub plan: &'a Plan,
    pub settings: &'a Settings,
    pub store: &'a Store,
    pub memory: &'a Memory,
    pub all: Vec<Tile>,
    /// With none, every surface is diffuse.
    pub mirrors: Mirrors,
    /// The first triangle of each of the tiles' runs, and its tile, in rising order.
    runs: Vec<(u32, usize)>,
    /// Uploaded only if some stage needs them: a bake that changes colours alone does not.
    occluders: Mutex<Option<Arc<Occluders>>>,
}

impl<'a> Tiles<'a> {
    pub fn new(planned: &'a Planned, store: &'a Store, memory: &'a Memory) -> Self {
        let all = Tile::all_of(planned);
        let starts = |(index, tile): (usize, &Tile)| Vec::from_iter(tile.runs.iter().map(|run| (run.start, index)));
        let mut runs: Vec<_> = all.iter().enumerate().flat_map(starts).collect();
        runs.sort_unstable();
        Self {
            world: &planned.world,
            plan: &planned.plan,
            settings: &planned.settings,
            store,
            memory,
            all,
            mirrors: Mirrors::default(),
            runs,
            occluders: Mutex::default(),
        }
    }

    pub fn occluders(&self, compute: &mut Compute) -> Result<Arc<Occluders>> {
        let mut known = self.occluders.lock().unwrap_or_else(PoisonError::into_inner);
        let occluders = known.take().map_or_else(|| Occluders::new(compute, self.world).map(Arc::new), Ok)?;
        Ok(known.insert(occluders).clone())
    }

    pub fn drop_occluders(&self) {
        *self.occluders.lock().unwrap_or_else(PoisonError::into_inner) = None;
    }

    pub fn indices(&self) -> Range<usize> {
        0..self.all.len()
    }

    /// The tiles of one shard, which lie together.
    pub fn of_shard(&self, shard: Shard) -> Range<usize> {
        // The plan gives all cells about the same work.
        let start = |index: u32| (self.all.len() as u64 * u64::from(index) / u64::from(shard.count)) as usize;
        start(shard.index)..start(shard.index + 1)
    }

    /// The tile that has one of the world's triangles.
    pub fn holding(&self, triangle: u32) -> usize {
        self.runs[self.runs.partition_point(|&(first, _)| first <= triangle) - 1].1
    }

    pub fn of_cell(&self, cell: u32) -> Option<usize> {
        self.all.binary_search_by_key(&cell, |tile| tile.cell).ok()
    }

    /// The tile that has a sender, which must be a patch.
    pub fn sending(&self, sender: u32) -> usize {
        self.all.partition_point(|tile| tile.first_sender <= sender) - 1
    }

    pub fn sender_count(&self) -> usize {
        self.all.last().map_or(0, |tile| tile.senders().end)
    }

    /// A tile's atlas, once the atlas stage has made it.
    pub fn atlas(&self, index: usize) -> Result<Arc<Atlas>> {
        self.with_current_numbers(index, self.store.get(&self.all[index].key)?)
    }

    /// An atlas of an earlier bake names its triangles by the numbers that they had then.
    pub(super) fn with_current_numbers(&self, index: usize, atlas: Arc<Atlas>) -> Result<Arc<Atlas>> {
        let tile = &self.all[index];
        if atlas.numbering == tile.numbering { Ok(atlas) } else { self.store.amend(&tile.key, atlas.renumbered(tile)) }
    }

    /// Divides some tiles into waves, for a stage that takes `fixed` bytes of memory, and `bytes_a_texel` more for each
    /// pixel of its tiles' atlases.
    pub fn waves(&self, tiles: &[usize], fixed: u64, bytes_a_texel: u64) -> Vec<Wave> {
        // Half of the room is left for records, and for what the estimate misses.
        let affordable = self.memory.room(self.store).saturating_sub(fixed) / 2 / bytes_a_texel;
        let mut waves: Vec<Wave> = Vec::new();
        let most = self.settings.most_wave_texels.min(affordable);
        let mut texels = u64::MAX;
        let mut stacked = U64Vec2::ZERO;
        for &index in tiles {
            let size = self.all[index].atlas.size.as_u64vec2();
            let own = size.element_product();
            texels = texels.saturating_add(own);
            stacked = U64Vec2::new(stacked.x.max(size.x), stacked.y + size.y);
            if texels > most || stacked.element_product() / MOST_PIXELS_A_TEXEL > most {
                waves.push(Wave { tiles: Vec::new(), bytes: fixed });
                texels = own;
                stacked = size;
            }
            let last = waves.len() - 1;
            waves[last].tiles.push(index);
            waves[last].bytes += own * bytes_a_texel;
        }
        waves
    }

    /// The pixels of the largest atlas.
    pub fn largest(&self) -> u64 {
        self.all.iter().map(|tile| tile.atlas.size.element_product()).max().unwrap_or(0).into()
    }

    /// Makes room for a wave, and returns its tiles' atlases.
    pub fn begin(&self, wave: &Wave) -> Result<Vec<Arc<Atlas>>> {
        self.memory.reserve(self.store, wave.bytes)?;
        wave.tiles.iter().map(|&index| self.atlas(index)).collect()
    }

    /// The fraction of the scene's texels that some tiles have.
    pub fn share_of(&self, tiles: impl IntoIterator<Item = usize>) -> f32 {
        let texels = |index: usize| f64::from(self.all[index].atlas.texels);
        (tiles.into_iter().map(texels).sum::<f64>() / self.indices().map(texels).sum::<f64>().max(1.0)) as f32
    }
}

pub struct Wave {
    pub tiles: Vec<usize>,
    /// The memory that it takes.
    bytes: u64,
}

impl Wave {
    /// The texels that suit a device. Fewer would leave it idle, and more would lose more work when the bake is killed.
    pub fn most_texels(compute: &Compute) -> u64 {
        let device = compute.device();
        let in_a_table = compute.most_table_bytes() / TABLE_BYTES_A_TEXEL;
        let on_the_device = device.info().memory_bytes / 4 / DEVICE_BYTES_A_TEXEL;
        device.quirks().wave_texels.min(in_a_table).min(on_the_device)
    }
}
