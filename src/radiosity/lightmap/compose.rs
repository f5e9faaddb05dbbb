//! Puts the tiles' images together into the lightmap's.

use std::sync::Arc;

use glam::{UVec2, Vec2, Vec3};
use rayon::prelude::*;

use super::contacts::{self, Claim};
use super::cut_charts::CutCharts;
use super::fit::{Fitted, TileImages, least_value};
use super::layout::Layout;
use super::resample::{Reader, Readers, Resampler};
use super::shades::Shades;
use crate::Result;
use crate::cache::{Digest, Key};
use crate::geometry::raster::dilation_by;
use crate::radiosity::atlas::Atlas;
use crate::radiosity::form_factors::FormFactors;
use crate::radiosity::tiles::Tiles;
use crate::scene::LUMINANCE;

/// What a tile takes while it is resampled: its atlas, its images and their readers.
const BYTES_A_TEXEL: u64 = 500;

/// The lightmap's images, for one light group after another, and then the shades.
pub struct Canvas {
    size: UVec2,
    pub images: Vec<Vec<Vec3>>,
    /// For each texel, how many tiles have given it light, up to 255.
    writers: Vec<u8>,
    /// For each texel that was resampled, whether a face reads it that is not buried or hidden.
    pub is_seen: Vec<bool>,
}

impl Canvas {
    pub fn new(size: UVec2, image_count: usize) -> Self {
        let area = size.element_product() as usize;
        // Memory that the system has zeroed takes no room until it is written, and much of a page never is.
        Self {
            size,
            images: (0..image_count).map(|_| bytemuck::zeroed_vec(area)).collect(),
            writers: vec![0; area],
            is_seen: vec![false; area],
        }
    }

    pub fn bytes_for(size: UVec2, image_count: usize) -> u64 {
        // Beside the images: the writers, what is seen, and what the gutters are filled by.
        u64::from(size.element_product()) * (size_of::<Vec3>() * image_count + 7) as u64
    }

    /// Copies each of a tile's charts with its gutter, where they are as large in the lightmap as in the atlas.
    pub fn copy_charts<'a>(
        &mut self,
        cut: &CutCharts,
        index: usize,
        atlas: &Atlas,
        images: impl Iterator<Item = &'a [Vec3]>,
    ) {
        let images: Vec<_> = images.collect();
        for (own, placed) in atlas.charts.iter().zip(cut.of_tile(index)) {
            let size = own.size + 2 * own.gutter;
            for row in 0..size.y {
                let start = |corner: UVec2, width: u32| ((corner.y + row) * width + corner.x) as usize;
                let from = start(own.corner - own.gutter, atlas.size.x);
                let to = start(placed.corner - placed.gutter, self.size.x);
                for (image, source) in self.images.iter_mut().zip(&images) {
                    image[to..][..size.x as usize].copy_from_slice(&source[from..][..size.x as usize]);
                }
                self.writers[to..][..size.x as usize].fill(1);
            }
        }
    }

    /// Has each empty texel within so many `rings` of a chart repeat that chart's border. One that touches two charts takes
    /// the darker, because light that leaks shows far more than shade that does.
    pub fn fill_gutters(&mut self, rings: u32) {
        let brightness = |texel: usize| self.images.iter().step_by(2).map(|image| image[texel].element_sum()).sum();
        let is_written: Vec<_> = self.writers.iter().map(|&count| count > 0).collect();
        let fills = dilation_by(self.size, &is_written, rings, brightness);
        self.images.par_iter_mut().for_each(|image| {
            fills.iter().for_each(|&[empty, source]| image[empty as usize] = image[source as usize]);
        });
    }
}

/// All that the lightmap is made from.
pub struct Composer<'a> {
    pub tiles: &'a Tiles<'a>,
    pub layout: &'a Layout<'a>,
    pub form_factors: &'a FormFactors,
    /// For each light group.
    pub fitted: &'a [Fitted],
    pub shades: Option<&'a Shades>,
}

/// One tile, in memory.
struct Source {
    index: usize,
    atlas: Arc<Atlas>,
    groups: Vec<Arc<TileImages>>,
    shades: Option<Arc<TileImages>>,
    /// For each side, where it lies in the lightmap.
    corners: Vec<Option<[Vec2; 3]>>,
}

/// One of several tiles that read a texel.
struct Rival {
    reader: Reader,
    claim: Claim,
    /// One for each image.
    values: Vec<Vec3>,
}

impl Source {
    fn images(&self) -> impl Iterator<Item = &[Vec3]> {
        self.groups.iter().chain(&self.shades).flat_map(|own| own.each(&self.atlas))
    }

    /// Of each pixel of its atlas.
    fn brightness(&self) -> Vec<f32> {
        let mut brightness = vec![0.0; self.atlas.size.element_product() as usize];
        for image in self.groups.iter().flat_map(|group| group.each(&self.atlas).step_by(2)) {
            brightness.iter_mut().zip(image).for_each(|(sum, texel)| *sum += texel.dot(LUMINANCE));
        }
        self.shades.iter().for_each(|shades| Shades::add_mixed_lights(shades, &mut brightness));
        brightness
    }
}

