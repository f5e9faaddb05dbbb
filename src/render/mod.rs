//! The forward renderer.
//!
//! [`Renderer::prepare`] does all that allocates or compiles, and gives a [`Plan`]. For each frame, [`Plan::update`] brings
//! the device to the frame's pose and draws the shadows that are stale, and [`Canvas::draw`] records the camera's passes.

mod ambient;
mod assets;
mod blending;
mod cache;
mod canvas;
mod culling;
#[cfg(feature = "custom-techniques")]
mod custom;
mod draws;
mod edits;
mod frame;
mod geometry;
mod groups;
mod landform;
mod lighting;
mod lightmap;
mod lights;
mod live;
mod material;
mod meter;
mod mips;
mod movers;
mod nesting;
mod options;
mod passes;
mod pending_edits;
mod permutation;
mod picture;
mod pipelines;
mod plan;
mod poser;
mod renderer;
mod shadows;
mod shared;
mod statistics;
mod target;
#[cfg(test)]
mod tests;
mod textures;
mod traced;
mod updates;
mod view;

pub(crate) use canvas::Canvas;
pub use canvas::Shot;
pub use frame::Frame;
pub use options::{Aov, LightingSpace, ReflectionMethod, RenderOptions, TextureStorage};
pub(crate) use picture::Offscreen;
pub(crate) use pipelines::{PRECISE, format_for_display};
pub(crate) use plan::Plan;
pub use renderer::Renderer;
#[cfg(feature = "viewer")]
pub(crate) use shared::COLOR_BANDS;
pub(crate) use statistics::forward_statistics;
pub use target::Target;
pub(crate) use updates::FRAMES_IN_FLIGHT;
