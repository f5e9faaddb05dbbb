//! An explicit Vulkan renderer for rough surfaces and the light that bounces between them.
//!
//! Load or build a [`Scene`](scene::Scene), light it with a [`Baker`], and draw it with a [`Renderer`]:
//!
//! ```
//! use rugose::{BakeOptions, Baker, Gpu, GpuOptions, RenderOptions, Renderer, scene::Scene};
//!
//! let gpu = Gpu::new(&GpuOptions::default())?;
//! let lit = Baker::new(&gpu)?.bake(&Scene::load("cornell")?, &BakeOptions::default())?.scene;
//! let picture = Renderer::new(&gpu)?.render(&lit, &lit.view(16.0 / 9.0), &RenderOptions::default())?;
//! assert_eq!(picture.dimensions(), (1280, 720));
//! # Ok::<(), rugose::Error>(())
//! ```
//!
//! For a scene that moves from frame to frame, see [`frame`].

// The viewer reaches into the renderer and the baker; the default build checks that all of that is used.
#![cfg_attr(not(feature = "viewer"), allow(dead_code, unused_imports))]

#[doc(hidden)]
pub mod app;
mod bench;
mod blocks;
mod cache;
mod error;
mod formats;
pub mod frame;
mod geometry;
mod gpu;
mod ledger;
mod limits;
mod listing;
mod output;
mod radiosity;
mod render;
pub mod scene;
mod sculpture;
mod self_test;
mod surface;
mod visibility;
mod world;

pub use ash;
pub use error::{Error, Result};
pub use glam;
pub use gpu::{DeviceInfo, Gpu, GpuOptions};
pub use image;
pub use radiosity::{BakeOptions, BakeReport, Baked, Baker, Progress, Quality, SolveMethod, Stage};
pub use render::{Aov, LightingSpace, ReflectionMethod, RenderOptions, Renderer, TextureStorage};
pub use surface::TangentMethod;
#[cfg(feature = "viewer")]
pub use winit;

/// An option's name on the command line.
fn name_of(option: &impl clap::ValueEnum) -> String {
    option.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}
