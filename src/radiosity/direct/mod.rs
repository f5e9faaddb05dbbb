//! The third stage: light straight from lamps, texel by texel. A hemicube would miss a lamp smaller than its pixels, or band its
//! shadows, so lamps are integrated apart and enter the solve as the light that surfaces first reflect.
//!
//! Each tile keeps each lamp's light for a white lamp of unit strength, so a new colour needs no new ray.

mod emitter;
mod images;
pub mod lamps;
pub mod one_lamp;
mod pools;
pub mod punctual;
mod reach;
pub mod shadows;
mod tracing;

use std::ops::Range;
use std::sync::Arc;

use glam::{Vec3, Vec4};

use super::progress::{Monitor, Step};
use super::shared::LitTexel;
use super::store::{Record, Stored, stored};
use super::tiles::Tiles;
use super::tiles::changes::History;
use crate::Result;
use crate::cache::{Digest, Key};
use crate::gpu::Compute;
use crate::scene::LUMINANCE;
use crate::world::colors::Colors;
use lamps::{Lamp, Lamps, Shape};
use tracing::Tracing;

/// With the atlas, the device's tables and the light of a few lamps.
pub const BYTES_A_TEXEL: u64 = 450;

/// A texel's irradiance, then the moments of its luminance L, which say where it comes from: the integral of L w dw, and
/// in `w` the integral of L dw.
pub type Incident = [Vec4; 2];

stored! {
    /// The texels of one tile that each of some lamps reaches.
    #[derive(Default)]
    pub struct LampLight {
        /// In rising order.
        lamps: Vec<Key>,
        /// Where each one's texels end.
        ends: Vec<u32>,
        texels: Vec<LitTexel>,
    }
}

impl Record for LampLight {
    const KIND: &str = "lamps";
}

impl LampLight {
    pub fn by_lamp(&self) -> impl Iterator<Item = (&Key, &[LitTexel])> {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        self.lamps.iter().zip(starts.zip(&self.ends).map(|(start, &end)| &self.texels[start as usize..end as usize]))
    }

    fn of(mut by_lamp: Vec<(&Key, &[LitTexel])>) -> Self {
        by_lamp.retain(|(_, texels)| !texels.is_empty());
        by_lamp.sort_unstable_by_key(|&(key, _)| key);
        let texels = Vec::with_capacity(by_lamp.iter().map(|(_, texels)| texels.len()).sum());
        let mut light = Self { texels, ..Self::default() };
        for (key, texels) in by_lamp {
            light.texels.extend_from_slice(texels);
            light.lamps.push(*key);
            light.ends.push(light.texels.len() as u32);
        }
        light
    }
}

stored! {
    /// Says what a tile's [`LampLight`] holds, so that it need not be read until it is used.
    pub struct LampsLabel {
        /// The scene that it is right for. That scene's other lamps do not reach the tile.
        snapshot: Key,
        light: Key,
        lamps: Vec<Key>,
    }
}

impl Record for LampsLabel {
    const KIND: &str = "lamps-label";
}

pub struct DirectLight<'a> {
    pub lamps: &'a Lamps,
    labels: Vec<Arc<LampsLabel>>,
    /// The fraction of the texels for which no lamp was traced in this bake.
    pub reused: f32,
}

/// What a tile has, and what it lacks.
struct StaleLamps<'a> {
    earlier: Option<Arc<LampsLabel>>,
    /// The lamps whose earlier light may be wrong, or that have none, in the order of their keys.
    stale: Vec<(&'a Key, &'a Lamp)>,
}

impl<'a> DirectLight<'a> {
    /// Brings the light of these tiles up to date.
    pub fn new(
        compute: &mut Compute,
        tiles: &Tiles,
        lamps: &'a Lamps,
        colors: &Colors,
        own: Range<usize>,
        monitor: &mut Monitor,
    ) -> Result<Self> {
        monitor.report(Step::DirectLight, 0.0)?;
        let mut history = History::new(tiles, lamps.by_key.keys().copied().collect())?;
        let mut labels = Vec::new();
        let mut to_trace = Vec::new();
        for index in own.clone() {
            let need = StaleLamps::of(tiles, lamps, &mut history, index)?;
            labels.push(need.stale.is_empty().then(|| need.met_by(tiles, lamps, &history, index, &[])).transpose()?);
            to_trace.extend((!need.stale.is_empty()).then_some(index));
        }

        let tracing = Tracing::new(tiles, lamps, colors);
        let waves = tiles.waves(&to_trace, 0, BYTES_A_TEXEL);
        for (number, wave) in waves.iter().enumerate() {
            let needs = wave.tiles.iter().map(|&index| StaleLamps::of(tiles, lamps, &mut history, index));
            let needs: Vec<_> = needs.collect::<Result<_>>()?;
            let stale: Vec<_> = needs.iter().map(|need| &need.stale[..]).collect();
            let progress = |done: f32| monitor.report(Step::DirectLight, (number as f32 + done) / waves.len() as f32);
            let traced = tracing.wave(compute, wave, &stale, progress)?;
            for ((&index, need), traced) in wave.tiles.iter().zip(&needs).zip(traced) {
                labels[index - own.start] = Some(need.met_by(tiles, lamps, &history, index, &traced)?);
            }
        }
        let reused = 1.0 - tiles.share_of(to_trace) / tiles.share_of(own).max(f32::MIN_POSITIVE);
        Ok(Self { lamps, labels: labels.into_iter().flatten().collect(), reused })
    }

