//! Turns batches of hemicubes into rows of the matrix, on the device.
//!
//! | kernel | makes |
//! |---|---|
//! | `project.comp` | the item buffers: which sender each pixel sees |
//! | `reflect.comp` | what the pixels see in mirrors, where there are any |
//! | `portals.comp` | the sky's form factor through portals, where there are any |
//! | `reduce.comp` | sparse rows in scratch memory, and a summary of each |
//! | `pack.comp` | the rows as they are stored, once the host has read their lengths from the summaries |

use std::ops::Range;
use std::sync::Arc;

use glam::{Quat, UVec2, Vec3, Vec4};

use super::matrix::{Entry, Rows, Tints};
use super::pixels::{PixelGrid, SIZES};
use super::senders::SenderTables;
use crate::geometry::sampling::r2;
use crate::gpu::{Capture, Compute, Dispatch, GROUP_SIZE, Kernel, Pending, Table, kernel};
use crate::radiosity::atlas::{Atlas, SamplePoint};
use crate::radiosity::mirrors::Mirrors;
use crate::radiosity::shared::{Batch, Hemicube, Portal, RowSegments, SLICE, Summary};
use crate::radiosity::tiles::Tiles;
use crate::visibility::Occluders;
use crate::{Error, Result};

pub const PROJECT: Kernel = kernel!(c"project hemicubes", "radiosity/form_factors/project.comp");
pub const REDUCE: Kernel = kernel!(c"sum form factors", "radiosity/form_factors/reduce.comp");

/// The widest patch that a pixel accepts is this many times its own width, which is about 1.6 radians over the
/// hemicube's size; or this angle if that is more. Wider patches make shorter rows and less noise, but blur what is seen.
const PATCH_PIXELS: f32 = 1.9;
const LEAST_PATCH_RADIANS: f32 = 0.2;
/// A batch may have this many pixels, however little memory there is.
const LEAST_BATCH_PIXELS: u64 = 1 << 18;
/// Of scratch memory, with two batches under way.
const BYTES_A_PIXEL: u64 = 32;
/// Longer segments merge more pixels into each entry, and shorter ones give more invocations work.
const SEGMENT_PIXELS: u32 = 512;
/// Hemicubes are turned by this many radians, so that a room's edges do not run along their rows of pixels.
const TURN: f32 = 0.37;
/// A hemicube with portals sends them no fewer rays than this.
const LEAST_PORTAL_RAYS: u32 = 32;

/// The hemicube of a tile's element number `index`, `size` pixels across.
pub fn hemicube(atlas: &Atlas, sample: &SamplePoint, index: u32, size: u32) -> Hemicube {
    Hemicube {
        face_normal: atlas.surfaces.normal(sample.side),
        ..hemicube_at(atlas.surfaces.origin(sample), sample.normal, index, size)
    }
}

/// Each hemicube samples its pixels at another spot, from a low-discrepancy sequence, so that the errors of neighbours
/// cancel instead of forming bands.
pub fn hemicube_at(origin: Vec3, normal: Vec3, index: u32, size: u32) -> Hemicube {
    let [jitter_across, jitter_up] = r2(index).into();
    let tangent = Quat::from_axis_angle(normal, TURN) * normal.any_orthonormal_vector();
    Hemicube { origin, jitter_across, tangent, jitter_up, normal, portals: 0, face_normal: normal, size }
}

/// Whether the entries of the matrix have colours.
pub fn has_tints(occluders: &Occluders, mirrors: &Mirrors) -> bool {
    occluders.has_glass || !mirrors.all.is_empty()
}

#[derive(Clone)]
pub struct Projector {
    occluders: Arc<Occluders>,
    senders: SenderTables,
    portals: Table<Portal>,
    mirror_boxes: Table<[Vec4; 2]>,
    mirror_tints: Table<[u8; 4]>,
    pub has_tints: bool,
    /// The widest patch that a pixel accepts, in its own widths.
    patch_pixels: f32,
    /// It accepts one that looks this wide in any case.
    least_patch_radians: f32,
    /// For each pixel.
    portal_rays: f32,
    batch_pixels: u64,
    /// What all batches have in common.
    common: Batch,
}

/// The hemicubes that one list has in a batch. They start a slice of it, so that their rows can be copied out whole.
pub struct Run {
    pub list: usize,
    pub in_batch: Range<usize>,
}

/// A batch's item buffers.
pub struct Items {
    pub batch: Batch,
    pub hemicubes: Table<Hemicube>,
    pub pixels: Table<u32>,
    pub tints: Table<u32>,
}

impl Items {
    pub fn segment_count(&self) -> usize {
        (self.batch.segments * self.batch.stride) as usize
    }

