//! Traces lamps onto the tiles of a wave: each lamp once, onto just the texels that it may reach.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::lamps::{Lamp, Lamps, Shape};
use super::one_lamp::trace;
use super::pools::Pools;
use super::punctual;
use super::reach::Reach;
use super::shadows::ShadowTracer;
use crate::Result;
use crate::cache::Key;
use crate::geometry::Bounds;
use crate::gpu::Compute;
use crate::radiosity::atlas::Atlas;
use crate::radiosity::atlas::patches::Patch;
use crate::radiosity::atlas::tables::WaveTexels;
use crate::radiosity::shared::{FIXTURE_RECTANGLE, LitTexel};
use crate::radiosity::tiles::{Tile, Tiles, Wave};
use crate::world::colors::Colors;

/// So many of the point and spot lights nearest to a tile are traced on all of it, with those that stand within it. They
/// then shine through the finest slit.
const NEAREST_LAMPS: usize = 4;
/// The lists of this many lamps are made at once, in parallel.
const LISTED_AT_ONCE: usize = 16;

/// The texels that each lamp lights in one tile.
type Traced<'a> = Vec<(&'a Key, Vec<LitTexel>)>;

pub struct Tracing<'a> {
    tiles: &'a Tiles<'a>,
    lamps: &'a Lamps,
    colors: &'a Colors,
    /// Each is made when a far tile first asks for it.
    reaches: BTreeMap<&'a Key, OnceLock<Reach>>,
}

/// A tile in its wave.
struct Target<'a> {
    /// Its place there.
    number: usize,
    tile: &'a Tile,
    atlas: &'a Atlas,
    first_texel: u32,
    /// How far from its middle the last of its nearest lamps is.
    near_distance: f32,
}

impl<'a> Tracing<'a> {
    pub fn new(tiles: &'a Tiles, lamps: &'a Lamps, colors: &'a Colors) -> Self {
        Self { tiles, lamps, colors, reaches: lamps.by_key.keys().map(|key| (key, OnceLock::new())).collect() }
    }

    /// `wanted` has the lamps for each of the wave's tiles. `progress` gets the fraction that is done.
    pub fn wave(
        &self,
        compute: &mut Compute,
        wave: &Wave,
        wanted: &[&[(&'a Key, &'a Lamp)]],
        mut progress: impl FnMut(f32) -> Result<()>,
    ) -> Result<Vec<Traced<'a>>> {
        let tiles = self.tiles;
        let atlases = tiles.begin(wave)?;
        let targets = self.targets(wave, &atlases);
        let mut by_lamp = BTreeMap::<_, Vec<_>>::new();
        for (target, lamps) in targets.iter().zip(wanted) {
            lamps.iter().for_each(|&(key, _)| by_lamp.entry(key).or_default().push(target));
        }
        let by_lamp: Vec<_> = by_lamp.into_iter().collect();

