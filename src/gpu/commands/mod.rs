//! A command buffer: recording, passes, barriers and submission.

mod draw;
mod tables;
mod transfer;

use std::ffi::CStr;
use std::ops::Deref;
use std::sync::Arc;

use ash::vk;

pub use draw::Attachment;

use super::owned::{Hold, Owned};
use super::query::Queries;
use super::{Device, During, Image, Use, barrier};
use crate::Result;

/// A reusable command buffer. It records from [`begin`](Self::begin) until it is submitted.
pub struct Commands {
    raw: vk::CommandBuffer,
    pool: Owned<vk::CommandPool>,
    queries: Queries,
    /// All that the commands name, until they have run. It keeps its capacity, so a steady frame allocates nothing.
    held: Vec<Hold>,
    /// Bytes of the staging buffers among them.
    staged: u64,
    draw_calls: u32,
    ticket: u64,
    state: State,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    Idle,
    Recording,
    Rendering,
}

impl Drop for Commands {
    fn drop(&mut self) {
        // A lost device runs nothing, so an error changes nothing here.
        let _ = self.device().wait(self.ticket);
    }
}

impl Commands {
    pub fn new(device: &Arc<Device>, name: &str) -> Result<Self> {
        let info = vk::CommandPoolCreateInfo::default()
            .flags(vk::CommandPoolCreateFlags::TRANSIENT)
            .queue_family_index(device.adapter.queue_family);
        // SAFETY: the family is the device's queue's.
        let pool = Owned::new(device, name, unsafe { device.raw.create_command_pool(&info, None) })?;
        let info = vk::CommandBufferAllocateInfo::default().command_pool(*pool).command_buffer_count(1);
        // SAFETY: nothing else has the pool.
        let raw = unsafe { device.raw.allocate_command_buffers(&info) }.during(name)?[0];
        device.name(raw, name);
        Ok(Self {
            raw,
            pool,
            queries: Queries::new(device)?,
            held: Vec::new(),
            staged: 0,
            draw_calls: 0,
            ticket: 0,
            state: State::Idle,
        })
    }

    pub fn device(&self) -> &Arc<Device> {
        &self.pool.device
    }

    fn check_recording(&self) {
        assert!(self.state != State::Idle, "commands are recorded between begin and submit");
    }

    /// The function table, for a command that is valid inside and outside a rendering.
    fn vk(&self) -> &ash::Device {
        self.check_recording();
        &self.pool.device.raw
    }

    /// The function table, for a command that is valid in one state only.
    fn vk_in(&self, state: State) -> &ash::Device {
        assert_eq!(self.state, state, "the command is not valid here");
        &self.pool.device.raw
    }

    /// For a command that another file records outside any rendering. It names the `objects`.
    pub(super) fn recording_with(&mut self, objects: impl IntoIterator<Item = Hold>) -> vk::CommandBuffer {
        assert_eq!(self.state, State::Recording, "the command is not valid here");
        self.held.extend(objects);
        self.raw
    }

    /// Waits for this buffer's last submission, and starts a new recording.
    pub fn begin(&mut self) -> Result<()> {
        self.state = State::Idle;
        self.wait()?;
        let info = vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        let device = &self.pool.device.raw;
        // SAFETY: the pool's only buffer is not pending.
        unsafe {
            device.reset_command_pool(*self.pool, vk::CommandPoolResetFlags::empty()).during("resetting commands")?;
            device.begin_command_buffer(self.raw, &info).during("recording commands")?;
        }
        self.state = State::Recording;
        self.draw_calls = 0;
        self.queries.reset(self.raw);
        Ok(())
    }

    pub fn submit(&mut self) -> Result<()> {
        self.submit_with(None)
    }

    pub(super) fn submit_with(&mut self, present: Option<[vk::Semaphore; 2]>) -> Result<()> {
        // SAFETY: the buffer is recording.
        unsafe { self.vk_in(State::Recording).end_command_buffer(self.raw) }.during("recording commands")?;
        self.state = State::Idle;
        self.ticket = self.device().submit(self.raw, present)?;
        Ok(())
    }

    /// Waits for the last submission, and lets go of what it named.
    pub fn wait(&mut self) -> Result<()> {
        self.device().wait(self.ticket)?;
        if self.state == State::Idle {
            self.held.clear();
            self.staged = 0;
        }
        Ok(())
    }

    /// Records, submits and waits.
    pub fn run<T>(&mut self, record: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.begin()?;
        let result = record(self)?;
        self.submit()?;
        self.wait()?;
        Ok(result)
    }

    /// Records a pass under a debug label, between two timestamps.
    pub fn pass<T>(&mut self, name: &'static CStr, record: impl FnOnce(&mut Self) -> T) -> T {
        self.check_recording();
        if let Some(debug) = &self.device().debug {
            // SAFETY: the buffer is recording.
            unsafe { debug.cmd_begin_debug_utils_label(self.raw, &vk::DebugUtilsLabelEXT::default().label_name(name)) };
        }
        let slot = self.queries.begin_pass(self.raw, name);
        let result = record(self);
        self.check_recording();
        if let Some(slot) = slot {
            self.queries.end_pass(self.raw, slot);
        }
        if let Some(debug) = &self.device().debug {
            // SAFETY: this ends the label begun above.
            unsafe { debug.cmd_end_debug_utils_label(self.raw) };
        }
        result
    }

    /// Counts the triangles that `record` draws, unless this recording has counted some already.
    pub fn count_triangles(&mut self, record: impl FnOnce(&mut Self)) {
        self.check_recording();
        let is_counting = self.queries.begin_counting(self.raw);
        record(self);
        self.check_recording();
        if is_counting {
            self.queries.end_counting(self.raw);
        }
    }

    /// Those of the last recording. An indirect one may draw many meshes.
    pub fn draw_calls(&self) -> u32 {
        self.draw_calls
    }

    /// Waits for the last submission, and gives what its queries measured.
    pub fn measured(&self) -> Result<impl Deref<Target = Queries>> {
        assert!(self.state == State::Idle, "queries have results only after submission");
        self.device().wait(self.ticket)?;
        Ok(&self.queries)
    }

    /// Orders all buffer accesses of one kind before those of another.
    pub fn barrier(&mut self, from: Use, to: Use) {
        let barriers = [barrier::memory(from, to)];
        // SAFETY: the buffer is recording, outside any rendering.
        unsafe {
            self.vk_in(State::Recording)
                .cmd_pipeline_barrier2(self.raw, &vk::DependencyInfo::default().memory_barriers(&barriers))
        };
    }

    pub fn transition(&mut self, image: &Image, from: Use, to: Use) {
        self.held.push(image.hold());
        self.image_barrier(barrier::image(image.raw, image.spec().range(), from, to));
    }

    /// Like [`transition`](Self::transition), but the contents are dropped, so the image may also be new.
    pub fn recycle(&mut self, image: &Image, from: Use, to: Use) {
        let barrier = barrier::image(image.raw, image.spec().range(), from, to);
        self.held.push(image.hold());
        self.image_barrier(barrier.old_layout(vk::ImageLayout::UNDEFINED));
    }

    fn image_barrier(&mut self, barrier: vk::ImageMemoryBarrier2) {
        let barriers = [barrier];
        let info = vk::DependencyInfo::default().image_memory_barriers(&barriers);
        // SAFETY: the buffer is recording, outside any rendering.
        unsafe { self.vk_in(State::Recording).cmd_pipeline_barrier2(self.raw, &info) };
    }
}