    pub fn upload_delta_form_factors(&self, compute: &mut Compute) -> Result<Table<[Vec4; 2]>> {
        compute.upload("delta form factors", &PixelGrid::new(self.batch.size).deltas_by_half())
    }
}

/// A batch that the device is drawing and summing.
struct Summing {
    batch: Batch,
    entries: Table<Entry>,
    tints: Table<u32>,
    summaries: Table<Summary>,
    pending: Pending<Summary>,
}

/// A batch whose rows the device is packing for the host.
struct Packing {
    /// They have no pairs or tints yet.
    rows: Rows,
    pairs: Pending<[Entry; 2]>,
    tints: Pending<Tints>,
    summaries: Vec<Summary>,
}

impl Projector {
    pub const LEAST_SCRATCH_BYTES: u64 = LEAST_BATCH_PIXELS * BYTES_A_PIXEL;

    pub fn new(compute: &mut Compute, tiles: &Tiles, portals: &[Portal]) -> Result<Self> {
        let occluders = tiles.occluders(compute)?;
        let senders = SenderTables::new(compute, tiles, &occluders)?;
        let boxes = tiles.mirrors.all.iter().map(|mirror| mirror.bounds);
        let boxes: Vec<_> = boxes.map(|bounds| [bounds.min.extend(0.0), bounds.max.extend(0.0)]).collect();
        Ok(Self {
            mirror_boxes: compute.upload("mirrors' boxes", &boxes)?,
            mirror_tints: tiles.mirrors.upload_tints(compute, &occluders)?,
            has_tints: has_tints(&occluders, &tiles.mirrors),
            patch_pixels: PATCH_PIXELS,
            least_patch_radians: LEAST_PATCH_RADIANS,
            occluders,
            senders,
            portals: compute.upload("portals", portals)?,
            portal_rays: tiles.settings.hemicubes.portal_rays,
            batch_pixels: batch_pixels(compute, tiles),
            common: Batch { back_bias: tiles.world.ray_offset / 4.0, ..bytemuck::Zeroable::zeroed() },
        })
    }

    /// For hemicubes whose rows are not kept, so that their length does not matter. A wide patch spreads a sunlit spot
    /// over parts that are in shade, and so carries light past whatever hides the spot.
    pub fn with_narrow_patches(self) -> Self {
        Self { patch_pixels: 1.0, least_patch_radians: 0.0, ..self }
    }

    pub fn scratch_bytes(&self) -> u64 {
        self.batch_pixels * BYTES_A_PIXEL
    }

    /// Draws several lists of hemicubes, each sorted from the largest, in batches that they share. It adds each list's
    /// rows to its own `rows`, and returns each list's summaries.
    ///
    /// `before_batch` gets the fraction that is done, and may ask for a capture.
    pub fn draw(
        &self,
        compute: &mut Compute,
        lists: &[Vec<Hemicube>],
        rows: &mut [Rows],
        mut before_batch: impl FnMut(f32) -> Result<Option<Capture>>,
    ) -> Result<Vec<Vec<Summary>>> {
        let batches = self.batches(lists);
        let mut summaries = vec![Vec::new(); lists.len()];
        // The device always has the next batch to work on while the host stores the last.
        let mut summing = None;
        let mut packing: Option<Packing> = None;
        for number in 0..batches.len() + 2 {
            let started = batches.get(number).map(|(hemicubes, _)| {
                let mut capture = before_batch(number as f32 / batches.len() as f32)?;
                Capture::once(&mut capture, || self.start(compute, hemicubes))
            });
            let started = started.transpose()?;
            if let Some(packed) = packing.take() {
                let pairs = compute.finish(packed.pairs)?;
                let batch = Rows { pairs, tints: compute.finish(packed.tints)?, ..packed.rows };
                for Run { list, in_batch } in &batches[number - 2].1 {
                    rows[*list].append(&batch, in_batch.clone());
                    summaries[*list].extend(&packed.summaries[in_batch.clone()]);
                }
            }
            packing = summing.take().map(|summed| self.pack(compute, summed)).transpose()?;
            summing = started;
        }
        Ok(summaries)
    }

