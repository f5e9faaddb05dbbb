//! Form factors for people to read: between materials, and between patches.

use std::collections::BTreeMap;
use std::fmt::Write;

use serde::Serialize;

use super::atlas::Atlas;
use super::baker::{Baker, Geometry, check};
use super::form_factors::FormFactors;
use super::form_factors::matrix::Entry;
use super::progress::Monitor;
use super::settings::BakeOptions;
use super::shared::{FIRST_PATCH, PATCH_LEVELS};
use super::stage_cache::Cached;
use crate::Result;
use crate::scene::Scene;
use crate::world::World;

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

/// The matrix on the host.
pub struct Tables<'a> {
    world: World<'a>,
    atlas: Cached<Atlas>,
    form_factors: Cached<FormFactors>,
    rows: Vec<Vec<Entry>>,
}

impl Baker {
    pub(crate) fn form_factor_tables<'a>(
        &mut self,
        scene: &'a Scene,
        options: &BakeOptions,
        monitor: &mut Monitor,
    ) -> Result<Tables<'a>> {
        let (world, settings) = check(scene, options)?;
        let Geometry { atlas, form_factors, .. } = self.geometry_stages(&world, &settings, options, monitor)?;
        let mut rows = Vec::new();
        for page in &form_factors.pages.0 {
            rows.extend(page.read(&mut self.compute)?);
        }
        Ok(Tables { world, atlas, form_factors, rows })
    }
}

impl Tables<'_> {
    fn material_of(&self, patch: u32) -> usize {
        let side = self.atlas.patches.all[patch as usize].sample.side;
        self.world.source(self.atlas.surfaces.faces[side as usize / 2].source).0.material
    }

    /// A face that a file holds twice has its area once.
    fn is_repeat(&self, patch: u32) -> bool {
        let Atlas { patches, surfaces, chart_of_side, .. } = &*self.atlas;
        let sample = patches.all[patch as usize].sample;
        let (face, material) = (sample.side / 2, self.material_of(patch));
        let chart = |face: u32| chart_of_side[2 * face as usize];
        // A sample point on an edge also touches the next triangle of its own chart.
        let is_copy = |other: u32| {
            self.world.source(other).0.material == material
                && surfaces.pieces(other).all(|piece| chart(piece) != chart(face))
        };
        self.world.is_repeat(surfaces.faces[face as usize].source, sample.position, is_copy)
    }

    fn area_of(&self, patch: u32) -> f64 {
        f64::from(self.atlas.patches.all[patch as usize].area) * f64::from(self.world.diagonal).powi(2)
    }

    /// Visits the senders that some leaves see, each with its form factor times their area.
    fn exchange(&self, leaves: impl Iterator<Item = usize>, mut visit: impl FnMut(u32, f64)) {
        let mut areas = BTreeMap::new();
        for leaf in leaves {
            *areas.entry(self.form_factors.leaf_elements[leaf]).or_insert(0.0) += self.area_of(leaf as u32);
        }
        for (element, area) in areas {
            let seen = self.rows[element as usize].iter().filter(|entry| entry.sender() >= FIRST_PATCH);
            seen.for_each(|entry| visit(entry.sender() - FIRST_PATCH, area * f64::from(entry.form_factor())));
        }
    }

    pub fn between_materials(&self) -> MaterialTable {
        let materials = &self.world.scene.materials;
        let mut leaves = vec![Vec::new(); materials.len()];
        let counted = (0..self.atlas.patches.leaves().len()).filter(|&leaf| !self.is_repeat(leaf as u32));
        counted.for_each(|leaf| leaves[self.material_of(leaf as u32)].push(leaf));
        let areas: Vec<f64> =
            leaves.iter().map(|leaves| leaves.iter().map(|&leaf| self.area_of(leaf as u32)).sum()).collect();
        let row = |(leaves, area): (&Vec<usize>, &f64)| {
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
        let patches = &self.atlas.patches;
        let mut levels = (1..=PATCH_LEVELS).map(|level| patches.no_wider_than(1 << level));
        let listed = levels.find(|level| level.len() <= MOST_LISTED_PATCHES).unwrap_or_else(|| patches.roots.clone());
        let mut column_of_leaf = vec![0; patches.leaves().len()];
        listed.iter().enumerate().for_each(|(column, &patch)| column_of_leaf[patches.leaves_of(patch)].fill(column));

        let mut text = String::from("%%MatrixMarket matrix coordinate real general\n");
        text +=
            "% Entry i j is the share of what leaves patch i that lands on patch j. Rugose patch matrix, version 1.\n";
        text += "% patch, material, area, centre x y z, normal x y z\n";
        let mut entries = Vec::new();
        for (row, &patch) in listed.iter().enumerate() {
            let (sample, area) = (patches.all[patch as usize].sample, self.area_of(patch));
            let ([x, y, z], [nx, ny, nz]) =
                ((sample.position * self.world.diagonal + self.world.centre).to_array(), sample.normal.to_array());
            _ = writeln!(text, "% {} {} {area:e} {x} {y} {z} {nx} {ny} {nz}", row + 1, self.material_of(patch));
            let mut columns = BTreeMap::new();
            self.exchange(patches.leaves_of(patch), |sender, exchange| {
                // A sender lies within one listed patch, or is made of several and is shared by area.
                let leaves = patches.leaves_of(sender);
                let spanned = column_of_leaf[leaves.start]..=column_of_leaf[leaves.end - 1];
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
