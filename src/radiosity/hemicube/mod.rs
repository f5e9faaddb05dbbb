//! Form factors by hemicube, in batches on the device. The host reads one small summary a hemicube, once a batch;
//! the rows themselves never leave the device unless they are to be stored.

mod delta;
mod partition;
mod targets;

use std::f32::consts::TAU;
use std::time::{Duration, Instant};

use ash::vk::{self, Format};
use glam::{Quat, Vec3};

use super::atlas::{Atlas, Site};
use super::kernel::Kernel;
use super::matrix::Page;
use super::shared::{self, Batch, GROUP_SIZE, Hemicube, QUARTERS, Summary};
use super::world::World;
use crate::gpu::{Binding, Buffer, Commands, Place, TexelBuffer, Use, shader};
use crate::{Error, Result};
use targets::Targets;

/// A batch's rows take up to 8 bytes a pixel of scratch memory.
const MOST_BATCH_PIXELS: u32 = 4 << 20;
const FIRST_BATCH_PIXELS: u32 = 1 << 17;
/// Batches grow until they take this long, which is well within a desktop's two-second watchdog.
const BATCH_TIME: Duration = Duration::from_millis(200);

/// The hemicube of element number `index`. Each is turned and jittered differently, by a low-discrepancy sequence,
/// so that the errors of neighbours cancel instead of forming bands.
pub fn hemicube(world: &World, atlas: &Atlas, site: &Site, index: u32) -> Hemicube {
    let [turn, across, up] = [0.819_172_513_396_164_4, 0.671_043_606_703_789_2, 0.549_700_477_901_970_2]
        .map(|step: f64| (0.5 + step * f64::from(index)).fract() as f32);
    let jitter = |j: f32| 0.5 + (j - 0.5) * super::tune("JIT", 1.0);
    Hemicube {
        origin: atlas.surfaces.lifted(site, world.lift),
        jitter_across: jitter(across),
        tangent: Quat::from_axis_angle(site.normal, 0.37 + turn * TAU / 4.0 * super::tune("ROT", 0.0))
            * site.normal.any_orthonormal_vector(),
        jitter_up: jitter(up),
        normal: site.normal,
        padding: 0.0,
        face_normal: atlas.surfaces.normal(site.side),
        more_padding: 0.0,
    }
}

impl Hemicube {
    pub fn to_world(self, local: Vec3) -> Vec3 {
        self.tangent * local.x + self.normal.cross(self.tangent) * local.y + self.normal * local.z
    }
}

pub struct Projector {
    project: Kernel,
    reduce: Kernel,
    batch: Batch,
    pixels: u32,
    tile_pixels: u32,
    batch_size: u32,
    capacity: u32,
    hemicubes: TexelBuffer,
    pub items: TexelBuffer,
    rows: Buffer,
    summaries: Buffer,
    _delta_form_factors: TexelBuffer,
    _targets: Targets,
}

