//! The least memory that a bake needs, so that one which cannot fit is refused before its long stages.
//!
//! Each stage says what it takes with no more than one tile in memory. The greatest of those decides.

use glam::UVec2;

use super::direct::{self, lamps::Lamps};
use super::final_gather::FinalGather;
use super::form_factors::FormFactors;
use super::lightmap::compose::{Canvas, Composer};
use super::lightmap::{fit, needs::Need, shades::Shades};
use super::memory::MIB;
use super::options::BakeOptions;
use super::solve::Solver;
use super::tiles::Tiles;
use crate::Result;
use crate::formats::pages_encoded_at_once;
use crate::scene::Pages;

/// What the driver's pipelines and the allocator's blocks of device memory add, once the stages use them.
const DEVICE_BYTES: u64 = 160 * MIB;
/// What encoding takes for each texel of an image of the baked file, and for each of the pages that are being written.
const ENCODING_BYTES_A_TEXEL: u64 = 4;
const ENCODING_BYTES_A_PAGE_TEXEL: u64 = 72;

/// What the size of a bake's result depends on, beside its pages.
#[derive(Clone, Copy)]
pub struct Output {
    /// Of all light groups, and the shades.
    images: usize,
    /// Those of their sum, if there are several.
    summed_images: usize,
    groups: usize,
    has_probes: bool,
}

impl Output {
    /// `groups` are those that are solved.
    pub fn new(lamps: &Lamps, groups: &[Option<&str>], options: &BakeOptions, has_probes: bool) -> Self {
        let images_of = |group: Option<&str>| if lamps.has_punctual(group) { 4 } else { 2 };
        let summed_images = if groups.len() > 1 { images_of(None) } else { 0 };
        let shades = if Shades::are_wanted(lamps, options.occlusion) { Shades::IMAGES } else { 0 };
        let images = shades + groups.iter().map(|&group| images_of(group)).sum::<usize>();
        Self { images, summed_images, groups: groups.len(), has_probes }
    }

    /// Before the atlases are made, their size is known only roughly. So this refuses only a bake that could not fit
    /// even if the charts wasted nothing, but names the figure for charts that waste as much as they usually do.
    pub fn check_plan(self, tiles: &Tiles, options: &BakeOptions) -> Result<()> {
        let needs = if options.keep_scene || options.lightmap_uv_set.is_some() { Need::bytes_for(tiles) } else { 0 };
        let with = |texels: f32| {
            let side = options.page_size.unwrap_or(texels.sqrt() as u32 + 1);
            let pages =
                Pages { size: UVec2::splat(side), count: (texels / (side * side) as f32).ceil().max(1.0) as u32 };
            self.bytes_to_finish(pages).max(needs).max(tiles.bytes_to_lay_out_a_tile())
        };
        // Where texels are graded, the hidden surfaces get few.
        let texels = tiles.plan.scale.texel_count;
        let usual = 3.0 * texels + 2.0 * tiles.world.triangles().len() as f32;
        let least = with(texels / 4.0);
        tiles.memory.check(tiles.store, least).or_else(|_| tiles.memory.check(tiles.store, with(usual) + DEVICE_BYTES))
    }

    pub fn check(self, tiles: &Tiles, pages: Pages) -> Result<()> {
        let canvas = Canvas::bytes_for(pages.image_size(), self.images + self.summed_images);
        let steps = [
            least_bytes_of_a_shard(tiles),
            DEVICE_BYTES + Solver::least_bytes(tiles),
            DEVICE_BYTES + FinalGather::least_bytes(tiles, self.groups),
            DEVICE_BYTES + tiles.largest() * fit::BYTES_A_TEXEL,
            DEVICE_BYTES + canvas + Composer::least_bytes(tiles),
            if self.has_probes { least_bytes_of_a_shard(tiles) + canvas } else { 0 },
            self.bytes_to_finish(pages),
        ];
        tiles.memory.check(tiles.store, steps.into_iter().max().unwrap_or(0))
    }

    /// The lightmap, and what writing it takes.
    fn bytes_to_finish(self, pages: Pages) -> u64 {
        (size_of::<glam::Vec3>() * (self.images + self.summed_images)) as u64 * texels_of(pages)
            + self.bytes_to_encode(pages)
    }

    pub fn bytes_to_encode(self, pages: Pages) -> u64 {
        let in_the_glb = ENCODING_BYTES_A_TEXEL * (self.images + self.summed_images) as u64 * texels_of(pages);
        let at_once = Pages { count: pages_encoded_at_once(pages), ..pages };
        in_the_glb + ENCODING_BYTES_A_PAGE_TEXEL * texels_of(at_once)
    }
}

fn texels_of(pages: Pages) -> u64 {
    u64::from(pages.size.element_product()) * u64::from(pages.count)
}

/// For the stages that a shard does.
pub fn least_bytes_of_a_shard(tiles: &Tiles) -> u64 {
    DEVICE_BYTES + FormFactors::least_bytes(tiles).max(tiles.largest() * direct::BYTES_A_TEXEL)
}
