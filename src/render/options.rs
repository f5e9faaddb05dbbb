//! What a picture shows, and by which means.

use std::collections::BTreeMap;

use glam::{UVec2, Vec3};

use crate::scene::{Scene, Technique};
use crate::surface::TangentMethod;
use crate::{Error, Result, limits};

/// The value that each pixel holds.
// The order is that of the `AOV` constants in shaders/shared/render.glsl.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Aov {
    /// Radiance.
    #[default]
    Color,
    /// The base colour.
    Albedo,
    /// The light that falls on the shading normal.
    Irradiance,
    /// The unit shading normal, in world space.
    Normal,
    /// The texture coordinate finally sampled, not wrapped.
    Uv,
    /// The world point that the technique found.
    Position,
    /// The unit tangent, in world space.
    Tangent,
    /// Fetches from the height map and its derived maps.
    Fetches,
    /// Irradiance, chequered by the lightmap's texels.
    Lightmap,
    /// The lightmap's texels along a scene unit, in red. For the eye, it is in false colours and chequered.
    TexelDensity,
    /// Red where the back of a one-sided face shows, which is black in a bake.
    BackFaces,
    /// Irradiance. For the eye, it has a colour for each doubling.
    FalseColor,
}

impl Aov {
    /// Whether it needs the scene's light or its lightmap.
    pub(crate) fn shows_light(self) -> bool {
        self.is_exposed() || self == Self::TexelDensity
    }

    pub(crate) fn is_exposed(self) -> bool {
        matches!(self, Self::Color | Self::Irradiance | Self::Lightmap | Self::FalseColor)
    }
}

/// Where light is evaluated. Both give the same picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum LightingSpace {
    /// Each light is brought to the normal.
    #[default]
    Tangent,
    /// The normal is brought to the camera's axes.
    View,
}

/// How polished surfaces and glass see the scene.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum ReflectionMethod {
    /// By rays, which also bend in solid glass. Rough surfaces still take the probes.
    #[default]
    Traced,
    /// From a few prefiltered probes of a baked scene, or else from the sky. Glass only tints.
    Probes,
}

/// How the device holds a material's maps. Heights, and the maps that are made from them, are never compressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, clap::ValueEnum)]
#[non_exhaustive]
pub enum TextureStorage {
    /// Texel by texel.
    Plain,
    /// In block formats, which take a quarter of the memory for colours and normals, and half for single values.
    Compressed,
}

/// Settings of a picture. Start from the default and change what you need.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RenderOptions {
    /// Width and height in pixels.
    pub size: UVec2,
    /// Samples a pixel: 1, at its centre, or 4.
    pub samples: u32,
    /// What to show.
    pub aov: Aov,
    /// Stops of exposure for display, on top of the scene's own.
    pub exposure: f32,
    /// One technique for every material; `None` leaves each its own.
    pub technique: Option<Technique>,
    /// How tangent frames are found.
    pub tangents: TangentMethod,
    /// Where light is evaluated.
    pub lighting_space: LightingSpace,
    /// The most steps of a search along the ray; `None` takes each technique's own budget.
    pub steps: Option<u32>,
    /// The most steps that refine a hit. Tessellation takes one, from its triangles onto the relief.
    pub refine_steps: u32,
    /// The most steps towards each light for the relief's shadows on itself; 0 turns them off.
    pub shadow_steps: u32,
    /// Relief that is shallower than this many pixels fades to normal mapping.
    pub fade_pixels: f32,
    /// Whether traced relief writes its own depth, in the picture and in shadow maps.
    pub relief_depth: bool,
    /// Whether a ray that leaves a surface's border before it meets the relief is dropped.
    pub clip_silhouette: bool,
    /// The shortest edge that tessellation aims for, in pixels.
    pub edge_pixels: f32,
    /// How many pixels tessellation may stray from the surface to save triangles; with 0, edge length alone counts.
    pub error_pixels: f32,
    /// The highest tessellation level.
    pub max_tessellation: u32,
    /// How many pixels a coarser level of detail may stray from its mesh; with 0, none is used.
    pub lod_pixels: f32,
    /// Whether to draw the triangles' edges over the picture.
    pub wireframe: bool,
    /// The degree of anisotropic filtering for maps other than heights; `None` suits it to the device.
    pub anisotropy: Option<u32>,
    /// Whether maps are held in block formats; `None` compresses them unless the device lacks those or is slower with them.
    pub textures: Option<TextureStorage>,
    /// The side of one light's shadow map, in texels.
    pub shadow_size: u32,
    /// Whether the sky casts rough shadows where there is no lightmap.
    pub sky_shadows: bool,
    /// Whether relief hides the sky and the bounced light from its own crevices.
    pub crevices: bool,
    /// How polished surfaces and glass see the scene.
    pub reflections: ReflectionMethod,
    /// Whether a baked scene is lit by what its file holds and no more, as an engine's loader lights it. It then has no
    /// crevices, self-shadows or reflections, and its baked lights are not drawn again on relief.
    pub as_shipped: bool,
    /// Whether depth is drawn first; `None` draws it where costly pixels may be hidden.
    pub depth_prepass: Option<bool>,
    /// The work that [live light](crate::BakeOptions::live) may do in a frame, in millions of links between surfaces; `None`
    /// suits it to the device.
    pub live_budget: Option<f32>,
    /// Factors on the baked light and the sources of some [light groups](crate::scene::Scene::light_groups).
    pub groups: BTreeMap<String, Vec3>,
}