        tiles.world.prepare_rays();
        let occluders = tiles.occluders(compute)?;
        let texels = WaveTexels::new(compute, &atlases)?;
        let mirror_tints = tiles.mirrors.upload_tints(compute, &occluders)?;
        let tracer = ShadowTracer::new(
            compute,
            &texels,
            &occluders,
            &mirror_tints,
            tiles.world.ray_offset,
            tiles.settings.shadow_rays,
        )?;
        let mut traced = vec![Vec::new(); targets.len()];
        for (number, some) in by_lamp.chunks(LISTED_AT_ONCE).enumerate() {
            let lists: Vec<_> = some.par_iter().map(|(key, targets)| self.listed(key, targets)).collect();
            for (place, ((key, targets), listed)) in some.iter().zip(lists).enumerate() {
                progress((number * LISTED_AT_ONCE + place) as f32 / by_lamp.len() as f32)?;
                let lamp = &self.lamps.by_key[*key];
                let lit = trace(compute, tiles, lamp, self.colors, &tracer, &listed)?;
                for target in targets {
                    let mut own = target.own_part_of(&lit);
                    if lamp.image.is_none() && !lamp.is_mask() {
                        Pools::new(tiles, target.atlas, lamp, self.colors).replace_by_means(compute, &mut own)?;
                    }
                    traced[target.number].push((*key, own));
                }
            }
        }
        Ok(traced)
    }

    fn targets<'b>(&'b self, wave: &Wave, atlases: &'b [Arc<Atlas>]) -> Vec<Target<'b>> {
        let mut end = 0;
        let target = |(number, (&index, atlas)): (usize, (&usize, &'b Arc<Atlas>))| {
            let tile = &self.tiles.all[index];
            let positions =
                self.lamps.by_key.values().filter(|lamp| lamp.is_drawn() && !lamp.is_mask()).filter_map(|lamp| {
                    match &lamp.shape {
                        Shape::Punctual(light) => punctual::position(light),
                        Shape::Emissive(_) => None,
                    }
                });
            let mut distances: Vec<_> = positions.map(|position| position.distance(tile.bounds.centre())).collect();
            distances.sort_unstable_by(f32::total_cmp);
            let near_distance = distances.get(NEAREST_LAMPS - 1).copied().unwrap_or(f32::INFINITY);
            let first_texel = end;
            end += tile.atlas.texels;
            Target { number, tile, atlas, first_texel, near_distance }
        };
        wave.tiles.iter().zip(atlases).enumerate().map(target).collect()
    }

    /// The wave's numbers of the texels that a lamp may reach in some of its tiles.
    fn listed(&self, key: &Key, targets: &[&Target]) -> Vec<u32> {
        let lamp = &self.lamps.by_key[key];
        let mut listed = Vec::new();
        for target in targets {
            let Target { tile, atlas, first_texel, .. } = **target;
            if let Some(image) = &lamp.image {
                let may_reach = |lit: Bounds| image.may_reach(lit, |lit| lamp.bounds_from(lit));
                // Rays start from all over a disc around each texel.
                let around = |leaf: &Patch| Bounds::of([leaf.sample.position]).grown(2.0 * atlas.width_of(leaf));
                if may_reach(tile.bounds.grown(2.0 * tile.atlas.finest_texel)) {
                    listed.extend(target.texels_where(|leaf| may_reach(around(leaf))));
                }
            } else if let Some(reach) = self.reach_towards(key, target) {
                if reach.may_reach_box(tile.bounds) {
                    listed.extend(
                        target.texels_where(|leaf| reach.may_reach(leaf.sample.position, atlas.width_of(leaf))),
                    );
                }
            } else {
                listed.extend(first_texel..first_texel + tile.atlas.texels);
            }
        }
        listed
    }

    /// `None` if the lamp is to be traced on all of the tile.
    fn reach_towards(&self, key: &Key, target: &Target) -> Option<&Reach> {
        let lamp = &self.lamps.by_key[key];
        let Shape::Punctual(light) = &lamp.shape else { return None };
        // A few points of a long rectangle would not see all that it does.
        let position = punctual::position(light).filter(|_| lamp.fixture.kind != FIXTURE_RECTANGLE)?;
        let bounds = target.tile.bounds;
        let is_near = bounds.contains(position) || position.distance(bounds.centre()) <= target.near_distance;
        (!is_near).then(|| self.reaches[key].get_or_init(|| Reach::new(self.tiles.world, position, light.radius)))
    }
}

impl Target<'_> {
    /// The wave's numbers of the texels in those of its leaves that are chosen.
    fn texels_where(&self, is_chosen: impl Fn(&Patch) -> bool) -> impl Iterator<Item = u32> {
        let leaves = self.atlas.patches.leaves().iter().filter(move |leaf| is_chosen(leaf));
        leaves.flat_map(Patch::texels).map(|texel| self.first_texel + texel as u32)
    }

    /// Its own among a wave's lit texels, with their numbers in the tile.
    fn own_part_of(&self, lit: &[LitTexel]) -> Vec<LitTexel> {
        let place = |texel: u32| lit.partition_point(|lit| lit.texel < texel);
        let own = &lit[place(self.first_texel)..place(self.first_texel + self.tile.atlas.texels)];
        own.iter().map(|lit| LitTexel { texel: lit.texel - self.first_texel, ..*lit }).collect()
    }
}
