//! The light baker. docs/radiosity.md follows it from the equation to the dispatch.
//!
//! Start in `baker.rs`, which runs the stages. Each has its folder, and works on the tiles of `tiles/`.

mod atlas;
mod baker;
mod budget;
mod direct;
mod final_gather;
mod form_factors;
mod inspect;
pub(crate) mod kernels;
mod landform;
mod lightmap;
mod live;
mod masks;
pub(crate) mod memory;
mod mirrors;
mod options;
mod plan;
mod preparation;
mod probes;
mod progress;
mod report;
mod settings;
mod shared;
mod sketch;
mod solve;
mod store;
#[cfg(test)]
mod tests;
mod tiles;
mod time_limit;
mod warnings;

pub(crate) use atlas::Chart;
pub(crate) use atlas::pack::pack_pages;
pub(crate) use atlas::unwrap::{Island, Triangle as IslandTriangle, unwrap};
pub use baker::{Baked, Baker};
pub use options::{BakeOptions, Quality, SolveMethod};
pub(crate) use progress::Monitor;
pub use progress::{BakeReport, Progress, Stage};
pub(crate) use solve::sky::radiances as sky_radiances;
pub(crate) use tiles::Shard;
#[cfg(feature = "viewer")]
pub(crate) use warnings::Warning;
