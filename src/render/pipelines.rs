//! The forward pass's pipelines: one for each combination of technique, features and pass that is in use.

use std::sync::Arc;

use ash::vk::{self, DescriptorType as Kind};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::cache::Cache;
use super::geometry::VertexFormat;
use super::nesting::Faces;
use super::{Aov, shared};
use crate::Result;
use crate::gpu::{Blend, Depth, Device, GraphicsSpec, Kernels, Pipeline, PipelineLayout, SetLayout, Shader, shader};
use crate::scene::Technique;

/// The colour format of pictures that hold values, not looks.
pub const PRECISE: vk::Format = vk::Format::R32G32B32A32_SFLOAT;

/// The colour format of what see-through surfaces let pass of a light.
pub const PANE_FORMAT: vk::Format = vk::Format::R8G8B8A8_UNORM;

/// Half floats are enough for light that is only looked at, but not for coordinates.
pub fn format_for_display(aov: Aov) -> vk::Format {
    if matches!(aov, Aov::Uv | Aov::Position) { PRECISE } else { vk::Format::R16G16B16A16_SFLOAT }
}

/// How a fragment shader finds what its rays meet, if it casts any.
#[derive(Clone, Copy)]
pub enum Rays {
    None,
    InOwnTrees,
    Queried,
}

/// For what see-through surfaces let pass; for shadow maps; and for the picture, with each kind of [`Rays`]. Then all but
/// the first again, for solid relief.
pub fn fragment_shaders(technique: Technique, is_layered: bool) -> Vec<Shader<'static>> {
    match technique {
        Technique::Shell => vec![
            shader!("shell/pane.frag", is_layered),
            shader!("shell/shadow.frag", is_layered),
            shader!("shell/shell.frag", is_layered),
            shader!("shell/traced.frag", is_layered),
            shader!("shell/queried.frag", is_layered),
        ],
        _ => vec![
            shader!("forward/mesh_pane.frag", is_layered),
            shader!("forward/mesh_shadow.frag", is_layered),
            shader!("forward/mesh.frag", is_layered),
            shader!("forward/mesh_traced.frag", is_layered),
            shader!("forward/mesh_queried.frag", is_layered),
            shader!("forward/solid_relief_shadow.frag", is_layered),
            shader!("forward/solid_relief.frag", is_layered),
            shader!("forward/solid_relief_traced.frag", is_layered),
            shader!("forward/solid_relief_queried.frag", is_layered),
        ],
    }
}

/// The place in [`fragment_shaders`] of the one that draws an AOV; `None` where only depth is drawn.
pub fn fragment_shader_index(aov: u32, is_solid_relief: bool, rays: Rays) -> Option<usize> {
    let for_shadows = if is_solid_relief { 5 } else { 1 };
    match aov {
        shared::AOV_NONE => None,
        shared::AOV_TRANSMITTANCE | shared::AOV_TINT => Some(0),
        shared::AOV_COVERAGE => Some(for_shadows),
        _ => Some(for_shadows + 1 + rays as usize),
    }
}

/// Whether a surface with these features is blended over what lies behind it, in a picture of colours.
pub fn is_blended(features: u32) -> bool {
    features & shared::ALPHA_BLEND != 0 || features & (shared::GLASS | shared::REFRACTS) == shared::GLASS
}

/// The stages before the fragment shader, and how many vectors of a vertex's appendix they read.
pub fn geometry_stages<'a>(
    technique: Technique,
    is_solid_relief: bool,
    whole_patches: bool,
    is_layered: bool,
) -> (Vec<Shader<'a>>, u32) {
    match technique {
        _ if whole_patches => (vec![shader!("tessellation/whole.vert", is_layered)], 1),
        Technique::Tessellation => {
            let stages = vec![
                shader!("tessellation/patch.vert", is_layered),
                shader!("tessellation/levels.tesc", is_layered),
                shader!("tessellation/displace.tese", is_layered),
            ];
            (stages, 3)
        }
        Technique::Shell => (vec![shader!("shell/hull.vert", is_layered)], 0),
        _ if is_solid_relief => (vec![shader!("forward/solid_relief.vert", is_layered)], 3),
        _ => (vec![shader!("forward/mesh.vert", is_layered)], 0),
    }
}

/// Set 0 changes with the scene's light and set 1 with the material; the view is pushed.
pub struct Layouts {
    pub lighting: SetLayout,
    pub material: SetLayout,
    /// Set 2, which only a device with ray queries has.
    pub structure: Option<SetLayout>,
    pub pipeline: PipelineLayout,
    /// The backdrop has its own set 1.
    pub backdrop: SetLayout,
    pub backdrop_pipeline: PipelineLayout,
    /// The image that live light writes.
    pub live_lightmap: SetLayout,
}

