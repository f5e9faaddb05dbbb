//! An explicit Vulkan renderer for rough surfaces and the light that bounces between them.

mod error;
mod limits;
mod output;
pub mod scene;

pub use error::{Error, Result};
pub use glam;
