//! The device decides what each view draws, and at which level of detail. docs/motion.md walks through it.
//!
//! Two kernels do a counting sort of the items: one chooses a level for each and counts them, and the other writes their
//! records and the indirect commands. The host records the same few commands however many opaque instances there are.

mod batches;
mod pyramid;
pub mod shared;

use ash::vk::BufferUsageFlags as Usage;
use glam::{UVec2, UVec4, Vec2, Vec4};

pub use batches::{Batches, DrawGroup};
pub use pyramid::DepthReducer;

use super::shared::View;
use crate::Result;
use crate::gpu::{BoundKernel, Commands, Dispatch, Kernel, Kernels, Table, Use, kernel};
use pyramid::Pyramid;
use shared::{COMMAND_VECTORS, CullView, Record};

const CHOOSE: Kernel = kernel!(c"choose", "culling/choose.comp");
const PLACE: Kernel = kernel!(c"place", "culling/place.comp");

/// With fewer triangles or items than these, finding what is hidden costs more than drawing it.
const LEAST_OCCLUDED_TRIANGLES: usize = 20_000;
const LEAST_OCCLUDED_ITEMS: usize = 32;

const _: () = {
    assert!(size_of::<shared::Instance>() == size_of::<[Vec4; shared::INSTANCE_VECTORS as usize]>());
    assert!(size_of::<shared::Batch>() == size_of::<[Vec4; shared::BATCH_VECTORS as usize]>());
    assert!(size_of::<shared::Level>() == size_of::<[Vec4; shared::LEVEL_VECTORS as usize]>());
    assert!(size_of::<Record>() == size_of::<[Vec4; shared::RECORD_VECTORS as usize]>());
};

pub type Command = [UVec4; COMMAND_VECTORS as usize];

/// What a view draws, as the device has worked it out.
pub struct DrawList {
    pub records: Table<Record>,
    pub commands: Table<Command>,
    place: BoundKernel,
}

pub struct Culler {
    /// The first is for any view. A camera that culls what is hidden has a second, for its late phase.
    pub lists: Vec<DrawList>,
    pyramid: Pyramid,
    choose: BoundKernel,
    counts: Table<u32>,
    item_count: usize,
    level_count: usize,
}

impl Culler {
    /// Starts to compile the kernels, which the driver can do while the host prepares the meshes.
    pub fn compile_ahead(commands: &Commands, kernels: &mut Kernels) {
        let device = commands.device();
        kernels.start(device, CHOOSE, Vec::new());
        kernels.start(device, PLACE, vec![device.quirks().tessellated_vertices]);
    }

    /// `pose` holds the vectors of the batches' movers. `triangles` counts every instance's.
    pub fn new(
        commands: &mut Commands,
        kernels: &mut Kernels,
        batches: &Batches,
        pose: &Table<Vec4>,
        triangles: usize,
    ) -> Result<Self> {
        let device = commands.device().clone();
        let item_count = batches.items.len();
        let items = commands.upload_table("items", &batches.items, Usage::empty())?;
        let instances = commands.upload_table("instances", &batches.instances, Usage::empty())?;
        let batch_table = commands.upload_table("batches", &batches.batches, Usage::empty())?;
        let levels = commands.upload_table("levels of detail", &batches.levels, Usage::empty())?;
        let was_hidden = commands.upload_table("hidden items", &vec![0u32; item_count], Usage::empty())?;
        let choices = Table::<UVec2>::new(&device, "chosen levels", item_count)?;
        let counts = Table::new(&device, "levels' counts", 2 * batches.levels.len())?;

        let culls_hidden = triangles >= LEAST_OCCLUDED_TRIANGLES && item_count >= LEAST_OCCLUDED_ITEMS;
        let pyramid = Pyramid::new(&device, kernels, culls_hidden)?;
        let choose = Dispatch {
            kernel: CHOOSE,
            constants: &[],
            inputs: &[&items, &instances, &batch_table, &levels, pose, &pyramid.depths],
            outputs: &[&was_hidden, &choices, &counts],
        };
        let choose = kernels.bind(&device, choose)?;

        let mut lists = Vec::new();
        for _ in 0..1 + usize::from(culls_hidden) {
            let records = Table::with_usage(&device, "drawn instances", item_count, Usage::VERTEX_BUFFER)?;
            let indirect = Table::with_usage(&device, "draws", batches.command_count as usize, Usage::INDIRECT_BUFFER)?;
            let place = Dispatch {
                kernel: PLACE,
                constants: &[device.quirks().tessellated_vertices],
                inputs: &[&items, &instances, &batch_table, &levels, pose, &choices, &counts],
                outputs: &[&records, &indirect],
            };
            let place = kernels.bind(&device, place)?;
            lists.push(DrawList { records, commands: indirect, place });
        }
        Ok(Self { lists, pyramid, choose, counts, item_count, level_count: batches.levels.len() })
    }

    /// Whether a camera draws in two phases.
    pub fn culls_hidden(&self) -> bool {
        self.lists.len() > 1
    }

    /// Fills the first list with all that is in a view. A level of detail may stray by `lod_pixels`.
    pub fn cull(&self, commands: &mut Commands, view: &View, lod_pixels: f32) {
        self.fill(commands, &self.lists[0], &cull_view(view, lod_pixels, shared::PHASE_ALL));
    }

    /// Fills the first list for a camera: with what it saw in the last frame, if it culls what is hidden.
    pub fn cull_early(&self, commands: &mut Commands, view: &View, lod_pixels: f32) {
        let phase = if self.culls_hidden() { shared::PHASE_EARLY } else { shared::PHASE_ALL };
        self.fill(commands, &self.lists[0], &cull_view(view, lod_pixels, phase));
    }

    /// Fills the second list with what the first left out and does not hide. The first has drawn its depth into `size`
    /// pixels of the reducer's image.
    pub fn cull_late(&self, commands: &mut Commands, view: &View, lod_pixels: f32, depth: &DepthReducer, size: UVec2) {
        let pyramid_size = self.pyramid.build(commands, depth, size);
        let view = CullView { pyramid_size, ..cull_view(view, lod_pixels, shared::PHASE_LATE) };
        self.fill(commands, &self.lists[1], &view);
    }

    fn fill(&self, commands: &mut Commands, list: &DrawList, view: &CullView) {
        // Earlier draws have read the list, and earlier kernels have written the counts.
        commands.barrier(Use::Read, Use::ComputeOrCopy);
        commands.barrier(Use::ComputeOrCopy, Use::ComputeOrCopy);
        commands.zero(self.counts.buffer());
        commands.zero(list.commands.buffer());
        commands.barrier(Use::Copy, Use::Compute);
        self.choose.record(commands, view, self.item_count);
        commands.barrier(Use::Compute, Use::Compute);
        let totals = [self.item_count as u32, self.level_count as u32];
        list.place.record(commands, &totals, self.item_count.max(self.level_count));
        commands.barrier(Use::ComputeOrCopy, Use::Read);
    }
}

fn cull_view(view: &View, lod_pixels: f32, phase: u32) -> CullView {
    let &View { clip_from_relative, origin, pixel_angle, pixel_width, edge_pixels, error_pixels, .. } = view;
    CullView {
        clip_from_relative,
        origin,
        pixel_angle,
        pixel_width,
        edge_pixels,
        error_pixels,
        lod_pixels,
        phase,
        pyramid_size: Vec2::ZERO,
        padding: 0,
    }
}