/// As `DEPTH` and `TRACED_LIGHT` in the shaders that cast rays.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Tracing {
    pub depth: u32,
    pub light: u32,
}

/// As `LAYERS_ON_TOP`, `HIDDEN_REPEATS` and `STACK_MAPS` in the shaders of layered materials.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Layering {
    pub on_top: u32,
    pub hidden_repeats: u32,
    pub maps: u32,
}

/// All that tells one pipeline from another.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Variant {
    pub technique: Technique,
    pub aov: u32,
    pub features: u32,
    pub pattern: u32,
    pub triplanar: bool,
    /// `None` unless the material has layers, or hides its repeats.
    pub layering: Option<Layering>,
    pub format: VertexFormat,
    /// As `MESH_FEATURES` in the shaders, but for those that follow from the format.
    pub mesh_features: u32,
    pub maps_alone: bool,
    /// As `LIGHTS`, `PROBE_LAYERS`, `MOST_SHADOW_STEPS`, `GROUPS`, `LIGHT_FEATURES` and `CREVICES` in the shaders.
    pub lights: u32,
    pub probe_layers: u32,
    pub most_shadow_steps: u32,
    pub groups: u32,
    pub light_features: u32,
    pub crevices: bool,
    /// `None` unless its pixels cast rays.
    pub tracing: Option<Tracing>,
    /// Whether patches are drawn whole, without the tessellation stages.
    pub whole_patches: bool,
    /// Whether the pixels of patches step onto the relief.
    pub refines: bool,
    pub cull_backs: bool,
    pub faces: Faces,
    /// `None` where only depth is drawn.
    pub color: Option<vk::Format>,
    pub samples: u32,
}

pub struct Pipelines {
    pub layouts: Arc<Layouts>,
    pub kernels: Kernels,
    hides_loop_bounds: bool,
    built: FxHashMap<Variant, Arc<Pipeline>>,
    backdrops: Cache<(vk::Format, u32), Pipeline>,
    /// A program's own fragment shaders for a technique, in the order of [`fragment_shaders`].
    replacements: FxHashMap<Technique, Vec<Vec<u8>>>,
}

impl Pipelines {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        let stages = vk::ShaderStageFlags::ALL_GRAPHICS;
        let compute = vk::ShaderStageFlags::COMPUTE;
        let texture = Kind::COMBINED_IMAGE_SAMPLER;
        // In the order of shaders/interface/light_set.glsl, and then of shaders/traced/tables.glsl.
        let mut lighting = vec![Kind::UNIFORM_BUFFER, Kind::UNIFORM_BUFFER, Kind::STORAGE_BUFFER];
        lighting.extend([Kind::SAMPLER; 3]);
        lighting.extend([Kind::SAMPLED_IMAGE; 5]);
        lighting.extend([Kind::STORAGE_BUFFER, Kind::SAMPLED_IMAGE]);
        let lighting = SetLayout::new(device, "lighting", stages | compute, &lighting)?;
        let live_lightmap = SetLayout::new(device, "live lightmap", compute, &[Kind::STORAGE_IMAGE])?;
        let mut material = vec![Kind::UNIFORM_BUFFER];
        // The heights, the distances and the crevices follow the maps that have a mapping.
        material.extend([texture; shared::MAP_COUNT as usize + 3]);
        material.push(Kind::STORAGE_BUFFER);
        let material = SetLayout::new(device, "material", stages, &material)?;
        let structure = || {
            SetLayout::new(device, "traced scene", vk::ShaderStageFlags::FRAGMENT, &[Kind::ACCELERATION_STRUCTURE_KHR])
        };
        let structure = device.has_ray_queries().then(structure).transpose()?;
        let sets: Vec<_> = [&lighting, &material].into_iter().chain(&structure).collect();
        let pipeline = PipelineLayout::new::<shared::View>(device, "forward", stages, &sets)?;
        let backdrop = SetLayout::new(device, "backdrop", stages, &[texture])?;
        let backdrop_pipeline =
            PipelineLayout::new::<shared::View>(device, "backdrop", stages, &[&lighting, &backdrop])?;
        Ok(Self {
            layouts: Arc::new(Layouts {
                lighting,
                material,
                structure,
                pipeline,
                backdrop,
                backdrop_pipeline,
                live_lightmap,
            }),
            kernels: Kernels::default(),
            hides_loop_bounds: device.quirks().hides_loop_bounds,
            built: FxHashMap::default(),
            backdrops: Cache::default(),
            replacements: FxHashMap::default(),
        })
    }

    #[cfg(feature = "custom-techniques")]
    pub fn replace(&mut self, technique: Technique, shaders: Vec<Vec<u8>>) {
        self.built.retain(|variant, _| variant.technique != technique);
        self.replacements.insert(technique, shaders);
    }

    /// One for each variant. Those that are new are compiled in parallel.
    pub fn get(&mut self, variants: &[Variant]) -> Result<Vec<Arc<Pipeline>>> {
        let new: FxHashSet<_> = variants.iter().filter(|variant| !self.built.contains_key(variant)).collect();
        let built = new.into_par_iter().map(|variant| Ok((*variant, Arc::new(variant.build(self)?))));
        self.built.extend(built.collect::<Result<Vec<_>>>()?);
        Ok(variants.iter().map(|variant| self.built[variant].clone()).collect())
    }

    pub fn backdrop(&mut self, color: vk::Format, samples: u32) -> Result<Arc<Pipeline>> {
        let spec = GraphicsSpec {
            shaders: &[shader!("forward/backdrop.vert"), shader!("forward/backdrop.frag")],
            color: Some(color),
            depth: Depth::Test,
            samples,
            ..GraphicsSpec::default()
        };
        self.backdrops.get((color, samples), || Pipeline::graphics(&self.layouts.backdrop_pipeline, "backdrop", &spec))
    }
}

