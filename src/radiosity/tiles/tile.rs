//! A tile: the triangles of one cell of the plan, which are laid out, lit and stored together.

use std::collections::BTreeMap;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use glam::Vec3;
use rayon::prelude::*;

use crate::cache::{Digest, Key};
use crate::geometry::{Bounds, Bvh, Leaves};
use crate::radiosity::atlas::AtlasSummary;
use crate::radiosity::plan::Planned;
use crate::radiosity::plan::survey::NARROWEST_OPENING;
use crate::radiosity::store::Stored;

/// In the finest texels: how far from a surface another can still shape its charts and texels.
const TEXELS_AROUND: f32 = 4.0;

/// The triangles that one object has in one tile. Most objects are one part.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Part {
    /// Covers their shape, their place and what they let through.
    pub key: Key,
    pub bounds: Bounds,
}

pub struct Tile {
    /// Its cell's number, which lasts as long as the plan.
    pub cell: u32,
    pub parts: Vec<Part>,
    /// The world's numbers of its triangles, in rising order.
    pub runs: Vec<Range<u32>>,
    /// Covers those numbers, which change when an object comes or goes anywhere before them.
    pub numbering: Key,
    pub bounds: Bounds,
    /// Covers all that its atlas is made from: the plan, its own parts, and the parts close by.
    pub key: Key,
    /// What the atlas stage has found. Its patches are the senders from `first_sender` on.
    pub atlas: AtlasSummary,
    pub first_sender: u32,
}

impl Tile {
    /// One for each cell that has a triangle, in the order of the cells.
    pub fn all_of(planned: &Planned) -> Vec<Self> {
        let parts: Vec<_> = (0..planned.world.objects.len())
            .into_par_iter()
            .flat_map_iter(|object| parts_of(planned, object))
            .collect();
        let mut by_cell = BTreeMap::new();
        for (cell, part, runs) in parts {
            let tile = by_cell.entry(cell).or_insert_with(|| Self::empty(cell));
            tile.parts.push(part);
            tile.runs.extend(runs);
            tile.bounds = tile.bounds.union(part.bounds);
        }
        let mut tiles: Vec<_> = by_cell.into_values().collect();
        give_keys(&mut tiles, planned);
        tiles
    }

    fn empty(cell: u32) -> Self {
        Self {
            cell,
            parts: Vec::new(),
            runs: Vec::new(),
            numbering: Key::default(),
            bounds: Bounds::EMPTY,
            key: Key::default(),
            atlas: AtlasSummary::default(),
            first_sender: 0,
        }
    }

    pub fn triangles(&self) -> impl Iterator<Item = u32> {
        self.runs.iter().cloned().flatten()
    }

    pub fn triangle_count(&self) -> usize {
        self.runs.iter().map(|run| run.len()).sum()
    }

    pub fn holds(&self, triangle: u32) -> bool {
        let run = self.runs.partition_point(|run| run.end <= triangle);
        self.runs.get(run).is_some_and(|run| run.contains(&triangle))
    }

    pub fn senders(&self) -> Range<usize> {
        self.first_sender as usize..(self.first_sender + self.atlas.patches) as usize
    }
}

/// An object's parts, each with its cell and its triangles.
fn parts_of(planned: &Planned, index: usize) -> Vec<(u32, Part, Vec<Range<u32>>)> {
    let Planned { world, object_keys, plan, .. } = planned;
    let object = &world.objects[index];
    if let Some(cell) = plan.cells.cell_of_whole(object.bounds) {
        return vec![(cell, Part { key: object_keys[index], bounds: object.bounds }, vec![object.triangles.clone()])];
    }
    let mut by_cell = BTreeMap::<_, Vec<Range<u32>>>::new();
    for triangle in object.triangles.clone() {
        let cell = plan.cells.cell_at(world.corners(triangle).iter().sum::<Vec3>() / 3.0);
        let runs = by_cell.entry(cell).or_default();
        match runs.last_mut().filter(|run| run.end == triangle) {
            Some(run) => run.end += 1,
            None => runs.push(triangle..triangle + 1),
        }
    }
    let part = |(cell, runs): (u32, Vec<Range<u32>>)| {
        let triangles = || runs.iter().cloned().flatten();
        let key = world.key_of_triangles(object, &object_keys[index], triangles());
        let bounds = Bounds::of(triangles().flat_map(|triangle| world.corners(triangle)));
        (cell, Part { key, bounds }, runs)
    };
    by_cell.into_iter().map(part).collect()
}

fn give_keys(tiles: &mut [Tile], Planned { plan, .. }: &Planned) {
    let parts: Vec<_> = tiles.iter().flat_map(|tile| tile.parts.clone()).collect();
    let tree = Bvh::new(parts.iter().map(|part| part.bounds), Leaves::FOUR);
    // What is nearer than an opening's width can also hide a surface.
    let reach = (NARROWEST_OPENING * plan.scale.long_path).max(TEXELS_AROUND * plan.scale.texel);
    let plan_key = plan.key();
    tiles.par_iter_mut().for_each(|tile| {
        let around = tile.bounds.grown(reach);
        let mut near = Vec::new();
        tree.visit(|bounds| bounds.overlaps(around), |part| near.push(parts[part as usize]));
        let mut near: Vec<_> = near.iter().filter(|part| part.bounds.overlaps(around)).map(|part| part.key).collect();
        near.sort_unstable();
        let mut digest = Digest::new("tile 3");
        tile.key = digest.add(&plan_key).add(&tile.parts).add(&near).add(&plan.zones.cells_within(around)).key();
        tile.numbering = Vec::from_iter(tile.runs.iter().map(|run| [run.start, run.end])).fingerprint();
    });
}
