//! What blocks light, and what lets it through: the part of the scene that every stage's rays need.

mod occluders;
mod shared;
pub mod tree;

pub use occluders::Occluders;
pub use tree::MOST_DEPTH;
