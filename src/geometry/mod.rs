//! Geometry that the renderer, the baker and the benchmark all need. Nothing here knows a scene or Vulkan.

mod bounds;
mod bvh;
pub mod raster;
pub mod sampling;
mod sets;
pub mod simplify;
mod split_boxes;
mod tracer;
mod triangle;
mod weld;

pub use bounds::{Bounds, shaft_meets};
pub use bvh::{Bvh, Leaves, partition};
pub use sets::DisjointSets;
pub use split_boxes::split_boxes;
pub use tracer::{BoxTree, Crossing, Tracer};
pub use triangle::{blend, clip_polygon, point_in_triangle, ray_meets_triangle, triangle_area};
pub use weld::{weld, weld_within};
