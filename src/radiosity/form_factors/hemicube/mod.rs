//! Form factors by hemicube, in batches on the device. The host reads one small summary a hemicube, once a batch;
//! the rows themselves never leave the device unless they are to be stored.

mod delta;
mod partition;
mod targets;

use std::time::{Duration, Instant};

use glam::{Quat, Vec3, Vec4};

use super::matrix::{Entry, Page};
use crate::geometry::sampling::r2;
use crate::gpu::{Compute, Dispatch, GROUP_SIZE, Table, kernel};
use crate::radiosity::atlas::{Atlas, SamplePoint};
use crate::radiosity::settings::COARSEST;
use crate::radiosity::shared::{Batch, FIRST_PATCH, Hemicube, QUARTERS, Summary};
use crate::radiosity::world::World;
use crate::{Error, Result};
use targets::Targets;

/// The widest patch that a pixel accepts is this many pixels, or this angle if that is more. Wider ones make shorter
/// rows, but take in hidden parts, which are darker than those that show: at 0.4 radians a room loses 1% of its light.
const PATCH_PIXELS: f32 = 1.5;
const PATCH_RADIANS: f32 = 0.2;
/// A batch's rows take up to 8 bytes a pixel of scratch memory.
const MOST_BATCH_PIXELS: u32 = 12 << 20;
const FIRST_BATCH_PIXELS: u32 = 1 << 17;
/// Batches grow until they take this long, which is well within a desktop's two-second watchdog.
const BATCH_TIME: Duration = Duration::from_millis(200);

/// Hemicubes are turned by this angle, so that a room's edges do not run along their rows of pixels.
const TURN: f32 = 0.37;

/// The hemicube of element number `index`. Each samples its pixels at another spot, from a low-discrepancy sequence,
/// so that the errors of neighbours cancel instead of forming bands.
pub fn hemicube(world: &World, atlas: &Atlas, sample: &SamplePoint, index: u32) -> Hemicube {
    let [jitter_across, jitter_up] = r2(index).into();
    Hemicube {
        origin: atlas.surfaces.offset_origin(sample, world.ray_offset),
        jitter_across,
        tangent: Quat::from_axis_angle(sample.normal, TURN) * sample.normal.any_orthonormal_vector(),
        jitter_up,
        normal: sample.normal,
        padding: 0.0,
        face_normal: atlas.surfaces.normal(sample.side),
        more_padding: 0.0,
    }
}

impl Hemicube {
    pub fn to_world(self, local: Vec3) -> Vec3 {
        self.tangent * local.x + self.normal.cross(self.tangent) * local.y + self.normal * local.z
    }
}

pub struct Projector {
    constants: [u32; 3],
    batch: Batch,
    /// Of the next batch.
    batch_pixels: u32,
    /// The pixels that the tables have room for.
    capacity: u32,
    pub items: Table<[u32; 4]>,
    rows: Table<Entry>,
    deltas: Table<f32>,
    oracle_lights: Table<[i8; 4]>,
    targets: Targets,
}

/// `resolution` is the number across the top face.
pub fn pixels(resolution: u32) -> u32 {
    QUARTERS * (resolution / 2).pow(2)
}

impl Projector {
    /// For batches of at most `most` hemicubes, of any resolution up to `finest`.
    pub fn new(compute: &mut Compute, world: &World, atlas: &Atlas, finest: u32, most: u32) -> Result<Self> {
        // Where triangles span many pixels, a large tile sets them up once; where they do not, it only sees more of them.
        let tile = if world.triangles.len() as u32 <= pixels(finest) { 4 } else { 2 };
        let deltas: Vec<_> = resolutions()
            .take_while(|&resolution| resolution <= finest)
            .flat_map(|resolution| delta::table(resolution / 2))
            .collect();
        let (targets, capacity) =
            (Targets::upload(compute, world, atlas)?, MOST_BATCH_PIXELS.min(most.saturating_mul(pixels(finest))));
        Ok(Self {
            constants: [tile, world.has_holes.into(), targets.depth],
            batch: Batch {
                atlas_width: atlas.size.x,
                atlas_height: atlas.size.y,
                back_bias: world.ray_offset / 4.0,
                ..bytemuck::Zeroable::zeroed()
            },
            batch_pixels: FIRST_BATCH_PIXELS,
            capacity,
            items: compute.table("item buffers", capacity as usize / 4)?,
            rows: compute.table("unpacked rows", capacity as usize)?,
            deltas: compute.upload("delta form factors", &deltas)?,
            oracle_lights: compute.upload("sender oracle_lights", &sender_oracle_lights(atlas))?,
            targets,
        })
    }