impl Projector {
    /// For batches of at most `most` hemicubes whose top face is `resolution` pixels wide.
    pub fn new(commands: &mut Commands, world: &World, atlas: &Atlas, resolution: u32, most: u32) -> Result<Self> {
        let (device, side) = (commands.device().clone(), resolution / 2);
        let pixels = QUARTERS * side * side;
        // Where triangles span many pixels, a large tile shares their set-up; where they do not, it only sees more of them.
        let is_simple = world.triangles.len() as u32 <= pixels / 2;
        let tile = super::tune("TILE", if is_simple { 4.0 } else { 2.0 }) as u32;
        let capacity = (MOST_BATCH_PIXELS / pixels).min(most).max(1);
        let (targets, deltas) = commands.run(|commands| {
            let deltas = TexelBuffer::upload(commands, "delta form factors", &delta::table(side), Format::R32_SFLOAT)?;
            Ok((Targets::upload(commands, world, atlas)?, deltas))
        })?;

        let (storage, all_pixels) = (vk::BufferUsageFlags::STORAGE_BUFFER, (capacity * pixels) as usize);
        let hemicubes =
            TexelBuffer::new::<Hemicube>(&device, "hemicubes", capacity as usize, Format::R32G32B32A32_SFLOAT)?;
        let items = TexelBuffer::new::<u32>(&device, "item buffers", all_pixels, Format::R32G32B32A32_UINT)?;
        let rows = Buffer::new(&device, "unpacked rows", all_pixels * size_of::<[u32; 2]>(), storage, Place::Device)?;
        let summaries = Buffer::new(
            &device,
            "hemicube summaries",
            capacity as usize * size_of::<Summary>(),
            storage,
            Place::Readback,
        )?;

        let inputs = [&hemicubes].into_iter().chain(&targets.buffers).map(Binding::Texels);
        let bindings: Vec<_> = inputs.chain([Binding::Storage(&items)]).collect();
        let project = Kernel::new::<Batch>(
            &device,
            shader!("radiosity/project.comp"),
            &[side, tile, world.has_holes.into(), targets.depth],
            &bindings,
            None,
        )?;
        let bindings =
            [Binding::Texels(&items), Binding::Texels(&deltas), Binding::Storage(&rows), Binding::Storage(&summaries)];
        let reduce = Kernel::new::<Batch>(&device, shader!("radiosity/reduce.comp"), &[side], &bindings, None)?;
        let batch = Batch {
            hemicubes: 0,
            atlas_width: atlas.size.x,
            atlas_height: atlas.size.y,
            back_bias: world.lift / 4.0,
            patch_per_pixel: super::tune("PATCH", 3.0) / (side as f32 * atlas.texel),
            ..bytemuck::Zeroable::zeroed()
        };
        let (tile_pixels, batch_size) = (tile * tile, (FIRST_BATCH_PIXELS / pixels).clamp(1, capacity));
        Ok(Self {
            project,
            reduce,
            batch,
            pixels,
            tile_pixels,
            batch_size,
            capacity,
            hemicubes,
            items,
            rows,
            summaries,
            _delta_form_factors: deltas,
            _targets: targets,
        })
    }

    /// How many hemicubes the next batch should have.
    pub fn batch_size(&self) -> usize {
        self.batch_size as usize
    }

    /// Fills the item buffers and the scratch rows.
    pub fn record(&self, commands: &mut Commands, hemicubes: &[Hemicube]) -> Result<()> {
        let batch = Batch { hemicubes: hemicubes.len() as u32, ..self.batch };
        commands.barrier(Use::Compute, Use::Copy);
        commands.write_buffer(&self.hemicubes, hemicubes)?;
        commands.barrier(Use::Compute, Use::Compute);
        commands.pass(c"project hemicubes", |commands| {
            self.project.run(
                commands,
                &batch,
                batch.hemicubes.next_multiple_of(GROUP_SIZE) * self.pixels / self.tile_pixels,
            )
        });
        commands.barrier(Use::Compute, Use::Compute);
        commands.pass(c"sum form factors", |commands| self.reduce.run(commands, &batch, batch.hemicubes));
        commands.barrier(Use::Compute, Use::HostRead);
        commands.barrier(Use::Compute, Use::Copy);
        Ok(())
    }

    /// Computes the rows of one batch, and packs them into a page of their own.
    pub fn run(&mut self, commands: &mut Commands, hemicubes: &[Hemicube]) -> Result<(Page, Vec<Summary>)> {
        let start = Instant::now();
        commands.run(|commands| self.record(commands, hemicubes))?;
        let growth = BATCH_TIME.div_duration_f32(start.elapsed()).min(4.0);
        if hemicubes.len() == self.batch_size() || growth < 1.0 {
            self.batch_size =
                ((hemicubes.len() as f32 * growth) as u32).clamp(GROUP_SIZE.min(self.capacity), self.capacity);
        }
        log::debug!(
            "batch {} {}",
            hemicubes.len(),
            commands.measured()?.pass_times()?.map(|p| format!("{} ", p.1)).collect::<String>()
        );

        let summaries = self.summaries.read::<Summary>(hemicubes.len()).to_vec();
        if summaries.iter().any(|summary| summary.entries > self.pixels) {
            return Err(Error::Unsupported(
                "the driver cut a hemicube's projection short; the scene has too many overlapping triangles for it"
                    .into(),
            ));
        }
        let lengths = summaries.iter().map(|summary| summary.entries);
        let page = commands.run(|commands| Page::packed(commands, &self.rows, self.pixels, lengths))?;
        Ok((page, summaries))
    }
}

const _: () = assert!(size_of::<Hemicube>() == 64 && shared::QUARTERS <= shared::SENDER_BACK_FACE);