impl Variant {
    fn is_solid_relief(self) -> bool {
        self.features & (shared::RELIEF_DEPTH | shared::CLIP_SILHOUETTE) != 0
    }

    fn build(self, pipelines: &Pipelines) -> Result<Pipeline> {
        // A program's own technique is written against the maps of a plain material.
        let replacement = pipelines.replacements.get(&self.technique).filter(|_| self.layering.is_none());
        let (mut shaders, appendix) =
            geometry_stages(self.technique, self.is_solid_relief(), self.whole_patches, self.layering.is_some());
        let rays = match self.tracing {
            None => Rays::None,
            Some(_) if pipelines.layouts.structure.is_some() => Rays::Queried,
            Some(_) => Rays::InOwnTrees,
        };
        if let Some(which) = fragment_shader_index(self.aov, self.is_solid_relief(), rays) {
            let own = fragment_shaders(self.technique, self.layering.is_some())[which];
            shaders.push(Shader { spirv: replacement.map_or(own.spirv, |shaders| &shaders[which]), ..own });
        }
        let (blend, depth, role) = match self.aov {
            shared::AOV_NONE | shared::AOV_COVERAGE => (Blend::Replace, Depth::TestAndWrite, "depth"),
            shared::AOV_WIRE => (Blend::Over, Depth::Test, "wireframe"),
            shared::AOV_TRANSMITTANCE | shared::AOV_TINT => (Blend::Multiply, Depth::Test, "transmittance"),
            _ if is_blended(self.features) => (Blend::Over, Depth::Test, "blended"),
            _ => (Blend::Replace, Depth::TestAndWrite, "forward"),
        };
        // A program's own technique takes no step onto the relief, so its edges must stay short.
        let refines = self.refines && replacement.is_none();
        let spec = GraphicsSpec {
            shaders: &shaders,
            constants: &Self { refines, ..self }.constants(pipelines.hides_loop_bounds),
            streams: &self.format.streams(appendix),
            color: self.color,
            blend,
            depth,
            samples: self.samples,
            // Its outline is no triangle's edge, so multisampling alone would not smooth it.
            shades_samples: self.technique == Technique::Shell && self.samples > 1,
            culled: match self.faces {
                Faces::Backs => vk::CullModeFlags::FRONT,
                // A hull has its far side drawn, whichever side of the relief is seen.
                Faces::All if !self.cull_backs && self.technique != Technique::Shell => vk::CullModeFlags::NONE,
                Faces::All | Faces::Fronts => vk::CullModeFlags::BACK,
            },
            is_mirrored: self.mesh_features & shared::MIRRORED != 0,
            lines: self.aov == shared::AOV_WIRE && self.technique != Technique::Shell,
        };
        let name = format!("{role}: {} (features {:#x})", self.technique, self.features);
        Pipeline::graphics(&pipelines.layouts.pipeline, &name, &spec)
    }

    /// The specialization constants, in the order of their `constant_id`.
    fn constants(self, hides_loop_bounds: bool) -> Vec<u32> {
        let tracing = self.tracing.unwrap_or_default();
        let layering = self.layering.unwrap_or_default();
        vec![
            self.technique as u32,
            self.aov,
            self.features,
            self.pattern,
            hides_loop_bounds.into(),
            self.lights,
            self.probe_layers,
            self.most_shadow_steps,
            self.groups,
            self.light_features,
            (!self.cull_backs).into(),
            self.crevices.into(),
            self.triplanar.into(),
            self.mesh_features | self.format.features(),
            self.refines.into(),
            self.maps_alone.into(),
            tracing.depth,
            tracing.light,
            layering.on_top,
            layering.hidden_repeats,
            layering.maps,
        ]
    }
}
