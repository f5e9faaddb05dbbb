//! What the techniques need beyond the scene itself: tangent frames, derived maps and tessellation patches.
//! Nothing here knows Vulkan.

pub mod border;
pub mod cone;
pub mod convert;
pub mod crevices;
mod detail;
pub mod distance;
mod grid;
mod height_map;
mod height_maps;
mod junctions;
mod landform;
mod mesh;
pub mod patches;
mod pattern;
pub mod prisms;
mod relief;
mod scaled_heights;
mod site;
mod split;
mod stack;
mod tangent;
mod texture_space;
mod triplanar;

pub use grid::{Grid, halving_weights};
pub use height_map::HeightMap;
pub use landform::{Lifted, Subdivision};
pub use mesh::{SurfaceMesh, Vertex};
pub use relief::{Relief, ReliefMaps, Shaping, deepened};
pub use scaled_heights::ScaledHeights;
pub use site::Site;
pub use stack::{Stack, StackLayer, VertexWeighting};
pub use tangent::{TangentMethod, with_tangents};
pub use texture_space::TextureSpace;
pub use triplanar::Triplanar;

/// Height maps for tests.
#[cfg(test)]
pub mod samples {
    use glam::UVec2;
    use proptest::prelude::*;

    use super::Grid;

    /// Seeded, so that a failure repeats.
    pub fn config(cases: u32) -> ProptestConfig {
        let rng_seed = proptest::test_runner::RngSeed::Fixed(7);
        ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
    }

    /// Small maps of any shape: noise, or a plain with a few one-texel spikes.
    pub fn grids() -> impl Strategy<Value = Grid> {
        (1..40u32, 1..40u32, any::<bool>()).prop_flat_map(|(width, height, spiky)| {
            let texel = (0.0..1.0f32).prop_map(move |h| if spiky && h < 0.98 { 0.1 } else { h });
            let values = prop::collection::vec(texel, (width * height) as usize);
            values.prop_map(move |values| Grid { size: UVec2::new(width, height), values })
        })
    }
}
