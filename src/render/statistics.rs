//! The compiler's figures for the forward pass, with no scene.

use super::geometry::{Extras, VertexFormat};
use super::nesting::Faces;
use super::pipelines::{Pipelines, Variant, format_for_display};
use super::{Aov, shared};
use crate::gpu::ShaderStatistics;
use crate::scene::Technique;
use crate::{Gpu, Result};

/// Each technique on a scanned material, in a few settings, with each pipeline's name.
pub fn forward_statistics(gpu: &Gpu) -> Result<Vec<(String, Vec<ShaderStatistics>)>> {
    let can_run = |technique: &Technique| technique.runs_on(gpu.info());
    let (names, variants): (Vec<_>, Vec<_>) = Technique::all().filter(can_run).flat_map(settings).unzip();
    let pipelines = Pipelines::new(&gpu.device)?.get(&variants)?;
    names.into_iter().zip(pipelines).map(|(name, pipeline)| Ok((name, pipeline.statistics()?))).collect()
}

fn settings(technique: Technique) -> [(String, Variant); 4] {
    let is_shaped = technique != Technique::Flat;
    let normals = u32::from(is_shaped && technique != Technique::Bump) << shared::MAP_NORMAL;
    let material = 1 << shared::MAP_BASE_COLOR | normals | shared::METALLIC_ROUGHNESS | shared::ROUGHNESS_IN_ALPHA;
    let light = shared::DRAWN_LAMPS | shared::SOFT_SHADOWS | shared::ENVIRONMENT;
    let sun = Variant {
        technique,
        aov: shared::AOV_COLOR,
        features: material | shared::FOUR_SAMPLES,
        pattern: shared::PATTERN_NONE,
        triplanar: false,
        layering: None,
        format: match technique {
            Technique::Tessellation => VertexFormat::Patch,
            Technique::Shell => VertexFormat::Prism,
            _ => VertexFormat::Packed(Extras { color: true, derivatives: is_shaped, ..Extras::default() }),
        },
        mesh_features: shared::VERTEX_COLORS,
        maps_alone: false,
        lights: shared::LIGHT_IS_PRESENT
            | shared::LIGHT_IS_SOFT
            | shared::SHADOW_CASCADED << 2
            | shared::LIGHT_DIRECTIONAL,
        probe_layers: 1,
        most_shadow_steps: if technique.marches_from_polygon() { 16 } else { 0 },
        groups: 0,
        light_features: light | shared::SKY_SHADOWS,
        crevices: is_shaped,
        tracing: None,
        whole_patches: false,
        refines: technique == Technique::Tessellation,
        cull_backs: true,
        faces: Faces::All,
        color: Some(format_for_display(Aov::Color)),
        samples: 4,
    };
    let many_lights = light | shared::CLUSTERS;
    let level = Variant { light_features: many_lights | shared::LIGHTMAP, lights: 0, probe_layers: 9, ..sun };
    let probed = Variant { light_features: many_lights | shared::LIGHT_PROBES, ..level };
    [("sun", sun), ("level", level), ("probes", probed), ("triplanar", Variant { triplanar: true, ..sun })]
        .map(|(setting, variant)| (format!("{technique}, {setting}"), variant))
}
