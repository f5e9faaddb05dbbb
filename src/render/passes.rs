//! Which pipeline draws each group of the scene in each stage of a frame.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use ash::vk;
use rustc_hash::FxHashMap;

use super::culling::DrawGroup;
use super::draws::{Draw, STAGES, Stage};
use super::geometry::{Geometry, Recipe, VertexFormat};
use super::lighting::MaterialLight;
use super::nesting::{self, Faces, Nesting};
use super::permutation::Permutation;
use super::pipelines::{PANE_FORMAT, Pipelines, Variant, is_blended};
use super::{Aov, RenderOptions, shared};
use crate::Result;
use crate::gpu::Pipeline;
use crate::scene::{Mesh, Technique};

const SEE_THROUGH: u32 = shared::ALPHA_BLEND | shared::GLASS;

pub struct Passes<'a> {
    pub options: &'a RenderOptions,
    pub format: vk::Format,
    /// For each material: on a mesh without lightmap coordinates, and on one with them.
    pub lights: Vec<[MaterialLight; 2]>,
    pub can_blend: bool,
    pub prepass: bool,
    pub shadows: bool,
}

/// A draw whose pipeline has yet to be built.
struct WantedDraw<'a> {
    stage: Stage,
    group: &'a DrawGroup,
    commands: Range<u32>,
    nesting: Nesting,
    variant: Variant,
}

impl WantedDraw<'_> {
    fn with_pipeline(self, pipeline: Arc<Pipeline>) -> Draw {
        let Self { group, commands, nesting, variant, .. } = self;
        let reads_material = group.key.format == VertexFormat::Patch || variant.aov != shared::AOV_NONE;
        Draw {
            pipeline,
            material: reads_material.then_some(group.key.material),
            format: group.key.format,
            commands,
            bounds: group.bounds,
            moves: group.key.moves,
            mover: group.mover,
            tints: variant.aov == shared::AOV_TINT,
            nesting,
        }
    }
}

impl Passes<'_> {
    pub fn list_draws(
        &self,
        pipelines: &mut Pipelines,
        recipe: Recipe,
        geometry: &Geometry,
        groups: &[DrawGroup],
    ) -> Result<[Vec<Draw>; STAGES.len()]> {
        let wanted = self.wanted_draws(recipe, geometry, groups);
        let variants: Vec<_> = wanted.iter().map(|draw| draw.variant).collect();
        let built = pipelines.get(&variants)?;
        let mut lists = STAGES.map(|_| Vec::new());
        for (draw, pipeline) in wanted.into_iter().zip(built) {
            lists[draw.stage as usize].push(draw.with_pipeline(pipeline));
        }
        lists.iter_mut().for_each(|list| sort_by_pipeline(list));
        Ok(lists)
    }

    /// The draws of all stages, so that their pipelines can be built at once.
    fn wanted_draws<'a>(
        &self,
        Recipe { meshes, permutations, .. }: Recipe,
        geometry: &Geometry,
        groups: &'a [DrawGroup],
    ) -> Vec<WantedDraw<'a>> {
        // Two materials may share an edge and must agree on its level, so this holds for all of them or for none.
        let hides_backs = self.options.error_pixels > 0.0
            && !permutations.iter().any(|permutation| permutation.tessellated().is_some() && permutation.double_sided);
        let nestings = nestings(meshes, groups);
        let mut wanted = Vec::new();
        for stage in STAGES {
            for group in groups {
                let permutation = &permutations[group.key.material];
                let sorted = group.key.sorted.filter(|_| stage == Stage::Blended);
                let nesting =
                    sorted.map(|sorted| nestings[&(sorted.mesh, sorted.instance)].clone()).unwrap_or_default();
                for mut variant in self.variants(stage, permutation, group).into_iter().flatten() {
                    if permutation.tessellated().is_some() && hides_backs && variant.cull_backs {
                        variant.mesh_features |= shared::HIDDEN_BACKS;
                    }
                    if geometry.has_seams[group.key.material] {
                        variant.mesh_features |= shared::SEAMS;
                    }
                    let ways = [(true, &group.whole_commands), (false, &group.commands)];
                    for (whole_patches, commands) in ways.into_iter().filter(|(_, commands)| !commands.is_empty()) {
                        for &faces in sides_apart(&nesting, permutation) {
                            let nesting = Nesting { faces, ..nesting.clone() };
                            let variant = Variant { faces, whole_patches, ..variant };
                            wanted.push(WantedDraw { stage, group, commands: commands.clone(), nesting, variant });
                        }
                    }
                }
            }
        }
        wanted
    }

    /// Glass is drawn twice in its stage, and all else at most once.
    fn variants(&self, stage: Stage, permutation: &Permutation, group: &DrawGroup) -> [Option<Variant>; 2] {
        let blended = self.is_blended(permutation);
        let unlit = self.unlit(permutation, group);
        let pane = |aov| Variant {
            aov,
            features: permutation.features & !(shared::RELIEF_DEPTH | shared::CLIP_SILHOUETTE),
            ..unlit
        };
        let variant = match stage {
            Stage::Shadow | Stage::PaneShadow if !(self.shadows && group.key.casts_shadows) => None,
            Stage::Shadow if permutation.has_holes() => {
                Some(for_light(Variant { aov: shared::AOV_COVERAGE, features: permutation.features, ..unlit }, None))
            }
            Stage::Shadow => Some(for_light(shape_only(unlit, shared::AOV_NONE), None)),
            Stage::PaneShadow => {
                permutation.is_see_through().then(|| for_light(pane(shared::AOV_TRANSMITTANCE), Some(PANE_FORMAT)))
            }
            Stage::Depth => (self.prepass && !permutation.has_holes() && permutation.tessellated().is_none())
                .then(|| Variant { color: None, ..shape_only(unlit, shared::AOV_NONE) }),
            Stage::Opaque => (!blended).then(|| self.lit(unlit, permutation, group)),
            Stage::Blended => blended.then(|| self.lit(unlit, permutation, group)),
            Stage::Wireframe => (self.options.wireframe && self.can_blend).then(|| shape_only(unlit, shared::AOV_WIRE)),
        };
        let tints =
            stage == Stage::Blended && blended && permutation.has(shared::GLASS) && !permutation.has(shared::REFRACTS);
        [tints.then(|| pane(shared::AOV_TINT)), variant]
    }

    /// Blending is for light. In any other AOV, such a surface counts where it is half opaque, and glass is solid.
    fn is_blended(&self, permutation: &Permutation) -> bool {
        is_blended(permutation.features) && self.options.aov == Aov::Color && self.can_blend
    }

    /// The pipeline that would draw a group into the picture if there were no light. All others are made from it.
    fn unlit(&self, permutation: &Permutation, DrawGroup { key, .. }: &DrawGroup) -> Variant {
        let unblended = if permutation.has(shared::REFRACTS) { shared::ALPHA_BLEND } else { SEE_THROUGH };
        let masked = permutation.features & !unblended
            | if permutation.has(shared::ALPHA_BLEND) { shared::ALPHA_MASK } else { 0 };
        Variant {
            technique: permutation.technique,
            aov: self.options.aov as u32,
            features: if self.is_blended(permutation) { permutation.features } else { masked },
            pattern: permutation.pattern(),
            triplanar: permutation.triplanar.is_some(),
            layering: permutation.layering,
            format: key.format,
            mesh_features: key.features,
            maps_alone: false,
            lights: 0,
            probe_layers: 0,
            most_shadow_steps: 0,
            groups: 0,
            light_features: 0,
            crevices: false,
            tracing: None,
            whole_patches: false,
            refines: permutation.tessellated().is_some() && self.options.refine_steps > 0,
            cull_backs: !permutation.double_sided && self.options.aov != Aov::BackFaces,
            faces: Faces::All,
            color: Some(self.format),
            samples: self.options.samples,
        }
    }

    fn lit(&self, unlit: Variant, permutation: &Permutation, DrawGroup { key, .. }: &DrawGroup) -> Variant {
        let MaterialLight { features, lights, probe_layers, groups, tracing } =
            self.lights[key.material][usize::from(key.is_mapped)];
        // Rounded up, so that a slider compiles few pipelines.
        let most_shadow_steps = match self.options.shadow_steps {
            steps @ 1.. if permutation.technique.marches_from_polygon() => steps.next_power_of_two(),
            _ => 0,
        };
        Variant {
            light_features: features,
            lights,
            probe_layers,
            most_shadow_steps,
            groups,
            crevices: permutation.has_crevices,
            tracing,
            maps_alone: permutation.maps_alone,
            ..unlit
        }
    }
}

