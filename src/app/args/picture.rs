//! Flags that say how a picture is drawn.

use glam::UVec2;

use super::parse;
use crate::scene::Technique;
use crate::{Aov, LightingSpace, ReflectionMethod, RenderOptions, Result, TangentMethod, TextureStorage};

/// Each flag that is left out keeps the default of [`RenderOptions`].
#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Picture")]
pub struct PictureArgs {
    /// Width and height in pixels [default: 1280x720]
    #[arg(long, value_name = "WxH", value_parser = parse::size)]
    pub size: Option<UVec2>,
    /// Samples a pixel; with 1, at its centre [default: 4, or 1 in a window on a software device]
    #[arg(long, value_parser = parse::one_of(["1", "4"]))]
    pub samples: Option<u32>,
    /// What each pixel holds
    #[arg(long, value_enum, default_value = "color")]
    aov: Aov,
    /// Stops of exposure, for the screen and for .png files [default: the file's, else 0 unless that is over 3 stops off]
    #[arg(long, value_name = "STOPS", allow_hyphen_values = true, value_parser = parse::within(-64.0, 64.0))]
    pub exposure: Option<f32>,
    /// Light a baked file by what it holds and no more, as an engine's loader does; it has no effect on direct or live lighting
    #[arg(long)]
    pub as_shipped: bool,
    /// Draw the triangles' edges over the picture
    #[arg(long)]
    wireframe: bool,
    /// Where light is evaluated
    #[arg(long, value_enum, default_value = "tangent")]
    lighting_space: LightingSpace,
    /// Anisotropic filtering [default: 8, or 1 on lavapipe]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=16))]
    anisotropy: Option<u32>,
    /// Whether maps are held in block formats [default: compressed, unless the device lacks those or is slower with them]
    #[arg(long, value_enum)]
    textures: Option<TextureStorage>,
    /// The side of one light's shadow map [default: 2048]
    #[arg(long, value_name = "TEXELS", value_parser = clap::value_parser!(u32).range(256..=8192))]
    shadow_size: Option<u32>,
    /// Shadow the sky roughly where there is no bake [default: true]
    #[arg(long, value_name = "BOOL")]
    sky_shadows: Option<bool>,
    /// Let relief hide the sky and the bounced light from its own crevices [default: true]
    #[arg(long, value_name = "BOOL")]
    crevices: Option<bool>,
    /// How polished surfaces and glass see the scene
    #[arg(long, value_enum, default_value = "traced")]
    reflections: ReflectionMethod,
    /// How far a coarser level of detail may stray on screen; with 0, none is used [default: 1]
    #[arg(long, value_name = "PIXELS", value_parser = parse::within(0.0, 1000.0))]
    pub lod_pixels: Option<f32>,
    /// The work that --lighting live may do in a frame [default: 16, or 2 on a software driver]
    #[arg(long, value_name = "MILLION_LINKS", value_parser = parse::within(0.01, 10_000.0))]
    live_budget: Option<f32>,
    /// Draw depth first [default: where it pays]
    #[arg(long, value_name = "BOOL")]
    depth_prepass: Option<bool>,

    /// How relief is drawn [default: the best fit for each material's maps]
    #[arg(long, value_parser = parse::technique(), help_heading = "Technique")]
    pub technique: Option<Technique>,
    /// How tangent frames are found
    #[arg(long, value_enum, default_value = "auto", help_heading = "Technique")]
    tangents: TangentMethod,
    /// The most steps of a search along the ray [default: 48; 128 for distance-field, cone-step and shell]
    #[arg(long, value_name = "N", help_heading = "Technique", value_parser = clap::value_parser!(u32).range(1..=1024))]
    steps: Option<u32>,
    /// The most steps that refine a hit; with 0, tessellation shows its bare triangles [default: 6]
    #[arg(long, value_name = "N", help_heading = "Technique", value_parser = clap::value_parser!(u32).range(0..=24))]
    refine_steps: Option<u32>,
    /// The most steps towards a light for self-shadows; 0 turns them off [default: 16]
    #[arg(long, value_name = "N", help_heading = "Technique", value_parser = clap::value_parser!(u32).range(0..=256))]
    shadow_steps: Option<u32>,
    /// Relief shallower than this on screen fades to normal mapping [default: 0.5]
    #[arg(long, value_name = "PIXELS", help_heading = "Technique", value_parser = parse::within(0.0, 1000.0))]
    fade_pixels: Option<f32>,
    /// Let traced relief write its depth, so that objects and shadows meet the stones
    #[arg(long, help_heading = "Technique")]
    relief_depth: bool,
    /// Drop rays that leave a surface's border before they meet the relief
    #[arg(long, help_heading = "Technique")]
    clip_silhouette: bool,
    /// The shortest edge that tessellation aims for [default: 4]
    #[arg(long, value_name = "PIXELS", help_heading = "Technique", value_parser = parse::within(0.01, 1000.0))]
    edge_pixels: Option<f32>,
    /// How far tessellation may stray to save triangles; 0 ignores the map's detail [default: 0.5]
    #[arg(long, value_name = "PIXELS", help_heading = "Technique", value_parser = parse::within(0.0, 1000.0))]
    error_pixels: Option<f32>,
    /// The highest tessellation level [default: 63]
    #[arg(long, value_name = "LEVEL", help_heading = "Technique", value_parser = clap::value_parser!(u32).range(1..=64))]
    max_tessellation: Option<u32>,
}

impl PictureArgs {
    pub fn options(&self) -> Result<RenderOptions> {
        let usual = RenderOptions::default();
        let options = RenderOptions {
            size: self.size.unwrap_or(usual.size),
            samples: self.samples.unwrap_or(usual.samples),
            aov: self.aov,
            exposure: self.exposure.unwrap_or(usual.exposure),
            technique: self.technique,
            tangents: self.tangents,
            lighting_space: self.lighting_space,
            steps: self.steps,
            refine_steps: self.refine_steps.unwrap_or(usual.refine_steps),
            shadow_steps: self.shadow_steps.unwrap_or(usual.shadow_steps),
            fade_pixels: self.fade_pixels.unwrap_or(usual.fade_pixels),
            relief_depth: self.relief_depth,
            clip_silhouette: self.clip_silhouette,
            edge_pixels: self.edge_pixels.unwrap_or(usual.edge_pixels),
            error_pixels: self.error_pixels.unwrap_or(usual.error_pixels),
            max_tessellation: self.max_tessellation.unwrap_or(usual.max_tessellation),
            live_budget: self.live_budget,
            lod_pixels: self.lod_pixels.unwrap_or(usual.lod_pixels),
            wireframe: self.wireframe,
            as_shipped: self.as_shipped,
            anisotropy: self.anisotropy,
            textures: self.textures,
            shadow_size: self.shadow_size.unwrap_or(usual.shadow_size),
            sky_shadows: self.sky_shadows.unwrap_or(usual.sky_shadows),
            crevices: self.crevices.unwrap_or(usual.crevices),
            reflections: self.reflections,
            depth_prepass: self.depth_prepass,
            ..usual
        };
        options.check().map(|()| options)
    }
}