    /// The largest hemicubes come first, since a capture takes the first batch.
    pub fn batches(&self, lists: &[impl AsRef<[Hemicube]>]) -> Vec<(Vec<Hemicube>, Vec<Run>)> {
        let mut batches = Vec::<(Vec<Hemicube>, Vec<Run>)>::new();
        for size in SIZES.into_iter().rev() {
            let groups = self.batch_pixels / u64::from(PixelGrid::new(size).pixel_count() * GROUP_SIZE);
            let capacity = groups.max(1) as usize * GROUP_SIZE as usize;
            let mut room = 0;
            for (list, all) in lists.iter().map(AsRef::as_ref).enumerate() {
                let no_larger = &all[all.partition_point(|hemicube| hemicube.size > size)..];
                let mut left = &no_larger[..no_larger.partition_point(|hemicube| hemicube.size == size)];
                while !left.is_empty() {
                    if room == 0 {
                        batches.push(Default::default());
                        room = capacity;
                    }
                    let (taken, rest) = left.split_at(room.min(left.len()));
                    let last = batches.len() - 1;
                    let (hemicubes, runs) = &mut batches[last];
                    runs.push(Run { list, in_batch: hemicubes.len()..hemicubes.len() + taken.len() });
                    hemicubes.extend(taken);
                    hemicubes.resize(hemicubes.len().next_multiple_of(SLICE as usize), taken[taken.len() - 1]);
                    room = capacity - hemicubes.len();
                    left = rest;
                }
            }
        }
        batches
    }

    /// The hemicubes must be of one size.
    pub fn project(&self, compute: &mut Compute, hemicubes: &[Hemicube]) -> Result<Items> {
        let grid = PixelGrid::new(hemicubes[0].size);
        let batch = self.batch_of(hemicubes, &grid);
        let pixel_count = (batch.pixels * batch.stride) as usize;
        let items = Items {
            batch,
            hemicubes: compute.upload("hemicubes", hemicubes)?,
            pixels: compute.table("item buffers", pixel_count)?,
            tints: compute.table("item tints", self.with_tints(pixel_count))?,
        };
        let tiles = compute.upload("squares of pixels", &packed_squares(&grid))?;
        let SenderTables { branches, planes, texel_leaves, leaf_senders, .. } = &self.senders;
        let project = Dispatch {
            kernel: PROJECT,
            constants: &self.occluders.constants(&[]),
            inputs: &self.occluders.inputs(&[
                &items.hemicubes,
                &self.portals,
                &tiles,
                branches,
                planes,
                texel_leaves,
                leaf_senders,
            ]),
            outputs: &[&items.pixels, &items.tints],
        };
        compute.run(project, &batch, batch.hemicubes.next_multiple_of(GROUP_SIZE) as usize * tiles.len())?;
        if self.mirror_boxes.len() > 0 {
            let of_mirrors = [&*self.mirror_boxes, &self.mirror_tints];
            let own = [&*items.hemicubes, &tiles, branches, planes, texel_leaves, leaf_senders];
            let reflect = Dispatch {
                kernel: kernel!(c"follow mirrors", "radiosity/form_factors/reflect.comp"),
                constants: &self.occluders.constants(&[self.mirror_boxes.len() as u32]),
                inputs: &self.occluders.inputs(&[&own[..], &of_mirrors].concat()),
                ..project
            };
            compute.run(reflect, &batch, pixel_count)?;
        }
        Ok(items)
    }

    /// What the kernels are told of a batch of hemicubes that all have this `grid`.
    fn batch_of(&self, hemicubes: &[Hemicube], grid: &PixelGrid) -> Batch {
        let count = hemicubes.len() as u32;
        let pixels = grid.pixel_count();
        let segments = pixels.div_ceil(SEGMENT_PIXELS);
        let has_portals = hemicubes.iter().any(|hemicube| hemicube.portals != 0);
        let portal_rays = ((pixels as f32 * self.portal_rays) as u32).max(LEAST_PORTAL_RAYS);
        Batch {
            hemicubes: count,
            stride: count.next_multiple_of(SLICE),
            size: grid.size,
            side_rows: grid.side_rows,
            pixels,
            segment_pixels: pixels.div_ceil(segments),
            segments,
            portal_rays: if has_portals { portal_rays / segments } else { 0 },
            patch_angle: (self.patch_pixels * 1.6 / grid.size as f32).max(self.least_patch_radians),
            ..self.common
        }
    }

    /// For each segment of a batch, the sky's form factors through the portals, as portals.comp writes them.
    pub fn sample_portals(&self, compute: &mut Compute, items: &Items) -> Result<Table<[Vec4; 4]>> {
        let batch = &items.batch;
        let portal_sky = compute.table("sky through portals", items.segment_count())?;
        if batch.portal_rays > 0 {
            compute.zero(&portal_sky)?;
            let sample = Dispatch {
                kernel: kernel!(c"sample portals", "radiosity/form_factors/portals.comp"),
                constants: &self.occluders.constants(&[]),
                inputs: &self.occluders.inputs(&[&items.hemicubes, &self.portals]),
                outputs: &[&portal_sky],
            };
            compute.run_steps(sample, batch, items.segment_count(), batch.portal_rays)?;
        }
        Ok(portal_sky)
    }