/// Puts draws that share a pipeline together. Patches come first: they skip the pre-pass, and may hide what follows.
fn sort_by_pipeline(draws: &mut [Draw]) {
    let mut ranks = FxHashMap::default();
    for draw in draws.iter() {
        let next = ranks.len();
        ranks.entry(Arc::as_ptr(&draw.pipeline)).or_insert(next);
    }
    draws.sort_by_key(|draw| (draw.format != VertexFormat::Patch, ranks[&Arc::as_ptr(&draw.pipeline)], draw.material));
}

/// Draws no more than where the surface is, so that many materials share the pipeline.
fn shape_only(unlit: Variant, aov: u32) -> Variant {
    let mut mesh_features = unlit.mesh_features & shared::MIRRORED;
    if !unlit.technique.displaces() {
        let pattern = shared::PATTERN_NONE;
        let technique = Technique::Flat;
        return Variant {
            aov,
            technique,
            features: 0,
            pattern,
            triplanar: false,
            layering: None,
            mesh_features,
            ..unlit
        };
    }
    // Colours that place layers move the surface too.
    if unlit.features & shared::COLORS_ARE_WEIGHTS != 0 {
        mesh_features |= unlit.mesh_features & shared::VERTEX_COLORS;
    }
    Variant { aov, features: 0, mesh_features, ..unlit }
}

/// Draws a `caster` into a shadow map.
fn for_light(caster: Variant, color: Option<vk::Format>) -> Variant {
    let features = caster.features & !shared::FOUR_SAMPLES;
    Variant { features, refines: false, cull_backs: false, color, samples: 1, ..caster }
}

/// Returns the nesting of each instance that is sorted, under its mesh's index and its own.
fn nestings(meshes: &[Mesh], groups: &[DrawGroup]) -> FxHashMap<(usize, usize), Nesting> {
    let sorted: BTreeSet<_> =
        groups.iter().filter_map(|group| group.key.sorted).map(|it| (it.mesh, it.instance)).collect();
    let in_world_space = |&(mesh, instance): &(usize, usize)| {
        let mesh = &meshes[mesh];
        mesh.instances.get(instance).map_or(Cow::Borrowed(mesh), |instance| Cow::Owned(mesh.placed(instance)))
    };
    let placed: Vec<_> = sorted.iter().map(in_world_space).collect();
    sorted.into_iter().zip(nesting::nest(&Vec::from_iter(placed.iter().map(Cow::as_ref)))).collect()
}

/// A double-sided vessel is drawn in two halves, with its contents between them. A shell's hull has no such halves.
fn sides_apart(nesting: &Nesting, permutation: &Permutation) -> &'static [Faces] {
    if nesting.as_vessel.is_some() && permutation.double_sided && permutation.technique != Technique::Shell {
        &[Faces::Backs, Faces::Fronts]
    } else {
        &[Faces::All]
    }
}
