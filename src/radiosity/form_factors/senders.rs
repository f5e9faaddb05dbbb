//! The tables that take a point of a triangle to a sender, for all tiles at once: a hemicube may see any of them.

use glam::{UVec4, Vec4};

use crate::Result;
use crate::gpu::{Compute, Table};
use crate::radiosity::atlas::lookup::{Branch, Split};
use crate::radiosity::atlas::{Atlas, AtlasSummary};
use crate::radiosity::shared::{PATCH_LEVELS, SENDER_BLOCK};
use crate::radiosity::tiles::Tiles;
use crate::visibility::Occluders;

/// The triangles' branches are uploaded in parts of this many, since a forest has a great many.
const BRANCHES_AT_ONCE: usize = 1 << 19;

/// shaders/radiosity/form_factors/senders.glsl describes them.
#[derive(Clone)]
pub struct SenderTables {
    pub branches: Table<[Branch; 2]>,
    pub planes: Table<[UVec4; 2]>,
    pub texel_leaves: Table<u32>,
    pub leaf_senders: Table<u32>,
    /// The oracle light: each patch gives off its normal, and the sky a fourth colour.
    pub oracle_lights: Table<[i8; 4]>,
}

/// Places in those tables.
#[derive(Clone, Copy, Default)]
struct Places {
    plane: usize,
    pixel: usize,
    leaf: usize,
}

impl Places {
    fn after(self, atlas: &AtlasSummary) -> Self {
        Self {
            plane: self.plane + (2 * atlas.charts + atlas.splits) as usize,
            pixel: self.pixel + atlas.size.element_product() as usize,
            leaf: self.leaf + atlas.leaves as usize,
        }
    }

    fn after_all(tiles: &Tiles) -> Self {
        tiles.all.iter().fold(Self::default(), |places, tile| places.after(&tile.atlas))
    }
}

impl SenderTables {
    /// What they take, with the host's copy of the branches.
    pub fn bytes_for(tiles: &Tiles) -> u64 {
        let Places { plane, pixel, leaf } = Places::after_all(tiles);
        let words = 8 * plane + pixel + PATCH_LEVELS as usize * leaf + tiles.sender_count();
        (4 * words + 18 * tiles.world.triangles().len()) as u64
    }

    pub fn new(compute: &mut Compute, tiles: &Tiles, occluders: &Occluders) -> Result<Self> {
        tiles.memory.reserve(tiles.store, Self::bytes_for(tiles))?;
        let ends = Places::after_all(tiles);
        let tables = Self {
            branches: compute.table("triangles' branches", occluders.shown_count())?,
            planes: compute.table("chart planes", ends.plane)?,
            texel_leaves: compute.table("texel leaves", ends.pixel)?,
            leaf_senders: compute.table("leaf senders", PATCH_LEVELS as usize * ends.leaf)?,
            oracle_lights: compute.table("oracle lights", tiles.sender_count())?,
        };
        compute.write(&tables.oracle_lights, 0, &[oracle_light(Vec4::W); SENDER_BLOCK as usize])?;

        let mut roots = vec![[-1; 2]; tiles.world.triangles().len()];
        let mut places = Places::default();
        for (index, tile) in tiles.all.iter().enumerate() {
            let atlas = tiles.atlas(index)?;
            for (triangle, own) in tile.triangles().zip(&atlas.lookup.roots) {
                roots[triangle as usize] = own.map(|branch| placed(branch, &atlas, places));
            }
            tables.write_tile(compute, &atlas, places, tile.first_sender)?;
            places = places.after(&tile.atlas);
        }
        let mut shown = occluders.shown_triangles().map(|triangle| roots[triangle as usize]);
        for first in (0..tables.branches.len()).step_by(BRANCHES_AT_ONCE) {
            compute.write(&tables.branches, first, &Vec::from_iter(shown.by_ref().take(BRANCHES_AT_ONCE)))?;
        }
        Ok(tables)
    }

    fn write_tile(&self, compute: &mut Compute, atlas: &Atlas, places: Places, first_sender: u32) -> Result<()> {
        let image = UVec4::new(places.pixel as u32, atlas.size.x, atlas.size.y, 0);
        let charts = atlas.charts.iter().flat_map(|chart| [bytemuck::cast(chart.rows), [image, UVec4::ZERO]]);
        let split = |split: &Split| Split { branches: split.branches.map(|to| placed(to, atlas, places)), ..*split };
        let splits = atlas.lookup.splits.iter().map(split).map(bytemuck::cast);
        compute.write(&self.planes, places.plane, &Vec::from_iter(charts.chain(splits)))?;

        // Saturating keeps the mark of a pixel that has no leaf.
        let leaves = atlas.leaves_by_pixel().into_iter().map(|leaf| leaf.saturating_add(places.leaf as u32));
        compute.write(&self.texel_leaves, places.pixel, &Vec::from_iter(leaves))?;
        let senders = atlas.patches.by_level().into_iter().flatten().map(|patch| first_sender + patch);
        compute.write(&self.leaf_senders, PATCH_LEVELS as usize * places.leaf, &Vec::from_iter(senders))?;
        let lights = atlas.patches.all.iter().map(|patch| oracle_light(patch.sample.normal.extend(0.0)));
        compute.write(&self.oracle_lights, first_sender as usize, &Vec::from_iter(lights))
    }
}

/// A tile's own branch, as one into the table of all planes. There each of its charts takes two places, and its splits
/// follow them.
fn placed(branch: Branch, atlas: &Atlas, places: Places) -> Branch {
    match branch {
        -1 => -1,
        chart @ 0.. => places.plane as i32 + 2 * chart,
        split => split - (places.plane + 2 * atlas.charts.len()) as i32,
    }
}

fn oracle_light(color: Vec4) -> [i8; 4] {
    (127.0 * color).round().as_i8vec4().into()
}