    /// Sets the device to work on a batch, and does not wait for it.
    fn start(&self, compute: &mut Compute, hemicubes: &[Hemicube]) -> Result<Summing> {
        let items = self.project(compute, hemicubes)?;
        let portal_sky = self.sample_portals(compute, &items)?;
        let batch = items.batch;
        let segments = items.segment_count();

        // Every pixel may need an entry, and the portals two.
        let most_entries = segments * (batch.segment_pixels as usize + 2);
        let (entries, tints) = (
            compute.table("unpacked rows", most_entries)?,
            compute.table("unpacked tints", self.with_tints(most_entries))?,
        );
        let deltas = items.upload_delta_form_factors(compute)?;
        let summaries = compute.table("summaries", segments)?;
        let reduce = Dispatch {
            kernel: REDUCE,
            constants: &[self.has_tints.into()],
            inputs: &[&items.pixels, &items.tints, &deltas, &self.senders.oracle_lights, &portal_sky, &items.hemicubes],
            outputs: &[&entries, &tints, &summaries],
        };
        compute.run(reduce, &batch, segments)?;
        let pending = compute.read_later(&summaries, 0..segments)?;
        compute.submit()?;
        Ok(Summing { batch, entries, tints, summaries, pending })
    }

    /// Waits for a batch's summaries, which tell how much room its rows need.
    fn pack(&self, compute: &mut Compute, summed: Summing) -> Result<Packing> {
        let batch = summed.batch;
        let segments = compute.finish(summed.pending)?;
        if segments.iter().any(|segment| segment.entries == u32::MAX) {
            return Err(cut_short());
        }
        let mut slice_starts = vec![0];
        let mut pair_count = 0;
        for slice in segments.chunks(SLICE as usize) {
            pair_count += SLICE * slice.iter().map(|segment| segment.entries.div_ceil(2)).max().unwrap_or(0);
            slice_starts.push(pair_count);
        }
        let starts = compute.upload("slice starts", &slice_starts)?;
        let pairs = compute.table("form factors", pair_count as usize)?;
        let tints = compute.table("form factors' tints", self.with_tints(pair_count as usize))?;
        let pack = Dispatch {
            kernel: kernel!(c"pack rows", "radiosity/form_factors/pack.comp"),
            constants: &[self.has_tints.into()],
            inputs: &[&summed.entries, &summed.tints, &summed.summaries, &starts],
            outputs: &[&pairs, &tints],
        };
        compute.run(pack, &batch, segments.len())?;

        let row = |first: u32| RowSegments { first, stride: batch.stride, count: batch.segments, padding: 0 };
        let whole = |row: usize| segments[row..].iter().step_by(batch.stride as usize).copied().reduce(Summary::joined);
        Ok(Packing {
            rows: Rows { rows: (0..batch.hemicubes).map(row).collect(), slice_starts, ..Rows::default() },
            pairs: compute.read_later(&pairs, 0..pairs.len())?,
            tints: compute.read_later(&tints, 0..tints.len())?,
            summaries: (0..batch.hemicubes as usize).filter_map(whole).collect(),
        })
    }

    /// The length of a table of tints, which only glass and mirrors need.
    fn with_tints(&self, len: usize) -> usize {
        if self.has_tints { len } else { 0 }
    }
}

/// The squares of a hemicube's pixels as the kernels read them: a byte each for the face, the corner's x and y, and the shear.
fn packed_squares(grid: &PixelGrid) -> Vec<u32> {
    let packed = |(face, corner): (u32, UVec2)| face | corner.x << 8 | corner.y << 16 | grid.shear(face, corner) << 24;
    grid.tiles().map(packed).collect()
}

/// For a projection that did not get to its end.
pub fn cut_short() -> Error {
    let cause = "the driver cut a hemicube's projection short; the scene has too many overlapping triangles for it";
    Error::Unsupported(cause.into())
}

/// As many as suit the device, and leave most of its memory and of the host's to other things.
fn batch_pixels(compute: &Compute, tiles: &Tiles) -> u64 {
    let device = compute.device();
    let on_the_host = tiles.memory.room(tiles.store) / 16 / BYTES_A_PIXEL;
    let on_the_device = device.info().memory_bytes / 4 / BYTES_A_PIXEL;
    // The unpacked rows are the largest table, with an entry for each pixel and a few more.
    let in_a_table = compute.most_table_bytes() / size_of::<Entry>() as u64 * 3 / 4;
    device.quirks().batch_pixels.min(on_the_host).min(on_the_device).min(in_a_table).max(LEAST_BATCH_PIXELS)
}

impl Summary {
    fn joined(self, other: Self) -> Self {
        Self {
            oracle_light: self.oracle_light + other.oracle_light,
            entries: self.entries + other.entries,
            mean_inverse_distance: self.mean_inverse_distance + other.mean_inverse_distance,
            greatest_inverse_distance: self.greatest_inverse_distance.max(other.greatest_inverse_distance),
            back_fraction: self.back_fraction + other.back_fraction,
        }
    }
}
