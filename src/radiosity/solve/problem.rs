//! What one light group is solved from, and where its light is found afterwards.

use std::sync::Arc;

use glam::Vec4;

use super::light::TileLight;
use super::sky;
use crate::Result;
use crate::cache::{Digest, Key};
use crate::radiosity::direct::DirectLight;
use crate::radiosity::direct::lamps::is_in;
use crate::radiosity::form_factors::FormFactors;
use crate::radiosity::tiles::Tiles;
use crate::scene::SKY_GROUP;
use crate::world::colors::Colors;

/// What a block takes, beside the pairs of its rows.
const BYTES_AN_ELEMENT: u64 = 480;
const BYTES_A_SEGMENT: u64 = 36;
const BYTES_A_PATCH: u64 = 72;

/// All that the earlier stages made, and the light group to solve for.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub tiles: &'a Tiles<'a>,
    pub form_factors: &'a FormFactors,
    pub direct: &'a DirectLight<'a>,
    pub colors: &'a Colors,
    /// The one that shines, unless all do.
    pub group: Option<&'a str>,
}

impl Problem<'_> {
    pub(super) fn light_key(&self, index: usize) -> Key {
        let group = self.group.map(|name| Digest::new(name).key());
        Digest::new("light 1").add(&self.form_factors.labels[index].elements).add(group.as_slice()).key()
    }

    /// Once it is solved.
    pub fn light(&self, index: usize) -> Result<Arc<TileLight>> {
        self.tiles.store.get(&self.light_key(index))
    }

    /// The radiance of every sender, once it is solved.
    pub fn sent(&self) -> Result<Vec<Vec4>> {
        let mut sent = vec![Vec4::ZERO; self.tiles.sender_count()];
        self.for_each_sent(|first, radiances| {
            sent[first..][..radiances.len()].copy_from_slice(radiances);
            Ok(())
        })?;
        Ok(sent)
    }

    /// Visits those radiances in runs, each with the number of its first sender.
    pub fn for_each_sent(&self, mut visit: impl FnMut(usize, &[Vec4]) -> Result<()>) -> Result<()> {
        visit(0, &self.sky())?;
        for (index, tile) in self.tiles.all.iter().enumerate() {
            visit(tile.first_sender as usize, &self.light(index)?.sent)?;
        }
        Ok(())
    }

    /// Whether under a fifth of the exposed elements get any light, once it is solved.
    pub fn is_mostly_dark(&self) -> Result<bool> {
        let mut exposed = 0;
        let mut lit = 0;
        for index in self.tiles.indices() {
            let (elements, light) = (self.form_factors.elements(self.tiles, index)?, self.light(index)?);
            for (_, gathered) in elements.all.iter().zip(&light.gathered).filter(|(element, _)| element.spacing > 0.0) {
                exposed += 1;
                lit += usize::from(gathered[0].y > 0.0);
            }
        }
        Ok(5 * lit < exposed)
    }

    pub(super) fn sky(&self) -> Vec<Vec4> {
        sky::radiances(is_in(self.group, SKY_GROUP).then_some(self.tiles.world.scene))
    }

    pub(super) fn bytes_to_solve(&self, index: usize) -> u64 {
        let label = &self.form_factors.labels[index];
        let rows =
            16 * u64::from(label.pairs) + 8 * u64::from(label.tints) + BYTES_A_SEGMENT * u64::from(label.segments);
        rows + BYTES_AN_ELEMENT * u64::from(label.row_count)
            + BYTES_A_PATCH * u64::from(self.tiles.all[index].atlas.patches)
    }
}
