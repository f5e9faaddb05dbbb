//! Buffers.

use std::ops::Deref;
use std::sync::Arc;

use ash::vk;
use bytemuck::Pod;

use super::memory::Memory;
use super::owned::Owned;
use super::{Commands, Device, During, Place};
use crate::{Error, Result};

pub struct Buffer {
    pub(super) raw: Owned<vk::Buffer>,
    memory: Memory,
    size: u64,
}

impl Buffer {
    /// Any buffer can be copied from and to, whatever else `usage` allows.
    pub fn new(
        device: &Arc<Device>,
        name: &str,
        size: usize,
        usage: vk::BufferUsageFlags,
        place: Place,
    ) -> Result<Self> {
        // Vulkan has no empty buffers; 16 bytes hold one texel of any format.
        let size = (size as u64).max(16);
        let usage = usage | vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
        let info = vk::BufferCreateInfo::default().size(size).usage(usage);
        // SAFETY: neither the size nor the usage is zero.
        let raw = Owned::new(device, name, unsafe { device.raw.create_buffer(&info, None) })?;
        // SAFETY: the buffer is live.
        let mut requirements = unsafe { device.raw.get_buffer_memory_requirements(*raw) };
        // Mapped memory is read as vectors.
        requirements.alignment = requirements.alignment.max(16);
        let memory = Memory::new(device, name, requirements, place, true)?;
        // SAFETY: the memory was allocated for these requirements.
        unsafe { device.raw.bind_buffer_memory(*raw, memory.allocation.memory(), memory.allocation.offset()) }
            .during(name)?;
        Ok(Self { raw, memory, size })
    }

    pub fn readback(device: &Arc<Device>, name: &str, size: usize) -> Result<Self> {
        Self::new(device, name, size, vk::BufferUsageFlags::empty(), Place::Readback)
    }

    /// A device-local buffer that `commands` fills with `data`.
    pub fn upload<T: Pod>(
        commands: &mut Commands,
        name: &str,
        data: &[T],
        usage: vk::BufferUsageFlags,
    ) -> Result<Self> {
        let buffer = Self::new(commands.device(), name, size_of_val(data), usage, Place::Device)?;
        commands.write_buffer(&buffer, data)?;
        Ok(buffer)
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    /// Writes to the start of a host-visible buffer, which no pending work may be reading.
    pub fn write<T: Pod>(&mut self, data: &[T]) {
        let mapped = self.memory.allocation.mapped_slice_mut().unwrap_or_default();
        mapped[..size_of_val(data)].copy_from_slice(bytemuck::cast_slice(data));
    }

    /// The start of a host-visible buffer, once the work that wrote it has been waited for.
    pub fn read<T: Pod>(&self, count: usize) -> &[T] {
        bytemuck::cast_slice(&self.memory.allocation.mapped_slice().unwrap_or_default()[..count * size_of::<T>()])
    }
}

/// A device-local array that shaders read through the texture unit, and may write as a storage buffer.
pub struct TexelBuffer {
    pub(super) view: Owned<vk::BufferView>,
    buffer: Buffer,
}

impl TexelBuffer {
    pub fn new<T: Pod>(device: &Arc<Device>, name: &str, count: usize, format: vk::Format) -> Result<Self> {
        let size = count * size_of::<T>();
        let texels = size / super::image::texel_bytes(format);
        let limit = device.limits().max_texel_buffer_elements as usize;
        if texels > limit {
            let device = &device.info().name;
            return Err(Error::Unsupported(format!("{name} need {texels} buffer texels, and {device} allows {limit}")));
        }
        let usage = vk::BufferUsageFlags::UNIFORM_TEXEL_BUFFER | vk::BufferUsageFlags::STORAGE_BUFFER;
        let buffer = Buffer::new(device, name, size, usage, Place::Device)?;
        let info = vk::BufferViewCreateInfo::default().buffer(*buffer.raw).format(format).range(vk::WHOLE_SIZE);
        // SAFETY: the buffer has memory, texel usage, and a length within the device's limit.
        let view = Owned::new(device, name, unsafe { device.raw.create_buffer_view(&info, None) })?;
        Ok(Self { view, buffer })
    }

    pub fn upload<T: Pod>(commands: &mut Commands, name: &str, data: &[T], format: vk::Format) -> Result<Self> {
        let texels = Self::new::<T>(commands.device(), name, data.len(), format)?;
        commands.write_buffer(&texels, data)?;
        Ok(texels)
    }
}

impl Deref for TexelBuffer {
    type Target = Buffer;

    fn deref(&self) -> &Buffer {
        &self.buffer
    }
}