    /// Covers a tile's direct light where one light group shines, or all do.
    pub fn key(&self, index: usize, group: Option<&str>) -> Key {
        let label = &self.labels[index];
        let colors: Vec<_> = label.lamps.iter().map(|key| self.lamps.by_key[key].color_in(group)).collect();
        Digest::new("direct light").add(&label.light).add(&colors).key()
    }

    pub fn on_tile(&self, tiles: &Tiles, index: usize) -> Result<Arc<LampLight>> {
        tiles.store.get(&self.labels[index].light)
    }

    /// Visits what each lamp gives each texel of a tile, in its present colour.
    pub fn for_each_texel(
        &self,
        tiles: &Tiles,
        index: usize,
        group: Option<&str>,
        mut visit: impl FnMut(usize, Incident, &Lamp),
    ) -> Result<()> {
        let light = self.on_tile(tiles, index)?;
        for (key, texels) in light.by_lamp() {
            let lamp = &self.lamps.by_key[key];
            let color = lamp.color_in(group);
            for lit in texels.iter().filter(|_| color != Vec3::ZERO) {
                let irradiance = lit.irradiance * color;
                let gain = irradiance.dot(LUMINANCE) / lit.irradiance.dot(LUMINANCE).max(1e-37);
                visit(lit.texel as usize, [irradiance.extend(0.0), lit.moments * gain], lamp);
            }
        }
        Ok(())
    }
}

impl<'a> StaleLamps<'a> {
    fn of(tiles: &Tiles, lamps: &'a Lamps, history: &mut History, index: usize) -> Result<Self> {
        let earlier = tiles.store.find::<LampsLabel>(&label_key(tiles, index))?;
        let earlier = earlier.filter(|label| tiles.store.has::<LampLight>(&label.light));
        let changes = earlier.as_ref().map(|label| history.since(&label.snapshot)).transpose()?.flatten();
        // Rays start a little above their surface, and from all over a disc.
        let bounds = tiles.all[index].bounds.grown(2.0 * tiles.all[index].atlas.finest_texel);
        let is_in_range = |lamp: &Lamp| match &lamp.shape {
            Shape::Punctual(light) => punctual::is_in_range(light, bounds),
            Shape::Emissive(_) => true,
        };
        let is_stale = |key: &Key, lamp: &Lamp| {
            changes.as_ref().is_none_or(|changes| {
                let may_be_in_the_way = match lamp.image {
                    Some(_) => !changes.boxes.is_empty(),
                    None => changes.may_lie_between(lamp.bounds_from(bounds), bounds),
                };
                !changes.earlier_lamps.contains(key) || may_be_in_the_way
            })
        };
        let stale = lamps.by_key.iter().filter(|(key, lamp)| is_in_range(lamp) && is_stale(key, lamp)).collect();
        Ok(Self { earlier: earlier.filter(|_| changes.is_some()), stale })
    }

    /// Stores what was `traced` of the stale lamps, with the earlier light of the others that are still there.
    fn met_by(
        &self,
        tiles: &Tiles,
        lamps: &Lamps,
        history: &History,
        index: usize,
        traced: &[(&Key, Vec<LitTexel>)],
    ) -> Result<Arc<LampsLabel>> {
        let store = tiles.store;
        let stays = |key: &Key| {
            lamps.by_key.contains_key(key) && self.stale.binary_search_by_key(&key, |stale| stale.0).is_err()
        };
        let label = match &self.earlier {
            Some(label) if label.lamps.iter().all(stays) && traced.iter().all(|(_, texels)| texels.is_empty()) => {
                if label.snapshot == history.key {
                    return Ok(label.clone());
                }
                LampsLabel { snapshot: history.key, ..LampsLabel::clone(label) }
            }
            earlier => {
                let earlier = earlier.as_ref().map(|label| store.get::<LampLight>(&label.light)).transpose()?;
                let kept = earlier.iter().flat_map(|light| light.by_lamp()).filter(|(key, _)| stays(key));
                let light = LampLight::of(kept.chain(traced.iter().map(|(key, texels)| (*key, &texels[..]))).collect());
                let key = Digest::new("light of a tile").add(&label_key(tiles, index)).add(&light.fingerprint()).key();
                self.earlier.iter().for_each(|label| store.release::<LampLight>(&label.light));
                let label = LampsLabel { snapshot: history.key, light: key, lamps: light.lamps.clone() };
                if !store.has::<LampLight>(&key) {
                    store.put(&key, light)?;
                }
                label
            }
        };
        store.put(&label_key(tiles, index), label)
    }
}

fn label_key(tiles: &Tiles, index: usize) -> Key {
    let mut digest = Digest::new("lamps 6");
    digest.add(&tiles.plan.key()).add(&[tiles.settings.shadow_rays]).add(&tiles.all[index].atlas.fingerprint).key()
}