    /// How many hemicubes the next batch should have.
    pub fn batch_size(&self, resolution: u32) -> usize {
        (self.batch_pixels / pixels(resolution))
            .next_multiple_of(GROUP_SIZE)
            .clamp(1, self.capacity / pixels(resolution)) as usize
    }

    /// Fills the item buffers.
    pub fn project(&self, compute: &mut Compute, hemicubes: &[Hemicube], resolution: u32) -> Result<Batch> {
        let (count, side) = (hemicubes.len() as u32, resolution / 2);
        let first_delta = resolutions()
            .take_while(|&coarser| coarser < resolution)
            .map(|coarser| delta::table_length(coarser / 2))
            .sum();
        let patch_angle = (PATCH_PIXELS / side as f32).max(PATCH_RADIANS);
        let batch = Batch { hemicubes: count, side_log2: side.ilog2(), first_delta, patch_angle, ..self.batch };
        let tiles = count.next_multiple_of(GROUP_SIZE) * pixels(resolution) / self.constants[0].pow(2);
        let hemicubes = compute.upload("hemicubes", hemicubes)?;
        let inputs = &Vec::from_iter([&*hemicubes].into_iter().chain(&self.targets.buffers));
        let kernel = kernel!(c"project hemicubes", "radiosity/project.comp");
        compute.run(
            Dispatch { kernel, constants: &self.constants, inputs, outputs: &[&self.items] },
            &batch,
            tiles as usize,
        )?;
        Ok(batch)
    }

    /// Computes the rows of one batch, and packs them into a page of their own.
    pub fn run(
        &mut self,
        compute: &mut Compute,
        hemicubes: &[Hemicube],
        resolution: u32,
    ) -> Result<(Page, Vec<Summary>)> {
        let start = Instant::now();
        let batch = self.project(compute, hemicubes, resolution)?;
        let summaries = compute.table::<Summary>("hemicube summaries", hemicubes.len())?;
        let reduce = Dispatch {
            kernel: kernel!(c"sum form factors", "radiosity/reduce.comp"),
            constants: &[],
            inputs: &[&self.items, &self.deltas, &self.oracle_lights],
            outputs: &[&self.rows, &summaries],
        };
        compute.run(reduce, &batch, hemicubes.len())?;
        let summaries = compute.read(&summaries)?;
        let affordable =
            (hemicubes.len() as u32 * pixels(resolution)) as f32 * BATCH_TIME.div_duration_f32(start.elapsed());
        self.batch_pixels =
            (affordable as u32).clamp(FIRST_BATCH_PIXELS / 4, (4 * self.batch_pixels).min(MOST_BATCH_PIXELS));

        if summaries.iter().any(|summary| summary.entries > pixels(resolution)) {
            return Err(Error::Unsupported(
                "the driver cut a hemicube's projection short; the scene has too many overlapping triangles for it"
                    .into(),
            ));
        }
        let lengths = summaries.iter().map(|summary| summary.entries);
        let page = Page::packed(compute, &self.rows, &batch, lengths)?;
        Ok((page, summaries))
    }
}

/// What each sender adds to a [`Summary`]'s oracle light.
fn sender_oracle_lights(atlas: &Atlas) -> Vec<[i8; 4]> {
    let patches = atlas.patches.all.iter().map(|patch| patch.sample.normal.extend(0.0));
    let senders = std::iter::repeat_n(Vec4::W, FIRST_PATCH as usize).chain(patches);
    senders.map(|oracle_light| (127.0 * oracle_light).round().as_i8vec4().into()).collect()
}

fn resolutions() -> impl Iterator<Item = u32> {
    (0..8).map(|doublings| COARSEST << doublings)
}