impl Default for RenderOptions {
    fn default() -> Self {
        Self {
            size: UVec2::new(1280, 720),
            samples: 4,
            aov: Aov::Color,
            exposure: 0.0,
            technique: None,
            tangents: TangentMethod::Auto,
            lighting_space: LightingSpace::Tangent,
            steps: None,
            refine_steps: 6,
            shadow_steps: 16,
            fade_pixels: 0.5,
            relief_depth: false,
            clip_silhouette: false,
            edge_pixels: 4.0,
            error_pixels: 0.5,
            max_tessellation: 63,
            lod_pixels: 1.0,
            wireframe: false,
            anisotropy: None,
            textures: None,
            shadow_size: 2048,
            sky_shadows: true,
            crevices: true,
            reflections: ReflectionMethod::Traced,
            as_shipped: false,
            depth_prepass: None,
            live_budget: None,
            groups: BTreeMap::new(),
        }
    }
}

impl RenderOptions {
    /// The options as they apply to a scene. [`as_shipped`](Self::as_shipped) rules some out, but means nothing for a
    /// scene that no file could hold.
    pub(super) fn for_scene(&self, scene: &Scene) -> Self {
        // A level of detail's error is a mean, and some points stray twice as far. Baked light was found on the full
        // mesh, and shows where they do.
        let lod_pixels = if scene.lightmap.is_some() { self.lod_pixels / 2.0 } else { self.lod_pixels };
        let options = Self { lod_pixels, ..self.clone() };
        let has_fixed_light = scene.lightmap.is_some() && scene.live_system().is_none();
        if !(self.as_shipped && has_fixed_light) {
            return Self { as_shipped: false, ..options };
        }
        Self { crevices: false, shadow_steps: 0, reflections: ReflectionMethod::Probes, ..options }
    }

    pub(crate) fn check(&self) -> Result<()> {
        let UVec2 { x: width, y: height } = self.size;
        let within = |name: &str, value: f32, least: f32, most: f32| match (least..=most).contains(&value) {
            true => Ok(()),
            false => Err(Error::Invalid(format!("{name} must be from {least} to {most}, not {value}"))),
        };
        if self.size.min_element() == 0 || self.size.max_element() > limits::IMAGE_SIDE {
            return Err(Error::Invalid(format!(
                "the size {width}x{height} is outside 1 to {} pixels a side",
                limits::IMAGE_SIDE
            )));
        }
        if ![1, 4].contains(&self.samples) {
            return Err(Error::Invalid(format!("samples must be 1 or 4, not {}", self.samples)));
        }
        let mut factors = self.groups.values().flat_map(|factor| factor.to_array());
        factors.try_for_each(|factor| within("a light group's factor", factor, 0.0, 1e6))?;
        within("exposure", self.exposure, -64.0, 64.0)?;
        within("steps", self.steps.unwrap_or(1) as f32, 1.0, 1024.0)?;
        within("refine steps", self.refine_steps as f32, 0.0, 24.0)?;
        within("shadow steps", self.shadow_steps as f32, 0.0, 256.0)?;
        within("fade pixels", self.fade_pixels, 0.0, 1000.0)?;
        within("edge pixels", self.edge_pixels, 0.01, 1000.0)?;
        within("error pixels", self.error_pixels, 0.0, 1000.0)?;
        within("lod pixels", self.lod_pixels, 0.0, 1000.0)?;
        within("max tessellation", self.max_tessellation as f32, 1.0, 64.0)?;
        within("the live budget", self.live_budget.unwrap_or(1.0), 0.01, 10_000.0)?;
        within("anisotropy", self.anisotropy.unwrap_or(1) as f32, 1.0, 16.0)?;
        within("shadow size", self.shadow_size as f32, 256.0, 8192.0)
    }
}
