//! Encodes the lightmap's pages as the images that go beside a baked file.
//!
//! Together they are half as large as the lightmap itself. So only a few pages are in memory at once, and the files of
//! the others wait on the disk until all are ready.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;

use glam::Vec3;
use image::codecs::png::PngEncoder;
use image::{ExtendedColorType, ImageEncoder};
use rayon::prelude::*;

use super::compressed;
use super::export::{Export, SideImage};
use super::glb::Written;
use crate::formats::gltf::ktx::{self, Ktx};
use crate::formats::gltf::light_images::{compressed_direction, compressed_irradiance};
use crate::formats::images::openexr;
use crate::scene::{Lightmap, Pages};

/// An eighth of them, which keeps many cores busy on a large lightmap, and adds little to its memory.
pub fn pages_encoded_at_once(pages: Pages) -> u32 {
    (pages.count / 8).max(1)
}

/// The contents of the files, in the order of the pages' [`Export::paths`].
pub struct Encoded {
    /// For each, unless it could not be encoded.
    pub digests: Vec<Option<blake3::Hash>>,
    contents: Vec<Written<Contents>>,
    /// It has no name, so the system deletes it however the process ends.
    waiting: Option<File>,
}

enum Contents {
    /// Its bytes in the file of those that wait.
    Waiting(Range<u64>),
    /// One of the last few, or one that could not be written there. Writing the real file will tell why.
    InMemory(Vec<u8>),
}

impl Encoded {
    fn add(&mut self, bytes: Written<Vec<u8>>, has_to_wait: bool) {
        self.digests.push(bytes.as_ref().ok().map(|bytes| blake3::hash(bytes)));
        let park = |mut file: &File, bytes: &[u8]| {
            let start = file.seek(SeekFrom::End(0)).ok()?;
            file.write_all(bytes).ok().map(|()| Contents::Waiting(start..start + bytes.len() as u64))
        };
        let waiting = self.waiting.as_ref().filter(|_| has_to_wait);
        let contents =
            bytes.map(|bytes| waiting.and_then(|file| park(file, &bytes)).unwrap_or(Contents::InMemory(bytes)));
        self.contents.push(contents);
    }

    /// Each is read back only when it is asked for.
    pub fn into_files(self) -> impl Iterator<Item = Written<Vec<u8>>> {
        let Self { contents, mut waiting, .. } = self;
        contents.into_iter().map(move |contents| match (contents?, &mut waiting) {
            (Contents::InMemory(bytes), _) => Ok(bytes),
            (Contents::Waiting(range), Some(file)) => {
                let mut bytes = vec![0; (range.end - range.start) as usize];
                let read = file.seek(SeekFrom::Start(range.start)).and_then(|_| file.read_exact(&mut bytes));
                read.map(|()| bytes).map_err(|error| error.to_string())
            }
            (Contents::Waiting(_), None) => Err("its temporary file is gone".into()),
        })
    }
}

/// The files wait in `folder`.
pub fn encode(lightmap: &Lightmap, export: Export, folder: &Path) -> Encoded {
    let pages = lightmap.pages();
    let light = Exported { lightmap, has_lamps: !export.indirect_only };
    let divisor = if export.ktx2 { light.ktx_divisor(export.compress) } else { 1.0 };
    let lamps = lightmap.lamps.as_ref().filter(|_| light.has_lamps);
    let to_compress = (export.ktx2 && export.compress).then(|| lightmap.indirect.with(lamps));
    let encode = |&(page, image): &(u32, SideImage)| match (image, &to_compress) {
        (SideImage::IrradianceExr, _) => exr(pages, page, |texel| light.irradiance(texel)),
        (SideImage::DirectionExr, _) => exr(pages, page, |texel| light.direction(texel)),
        (SideImage::IrradianceKtx, Some(layer)) => compressed_irradiance(lightmap, layer, page, divisor).small_file(),
        (SideImage::DirectionKtx, Some(layer)) => compressed_direction(lightmap, layer, page).small_file(),
        (SideImage::IrradianceKtx, None) => {
            Ok(Ktx::shared_exponents(pages.size, &light.page(page, |texel| light.irradiance(texel) / divisor))
                .plain_file())
        }
        (SideImage::DirectionKtx, None) => {
            Ok(Ktx::half_floats(pages.size, &light.page(page, |texel| light.direction(texel))).plain_file())
        }
        (SideImage::ShadowMask, _) => png(pages, page, &lightmap.shadow_mask, ExtendedColorType::Rgba8),
        (SideImage::Occlusion, _) => png(pages, page, &lightmap.occlusion, ExtendedColorType::L8),
    };
    let mut encoded =
        Encoded { digests: Vec::new(), contents: Vec::new(), waiting: tempfile::tempfile_in(folder).ok() };
    let all = Vec::from_iter(
        (0..pages.count).flat_map(|page| export.side_images().into_iter().map(move |image| (page, image))),
    );
    for some in all.chunks(2 * pages_encoded_at_once(pages) as usize) {
        let finished: Vec<_> = some.par_iter().map(encode).collect();
        let has_to_wait = some.last() != all.last();
        finished.into_iter().for_each(|bytes| encoded.add(bytes, has_to_wait));
    }
    encoded
}

