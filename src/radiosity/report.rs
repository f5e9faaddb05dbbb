//! Form factors for people to read: between materials, and between patches.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::Arc;

use serde::Serialize;

use super::atlas::Atlas;
use super::baker::Baker;
use super::form_factors::label::{Elements, shifted};
use super::form_factors::matrix::Rows;
use super::options::BakeOptions;
use super::progress::Monitor;
use super::shared::{PATCH_LEVELS, SENDER_BLOCK};
use super::tiles::Tiles;
use crate::Result;
use crate::scene::Scene;

/// The patch matrix uses the finest level that has no more patches than this.
const MOST_LISTED_PATCHES: usize = 2000;

#[derive(Serialize)]
pub struct MaterialTable {
    pub names: Vec<String>,
    /// Both sides of a double-sided material count.
    pub areas: Vec<f64>,
    /// The fraction of what leaves material `i` that lands on the lit side of material `j`.
    pub matrix: Vec<Vec<f64>>,
}

/// The whole matrix, in memory.
pub struct Tables<'a> {
    tiles: &'a Tiles<'a>,
    /// One for each tile.
    parts: Vec<TileTables>,
}

struct TileTables {
    atlas: Arc<Atlas>,
    elements: Arc<Elements>,
    rows: Arc<Rows>,
    shifts: Vec<u32>,
}

/// A tile's index, and the number of one of its patches.
type PatchName = (usize, u32);

impl Baker {
    /// Finds a scene's form factors, and has `read` make something of them.
    pub(crate) fn read_form_factors<T>(
        &mut self,
        scene: &Scene,
        options: &BakeOptions,
        monitor: &mut Monitor,
        read: impl Fn(&Tables) -> T,
    ) -> Result<T> {
        self.run(scene, options, monitor, |mut bake| {
            // A form factor is what lands on a surface, whatever that then does with it.
            bake.tiles.mirrors = Default::default();
            bake.atlases(0)?;
            let form_factors = bake.form_factors(bake.tiles.indices())?;
            let tiles = &bake.tiles;
            let of_tile = |index: usize| {
                Ok(TileTables {
                    atlas: tiles.atlas(index)?,
                    elements: form_factors.elements(tiles, index)?,
                    rows: form_factors.rows(tiles, index)?,
                    shifts: form_factors.labels[index].shifts(tiles),
                })
            };
            Ok(read(&Tables { tiles, parts: tiles.indices().map(of_tile).collect::<Result<_>>()? }))
        })
    }
}

