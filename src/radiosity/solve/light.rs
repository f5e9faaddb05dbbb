//! What the solver keeps of a tile, so that the next solve starts from it, and knows whether it has to.

use bytemuck::{Pod, Zeroable};
use glam::Vec4;

use crate::cache::Key;
use crate::radiosity::atlas::Atlas;
use crate::radiosity::direct::Incident;
use crate::radiosity::shared::{Element, REGION};
use crate::radiosity::store::{Record, stored, stored_as_one_value};
use crate::scene::LUMINANCE;

/// Light under this fraction of a tile's mean counts as darkness, and may be off by any factor.
const DARK: f32 = 1e-4;
/// The same for an element that is shut in. Light dies away slowly in a crack between white faces, and waiting for that
/// would take most of a furnished room's sweeps.
const DARK_WHEN_SHUT_IN: f32 = 0.1;
/// A change is judged against the light that all but this fraction of a tile's elements get. Against the mean, a sunny
/// roof would hide what happens in the room below it.
const DIMMEST: f32 = 0.1;

stored! {
    pub struct TileLight {
        /// Covers its colours, its direct light, its rows and the solver's settings.
        pub inputs: Key,
        /// The radiance that each element is taken to have received, and the light that it gathered.
        pub received: Vec<Vec4>,
        pub gathered: Vec<Incident>,
        /// The radiance of each patch.
        pub sent: Vec<Vec4>,
        pub residual: f32,
        /// The luminance of the radiance that its dim elements gather.
        pub dim_level: f32,
        pub glow: Glow,
        /// Those of the tiles that it sees, as they were when it was solved.
        pub seen: Vec<Glow>,
    }
}

impl Record for TileLight {
    const KIND: &str = "light";
}

/// A few numbers that tell how much a tile's light has changed between two solves, without the light itself.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Glow {
    pub cell: u32,
    /// Its elements' key. A tile with new elements is solved from darkness, so its earlier light cannot be compared.
    elements: Key,
    /// The luminance that it sends, by area.
    mean: f32,
    /// The sum over all its solves of the mean change in that, whether up or down.
    travelled: f32,
}
stored_as_one_value!(Glow);

impl Glow {
    /// Of a tile that has not been solved.
    pub fn dark(cell: u32, elements: Key) -> Self {
        Self { cell, elements, mean: 0.0, travelled: 0.0 }
    }

    /// The same tile's, once it sends `sent` in place of what it did `before`, which is empty for darkness.
    pub fn after(self, atlas: &Atlas, before: &[Vec4], sent: &[Vec4]) -> Self {
        let leaves = atlas.patches.leaves();
        let area: f64 = leaves.iter().map(|leaf| f64::from(leaf.area)).sum();
        let mean = |radiance: &dyn Fn(usize) -> Vec4| {
            let weighted = |leaf: usize| f64::from(leaves[leaf].area) * f64::from(luminance(radiance(leaf).abs()));
            ((0..leaves.len()).map(weighted).sum::<f64>() / area.max(1e-300)) as f32
        };
        let change = mean(&|leaf| sent[leaf] - before.get(leaf).copied().unwrap_or_default());
        Self { mean: mean(&|leaf| sent[leaf]), travelled: self.travelled + change, ..self }
    }

    /// A bound on the mean change from this to another, which is `None` if the tile is gone.
    pub fn change_to(&self, other: Option<&Self>) -> f32 {
        match other {
            Some(other) if other.elements == self.elements => {
                (other.travelled - self.travelled).abs().max((other.mean - self.mean).abs())
            }
            _ => self.mean + other.map_or(0.0, |other| other.mean),
        }
    }
}

/// The fraction of the mean light below which an element's own does not count.
pub fn darkness(is_shut_in: u8) -> f32 {
    if is_shut_in == 1 { DARK_WHEN_SHUT_IN } else { DARK }
}

pub fn luminance(light: Vec4) -> f32 {
    light.truncate().dot(LUMINANCE)
}

/// For [`TileLight::dim_level`].
pub fn dim_level(elements: &[Element], gathered: &[Incident]) -> f32 {
    let exposed = elements.iter().zip(gathered).filter(|(element, _)| element.spacing > 0.0);
    let mut levels: Vec<_> = exposed.map(|(_, light)| luminance(light[0]) / std::f32::consts::PI).collect();
    let mean = levels.iter().sum::<f32>() / levels.len().max(1) as f32;
    levels.retain(|&level| level > DARK * mean);
    let place = (DIMMEST * levels.len() as f32) as usize;
    if levels.is_empty() { 0.0 } else { *levels.select_nth_unstable_by(place, f32::total_cmp).1 }
}

/// Whether no small region of elements gathers light that differs by more than this `fraction`, in its colour or its
/// direction.
pub fn is_much_the_same(before: &[Incident], after: &[Incident], is_shut_in: &[u8], fraction: f32) -> bool {
    let sum = |light: Vec4| light.truncate().abs().element_sum();
    let mean = before.iter().map(|light| sum(light[0])).sum::<f32>() / before.len().max(1) as f32;
    let regions = before.chunks(REGION as usize).zip(after.chunks(REGION as usize));
    regions.zip(is_shut_in.chunks(REGION as usize)).all(|((before, after), is_shut_in)| {
        let level: f32 = before.iter().zip(is_shut_in).map(|(light, &own)| sum(light[0]) + darkness(own) * mean).sum();
        let change = |part: usize| before.iter().zip(after).map(|(old, new)| sum(new[part] - old[part])).sum::<f32>();
        change(0).max(change(1)) <= fraction * level
    })
}
