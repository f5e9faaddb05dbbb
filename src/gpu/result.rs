//! Failures: of Vulkan calls, and of threads that held a lock.

use ash::vk;

use crate::{Error, Result};

/// Turns a Vulkan result code into an [`Error`] that says what was being attempted.
pub trait During<T> {
    fn during(self, what: &str) -> Result<T>;
}

impl<T> During<T> for std::result::Result<T, vk::Result> {
    fn during(self, what: &str) -> Result<T> {
        self.map_err(|code| match code {
            vk::Result::ERROR_OUT_OF_DEVICE_MEMORY | vk::Result::ERROR_OUT_OF_HOST_MEMORY => {
                Error::OutOfMemory(what.to_owned())
            }
            vk::Result::ERROR_DEVICE_LOST => Error::DeviceLost,
            _ => Error::Vulkan(format!("{what}: {code} ({code:?})")),
        })
    }
}

/// No mutex here guards state that a panic could leave half changed, so poisoning is ignored.
pub fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
