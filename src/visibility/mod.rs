//! What blocks light, and what lets it through: the part of the scene that every stage's rays need.

mod occluders;
pub mod tree;

pub use occluders::Occluders;
pub use tree::MOST_DEPTH;

/// The constants and layouts of shaders/shared/visibility.glsl.
mod shared {
    include!(concat!(env!("OUT_DIR"), "/shaders/shared/visibility.glsl.rs"));
}
