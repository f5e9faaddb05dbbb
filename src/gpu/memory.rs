//! Device memory, through gpu-allocator.

use std::sync::Arc;

use ash::vk;
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme};
use gpu_allocator::{AllocationError, MemoryLocation};

use super::device::{Device, MIB};
use super::lock;
use crate::{Error, Result};

/// Where a resource lives. gpu-allocator gives both host kinds coherent memory, so nothing is flushed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Device,
    Upload,
    Readback,
}

/// An allocation. A resource declares it after its handle, so that the handle is destroyed first.
pub struct Memory {
    pub allocation: Allocation,
    device: Arc<Device>,
}

/// To its user, a device's limit is the same as a lack of memory.
pub fn too_large(name: &str, bytes: u64, limit: u64) -> Error {
    Error::OutOfMemory(format!("{name} ({} MiB, where the device takes {} at once)", bytes.div_ceil(MIB), limit / MIB))
}

impl Memory {
    /// `linear` is true for buffers, which must not share a page with tiled images.
    pub fn new(
        device: &Arc<Device>,
        name: &str,
        requirements: vk::MemoryRequirements,
        place: Place,
        linear: bool,
    ) -> Result<Self> {
        device.count_costly_call();
        #[cfg(test)]
        device.faults.allocation.strike(Error::OutOfMemory(name.into()))?;
        if requirements.size > device.adapter.largest_allocation {
            return Err(too_large(name, requirements.size, device.adapter.largest_allocation));
        }
        let location = match place {
            Place::Device => MemoryLocation::GpuOnly,
            Place::Upload => MemoryLocation::CpuToGpu,
            Place::Readback => MemoryLocation::GpuToCpu,
        };
        let allocation_scheme = AllocationScheme::GpuAllocatorManaged;
        let description = AllocationCreateDesc { name, requirements, location, linear, allocation_scheme };
        // No allocation may exceed its heap, and not every driver says so.
        let fits = place != Place::Device || requirements.size <= device.info().memory_bytes;
        let attempt =
            lock(&device.allocator).as_mut().filter(|_| fits).map(|allocator| allocator.allocate(&description));
        match attempt {
            Some(Ok(allocation)) => Ok(Self { allocation, device: device.clone() }),
            None | Some(Err(AllocationError::OutOfMemory)) => {
                Err(Error::OutOfMemory(format!("{name} ({} MiB)", requirements.size.div_ceil(MIB))))
            }
            Some(Err(error)) => Err(Error::Vulkan(format!("allocating {name}: {error}"))),
        }
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        if let Some(allocator) = lock(&self.device.allocator).as_mut() {
            // A failure shows up as a leak when the device closes.
            let _ = allocator.free(std::mem::take(&mut self.allocation));
        }
    }
}
