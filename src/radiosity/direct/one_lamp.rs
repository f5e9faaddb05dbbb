//! Traces one lamp of any shape onto a list of texels.

use bytemuck::Zeroable;

use super::emitter::Emitter;
use super::lamps::{Lamp, Shape};
use super::shadows::ShadowTracer;
use crate::Result;
use crate::gpu::Compute;
use crate::radiosity::shared::{LampPass, LitTexel};
use crate::radiosity::tiles::Tiles;
use crate::world::colors::Colors;

/// A lamp's light on those of the `listed` texels that get any, as if it were white and of unit strength.
pub fn trace(
    compute: &mut Compute,
    tiles: &Tiles,
    lamp: &Lamp,
    colors: &Colors,
    tracer: &ShadowTracer,
    listed: &[u32],
) -> Result<Vec<LitTexel>> {
    let mirrors = lamp.image.as_ref().map(|image| image.planes).unwrap_or_default();
    match &lamp.shape {
        _ if listed.is_empty() => Ok(Vec::new()),
        Shape::Punctual(light) => {
            tracer.trace(compute, LampPass { mirrors, ..*light }, &lamp.fixture, &Emitter::default(), listed)
        }
        Shape::Emissive(surface) => match surface.tree(tiles.world, colors) {
            dark if dark.groups.is_empty() => Ok(Vec::new()),
            emitter => {
                tracer.trace(compute, LampPass { mirrors, ..LampPass::zeroed() }, &lamp.fixture, emitter, listed)
            }
        },
    }
}
