//! Which pipeline draws each part of the scene in each stage of a frame.

use std::ops::Range;
use std::sync::Arc;

use ash::vk;
use rustc_hash::FxHashMap;

use super::geometry::Geometry;
use super::lights::Lights;
use super::pipelines::{Pipelines, Variant};
use super::treatment::Treatment;
use super::{Aov, RenderOptions, shared};
use crate::Result;
use crate::gpu::Pipeline;
use crate::scene::{Bounds, Lightmap, Technique};
use crate::surface::patches::LONGEST_MITRE;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Shadow,
    Depth,
    Opaque,
    Blended,
    Wireframe,
}

pub const STAGES: [Stage; 5] = [Stage::Shadow, Stage::Depth, Stage::Opaque, Stage::Blended, Stage::Wireframe];

pub struct Draw {
    pub pipeline: Arc<Pipeline>,
    /// `None` where the shaders read none, so that draws of different materials can be joined.
    pub material: Option<usize>,
    /// With room for displacement.
    pub bounds: Bounds,
    pub range: Range<u32>,
    pub patches: bool,
}

/// Where a material's light comes from. Under a lightmap, flat surfaces take the lamps' diffuse light from it, and
/// relief takes it from the lamps themselves, which keeps its shape and its shadows.
pub fn light_features(treatment: &Treatment, lights: &Lights, lightmap: Option<&Lightmap>) -> u32 {
    let baked_lamps = lightmap.is_some_and(|lightmap| lightmap.lamps.is_some())
        && (treatment.technique == Technique::Flat || lights.lights.is_empty());
    let live =
        !lights.lights.is_empty() && (!baked_lamps || treatment.has(shared::METALLIC_ROUGHNESS | shared::BLINN_PHONG));
    let soft = live && lights.lights.iter().any(|light| light.radius > 0.0);
    let conditions = [
        (shared::LIGHTMAP, lightmap.is_some()),
        (shared::BAKED_LAMPS, baked_lamps),
        (shared::LIVE_LAMPS, live),
        (shared::SOFT_SHADOWS, soft),
    ];
    conditions.iter().filter(|(_, holds)| *holds).map(|(bit, _)| bit).sum()
}

/// What decides each material's pipeline in each stage.
pub struct Passes<'a> {
    pub options: &'a RenderOptions,
    pub format: vk::Format,
    pub light_features: Vec<u32>,
    pub can_blend: bool,
    pub prepass: bool,
}

impl Passes<'_> {
    pub fn list_draws(
        &self,
        pipelines: &mut Pipelines,
        geometry: &Geometry,
        treatments: &[Treatment],
        shadows: bool,
    ) -> Result<[Vec<Draw>; STAGES.len()]> {
        // Two materials may share an edge and must agree on its level, so this holds for all of them or for none.
        let hides_backs = self.options.error_pixels > 0.0
            && !treatments.iter().any(|treatment| treatment.tessellated().is_some() && treatment.double_sided);
        let mut lists = STAGES.map(|_| Vec::new());
        for (stage, list) in STAGES.into_iter().zip(&mut lists).filter(|(stage, _)| shadows || *stage != Stage::Shadow)
        {
            for part in &geometry.parts {
                let treatment = &treatments[part.material];
                let Some(mut variant) = self.variant(stage, treatment, self.light_features[part.material]) else {
                    continue;
                };
                let reach = treatment.relief.as_ref().map_or(0.0, |relief| relief.reach() * LONGEST_MITRE);
                let patches = treatment.tessellated().is_some();
                if patches && hides_backs && variant.cull_backs {
                    variant.features |= shared::HIDDEN_BACKS;
                }
                let pipeline = pipelines.get(variant)?;
                list.push(Draw {
                    pipeline,
                    material: (patches || variant.aov != shared::AOV_NONE).then_some(part.material),
                    bounds: part.bounds.grown(reach),
                    range: part.range.clone(),
                    patches,
                });
            }
            let mut ranks = FxHashMap::default();
            for draw in list.iter() {
                let next = ranks.len();
                ranks.entry(Arc::as_ptr(&draw.pipeline)).or_insert(next);
            }
            // Patches come first: they skip the pre-pass, and may hide what follows.
            list.sort_by_key(|draw| (!draw.patches, ranks[&Arc::as_ptr(&draw.pipeline)], draw.material));
        }
        Ok(lists)
    }

    fn variant(&self, stage: Stage, treatment: &Treatment, light_features: u32) -> Option<Variant> {
        // Blending is for light. In any other AOV, and in a shadow map, such a surface counts where it is half opaque.
        let blended = treatment.has(shared::ALPHA_BLEND) && self.options.aov == Aov::Color && self.can_blend;
        let masked = match treatment.has(shared::ALPHA_BLEND) {
            true => treatment.features & !shared::ALPHA_BLEND | shared::ALPHA_MASK,
            false => treatment.features,
        };
        let has_holes = masked & shared::ALPHA_MASK != 0 || treatment.is_solid_relief();
        let forward = Variant {
            technique: treatment.technique,
            aov: self.options.aov as u32,
            features: if blended { treatment.features } else { masked } | light_features,
            pattern: treatment.pattern(),
            cull_backs: !treatment.double_sided,
            color: Some(self.format),
            samples: self.options.samples,
        };
        let shape_only = |aov| match treatment.technique {
            Technique::Tessellation => Variant { aov, features: 0, ..forward },
            _ => Variant { aov, technique: Technique::Flat, features: 0, pattern: shared::PATTERN_NONE, ..forward },
        };
        match stage {
            Stage::Shadow => {
                let caster = if has_holes {
                    Variant { aov: shared::AOV_COVERAGE, features: masked, ..forward }
                } else {
                    shape_only(shared::AOV_NONE)
                };
                Some(Variant { cull_backs: false, color: None, samples: 1, ..caster })
            }
            Stage::Depth => (self.prepass && !has_holes && treatment.tessellated().is_none())
                .then(|| Variant { color: None, ..shape_only(shared::AOV_NONE) }),
            Stage::Opaque => (!blended).then_some(forward),
            Stage::Blended => blended.then_some(forward),
            Stage::Wireframe => (self.options.wireframe && self.can_blend).then(|| shape_only(shared::AOV_WIRE)),
        }
    }
}