/// One page, in 32-bit floats. `value` gives a texel of the whole lightmap, so the page is never copied out of it.
fn exr(pages: Pages, page: u32, value: impl Fn(usize) -> Vec3) -> Written<Vec<u8>> {
    let rows: Vec<_> = pages.rows_of(page).collect();
    openexr::encode(pages.size, |column, row| value(rows[row].start + column)).map_err(|error| error.to_string())
}

/// One page, of linear values.
fn png<T: bytemuck::Pod>(pages: Pages, page: u32, texels: &[T], kind: ExtendedColorType) -> Written<Vec<u8>> {
    let pixels: Vec<_> = pages.rows_of(page).flat_map(|row| &texels[row]).copied().collect();
    let mut file = Vec::new();
    let encoded =
        PngEncoder::new(&mut file).write_image(bytemuck::cast_slice(&pixels), pages.size.x, pages.size.y, kind);
    encoded.map(|()| file).map_err(|error| error.to_string())
}

/// The light that the files hold.
struct Exported<'a> {
    lightmap: &'a Lightmap,
    /// Whether that includes the direct light of punctual lights.
    has_lamps: bool,
}

impl Exported<'_> {
    fn irradiance(&self, texel: usize) -> Vec3 {
        let indirect = self.lightmap.indirect.irradiance[texel];
        self.lightmap
            .lamps
            .as_ref()
            .filter(|_| self.has_lamps)
            .map_or(indirect, |lamps| indirect + lamps.irradiance[texel])
    }

    fn direction(&self, texel: usize) -> Vec3 {
        let indirect = self.lightmap.indirect.direction[texel];
        // Much of a page is empty, and its memory need not be touched.
        let lamps =
            self.lightmap.lamps.as_ref().filter(|lamps| self.has_lamps && lamps.irradiance[texel] != Vec3::ZERO);
        lamps.map_or(indirect, |lamps| lamps.blended_direction(texel, indirect, self.irradiance(texel)))
    }

    fn page(&self, page: u32, value: impl Fn(usize) -> Vec3) -> Vec<Vec3> {
        let pages = self.lightmap.pages();
        let mut values = Vec::with_capacity(pages.size.element_product() as usize);
        pages.rows_of(page).for_each(|row| values.extend(row.map(&value)));
        values
    }

    /// The power of two that irradiance must be divided by to fit a KTX2 file.
    fn ktx_divisor(&self, is_compressed: bool) -> f32 {
        let brightest = if is_compressed { compressed::BRIGHTEST } else { ktx::BRIGHTEST };
        let texels = 0..self.lightmap.indirect.irradiance.len();
        let peak = texels.map(|texel| self.irradiance(texel).max_element()).fold(0.0, f32::max);
        let divisor = (peak / brightest).log2().ceil().max(0.0).exp2();
        if divisor > 1.0 {
            log::warn!("the light is too bright for the KTX2 files, which hold it divided by {divisor}");
        }
        divisor
    }
}