impl Composer<'_> {
    pub fn least_bytes(tiles: &Tiles) -> u64 {
        tiles.largest() * BYTES_A_TEXEL
    }

    pub fn compose(&self) -> Result<Canvas> {
        let Self { tiles, layout, .. } = *self;
        let of_light: usize = self.fitted.iter().map(Fitted::image_count).sum();
        let image_count = of_light + self.shades.map_or(0, |_| Shades::IMAGES);
        tiles.memory.reserve(tiles.store, Canvas::bytes_for(layout.size(), image_count) + Self::least_bytes(tiles))?;
        let mut canvas = Canvas::new(layout.size(), image_count);
        match layout.cut.as_ref().filter(|cut| !cut.are_refitted) {
            Some(cut) => {
                for index in tiles.indices() {
                    let source = self.source(index)?;
                    canvas.copy_charts(cut, index, &source.atlas, source.images());
                }
                canvas.fill_gutters(1);
            }
            None => {
                let keys: Vec<_> =
                    tiles.indices().map(|index| self.resample(&mut canvas, index)).collect::<Result<_>>()?;
                self.settle_rivals(&mut canvas, &keys)?;
                canvas.fill_gutters(layout.gutter);
            }
        }
        if let Some(cut) = &layout.cut {
            let mend = |(number, image): (usize, &mut Vec<Vec3>)| cut.seams.mend(image, least_value(number));
            canvas.images.par_iter_mut().enumerate().for_each(mend);
        }
        Ok(canvas)
    }

    fn source(&self, index: usize) -> Result<Source> {
        let atlas = self.tiles.atlas(index)?;
        let images = |group: &Fitted| self.tiles.store.get_in_passing(&group.keys[index]);
        let groups = self.fitted.iter().map(images).collect::<Result<_>>()?;
        let shades = self.shades.map(|shades| self.tiles.store.get_in_passing(&shades.keys[index])).transpose()?;
        Ok(Source { index, corners: self.layout.corners_of_sides(self.tiles, index, &atlas), atlas, groups, shades })
    }

    fn resampler<'a>(&'a self, source: &'a Source) -> Result<Resampler<'a>> {
        let world = self.tiles.world;
        world.prepare_rays();
        let elements = self.form_factors.elements(self.tiles, source.index)?;
        Ok(Resampler::new(world, &source.atlas, &elements, source.brightness(), self.layout.size(), &source.corners))
    }

    /// Gives a tile's texels their light, and returns the key of its readers.
    fn resample(&self, canvas: &mut Canvas, index: usize) -> Result<Key> {
        let (store, source) = (self.tiles.store, self.source(index)?);
        let mut digest = Digest::new("readers 3");
        digest.add(&Vec::from_iter(source.corners.iter().map(|corners| corners.unwrap_or([Vec2::MIN; 3]))));
        digest.add(&Vec::from_iter(self.fitted.iter().map(|group| group.keys[index])));
        digest.add(self.shades.map(|shades| shades.keys[index]).as_slice());
        let key = digest.add(&[self.layout.size()]).key();
        let find = || store.put(&key, self.resampler(&source)?.readers());
        let readers = store.find_in_passing(&key).map_or_else(find, Ok)?;

        canvas.images.par_iter_mut().zip(Vec::from_iter(source.images())).for_each(|(image, own)| {
            readers
                .winners
                .iter()
                .for_each(|reader| image[reader.texel as usize] = reader.read(own, source.atlas.size.x));
        });
        for reader in &readers.winners {
            canvas.writers[reader.texel as usize] = canvas.writers[reader.texel as usize].saturating_add(1);
            canvas.is_seen[reader.texel as usize] |= reader.is_open();
        }
        Ok(key)
    }

    /// Decides the texels that several tiles read, where an uncut chart runs from one into another. `keys` are those of
    /// the tiles' readers.
    fn settle_rivals(&self, canvas: &mut Canvas, keys: &[Key]) -> Result<()> {
        if canvas.writers.iter().all(|&count| count < 2) {
            return Ok(());
        }
        let mut rivals = Vec::new();
        for (index, key) in keys.iter().enumerate() {
            let readers = self.tiles.store.get_in_passing::<Readers>(key)?;
            let shared: Vec<_> =
                readers.winners.iter().filter(|reader| canvas.writers[reader.texel as usize] > 1).collect();
            if !shared.is_empty() {
                let source = self.source(index)?;
                let resampler = self.resampler(&source)?;
                let values =
                    |reader: &Reader| source.images().map(|image| reader.read(image, source.atlas.size.x)).collect();
                rivals.extend(shared.into_iter().map(|&reader| Rival {
                    reader,
                    claim: resampler.claim(&reader),
                    values: values(&reader),
                }));
            }
        }
        rivals.sort_by_key(|rival| (rival.reader.texel, rival.reader.score.to_bits()));
        let settled = rivals.par_chunk_by(|a, b| a.reader.texel == b.reader.texel).map(|all| {
            let open = all.partition_point(|rival| rival.reader.is_open()).max(1);
            &all[contacts::winner(self.tiles.world, &Vec::from_iter(all[..open].iter().map(|rival| rival.claim)))]
        });
        for Rival { reader, values, .. } in settled.collect::<Vec<_>>() {
            canvas.images.iter_mut().zip(values).for_each(|(image, value)| image[reader.texel as usize] = *value);
        }
        Ok(())
    }
}
