//! The light baker. docs/radiosity.md follows it from the equation to the dispatch.
//!
//! Each stage keeps its result under a digest of what it read, so a bake resumes from the first stage that a change
//! reaches:
//!
//! | stage | reads |
//! |---|---|
//! | `atlas` | geometry |
//! | `form-factors` | the atlas |
//! | `direct-light` | the atlas, and each lamp's shape and place |
//! | `solve`, `lightmap` | all of these, and colours |

mod atlas;
mod baker;
mod colors;
mod direct;
mod form_factors;
mod incident;
mod inspect;
mod lightmap;
mod progress;
mod report;
mod settings;
mod solve;
mod store;
#[cfg(test)]
mod tests;
mod world;

/// The constants and layouts of shaders/shared/radiosity.glsl.
mod shared {
    include!(concat!(env!("OUT_DIR"), "/shaders/shared/radiosity.glsl.rs"));
}

pub use baker::{Baked, Baker};
pub(crate) use progress::Monitor;
pub use progress::{BakeReport, Progress, Stage};
pub use settings::{BakeOptions, Quality, SolveMethod};