impl Tables<'_> {
    fn material_of(&self, (tile, patch): PatchName) -> usize {
        let atlas = &self.parts[tile].atlas;
        let side = atlas.patches.all[patch as usize].sample.side;
        self.tiles.world.source(atlas.surfaces.faces[side as usize / 2].source).0.material
    }

    /// A face that a file holds twice has its area once.
    fn is_repeat(&self, (tile, patch): PatchName) -> bool {
        let world = self.tiles.world;
        let Atlas { patches, surfaces, chart_of_side, .. } = &*self.parts[tile].atlas;
        let sample = patches.all[patch as usize].sample;
        let (face, material) = (sample.side / 2, self.material_of((tile, patch)));
        let chart = |face: u32| chart_of_side[2 * face as usize];
        // A sample point on an edge also touches the next triangle of its own chart.
        let is_copy = |other: u32| {
            world.source(other).0.material == material
                && surfaces.pieces(other).all(|piece| chart(piece) != chart(face))
        };
        world.is_repeat(surfaces.faces[face as usize].source, sample.position, is_copy)
    }

    fn area_of(&self, (tile, patch): PatchName) -> f64 {
        f64::from(self.parts[tile].atlas.patches.all[patch as usize].area)
            * f64::from(self.tiles.world.diagonal).powi(2)
    }

    /// Visits the patches that some leaves see, each with its form factor times their area.
    fn exchange(&self, leaves: impl Iterator<Item = PatchName>, mut visit: impl FnMut(PatchName, f64)) {
        let mut areas = BTreeMap::new();
        for (tile, leaf) in leaves {
            let element = self.parts[tile].elements.of_leaves[leaf as usize];
            *areas.entry((tile, element)).or_insert(0.0) += self.area_of((tile, leaf));
        }
        for ((tile, element), area) in areas {
            let TileTables { rows, shifts, .. } = &self.parts[tile];
            for (entry, _) in rows.entries(element as usize).filter(|(entry, _)| entry.sender() >= SENDER_BLOCK) {
                let sender = shifted(entry.sender(), shifts);
                let other = self.tiles.sending(sender);
                visit((other, sender - self.tiles.all[other].first_sender), area * f64::from(entry.form_factor()));
            }
        }
    }

    /// Those that `pick` chooses of each tile's atlas.
    fn patches(&self, pick: impl Fn(&Atlas) -> Vec<u32>) -> Vec<PatchName> {
        let of_tile = |tile: usize| pick(&self.parts[tile].atlas).into_iter().map(move |patch| (tile, patch));
        self.tiles.indices().flat_map(of_tile).collect()
    }

    pub fn between_materials(&self) -> MaterialTable {
        let materials = &self.tiles.world.scene.materials;
        let mut leaves = vec![Vec::new(); materials.len()];
        let all = self.patches(|atlas| (0..atlas.patches.leaves().len() as u32).collect());
        all.into_iter()
            .filter(|&leaf| !self.is_repeat(leaf))
            .for_each(|leaf| leaves[self.material_of(leaf)].push(leaf));
        let areas: Vec<f64> = leaves.iter().map(|leaves| leaves.iter().map(|&leaf| self.area_of(leaf)).sum()).collect();
        let row = |(leaves, area): (&Vec<PatchName>, &f64)| {
            let mut row = vec![0.0; materials.len()];
            self.exchange(leaves.iter().copied(), |patch, exchange| row[self.material_of(patch)] += exchange);
            row.into_iter().map(|exchange| if *area > 0.0 { exchange.max(0.0) / area } else { 0.0 }).collect()
        };
        MaterialTable {
            names: materials.iter().map(|material| material.name.clone()).collect(),
            matrix: leaves.iter().zip(&areas).map(row).collect(),
            areas,
        }
    }

    /// In Matrix Market's coordinate form, with each patch described in a comment.
    pub fn between_patches(&self) -> String {
        let mut levels = (1..=PATCH_LEVELS).map(|level| self.patches(|atlas| atlas.patches.no_wider_than(1 << level)));
        let listed = levels.find(|level| level.len() <= MOST_LISTED_PATCHES);
        let listed = listed.unwrap_or_else(|| self.patches(|atlas| atlas.patches.roots.clone()));
        let leaves_of = |(tile, patch): PatchName| self.parts[tile].atlas.patches.leaves_of(patch);
        let mut column_of_leaf: Vec<_> = self.parts.iter().map(|part| vec![0; part.elements.of_leaves.len()]).collect();
        listed.iter().enumerate().for_each(|(column, &patch)| column_of_leaf[patch.0][leaves_of(patch)].fill(column));

        let mut text = String::from("%%MatrixMarket matrix coordinate real general\n");
        text +=
            "% Entry i j is the share of what leaves patch i that lands on patch j. Rugose patch matrix, version 1.\n";
        text += "% patch, material, area, centre x y z, normal x y z\n";
        let mut entries = Vec::new();
        for (row, &patch) in listed.iter().enumerate() {
            let (sample, area) = (self.parts[patch.0].atlas.patches.all[patch.1 as usize].sample, self.area_of(patch));
            let ([x, y, z], [nx, ny, nz]) =
                (self.tiles.world.to_scene(sample.position).to_array(), sample.normal.to_array());
            _ = writeln!(text, "% {} {} {area:e} {x} {y} {z} {nx} {ny} {nz}", row + 1, self.material_of(patch));
            let mut columns = BTreeMap::new();
            self.exchange(leaves_of(patch).map(|leaf| (patch.0, leaf as u32)), |sender, exchange| {
                // A sender lies within one listed patch, or is made of several and is shared by area.
                let leaves = leaves_of(sender);
                let spanned = column_of_leaf[sender.0][leaves.start]..=column_of_leaf[sender.0][leaves.end - 1];
                let total: f64 = spanned.clone().map(|column| self.area_of(listed[column])).sum();
                spanned.for_each(|column| {
                    *columns.entry(column).or_insert(0.0) += exchange * self.area_of(listed[column]) / total
                });
            });
            let fractions = columns.into_iter().map(|(column, exchange)| (row + 1, column + 1, exchange / area));
            entries.extend(fractions.filter(|entry| entry.2.is_finite() && entry.2 > 0.0));
        }
        _ = writeln!(text, "{0} {0} {1}", listed.len(), entries.len());
        entries.iter().for_each(|(row, column, fraction)| _ = writeln!(text, "{row} {column} {fraction:.5e}"));
        text
    }
}
