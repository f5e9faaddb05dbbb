//! The commands.

use super::args::{ViewArgs, parse};
use super::events::ProgressForm;
use super::{bake, bench, export, form_factors, maps, render, self_test, shader_stats};
use crate::listing::{Additions, Language};
use crate::scene::Technique;

const EXAMPLES: &str = "\
Examples:
  rugose                                        the showcase, in a window
  rugose view Rock020/ --shape sphere           a folder of textures, on a sphere
  rugose render model.gltf -o model.png         one picture
  rugose bench Rock020/ --report report.html    which technique is worth its cost
  rugose bake room.obj -o room.glb              a lightmap";

/// An explicit Vulkan renderer for rough surfaces and the light that bounces between them
#[derive(clap::Parser)]
#[command(name = "rugose", version, after_help = EXAMPLES, args_conflicts_with_subcommands = true, max_term_width = 120)]
#[command(mut_args(|flag| { let is_flag = !flag.is_positional(); flag.hide(is_flag) }))]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// How progress, warnings and errors are written to standard error
    #[arg(long, global = true, value_enum, value_name = "FORM", default_value = "bar")]
    pub progress: ProgressForm,
    #[command(flatten)]
    pub view: ViewArgs,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Open a scene in a window; this is the default
    #[command(after_help = "Example:\n  rugose view bricks --technique cone-step --split normal")]
    View(ViewArgs),
    /// Draw one image without a window
    #[command(
        after_help = "Example:\n  rugose render room.obj -o room.png --lighting radiosity --eye 0,1,3 --target 0,1,0"
    )]
    Render(render::Args),
    /// Measure each technique's cost and error
    #[command(after_help = "Example:\n  rugose bench Rock020/ --sweep steps --report report.html")]
    Bench(bench::Args),
    /// Solve radiosity into a lightmap, and write a GLB that holds it
    #[command(after_help = "Example:\n  rugose bake room.gltf -o baked.glb --sky 1,1,1.2 --cache .cache")]
    Bake(bake::Args),
    /// Write a baked file's light in an engine's own form, as the add-on for Godot does
    #[command(after_help = "Example:\n  rugose export baked.glb --for godot -o light")]
    Export(export::Args),
    /// Print the form factors between materials
    #[command(after_help = "Example:\n  rugose form-factors cornell --patches cornell.mtx")]
    FormFactors(form_factors::Args),
    /// Make height, normal, hybrid, cone and distance maps, or maps from a sculpture
    #[command(after_help = "Example:\n  rugose maps normal height.png -o normal.png --depth 0.02")]
    Maps {
        #[command(subcommand)]
        job: maps::Job,
    },
    /// Print a technique as one shader file that another engine can take
    #[command(after_help = "Example:\n  rugose shader cone-step --language wgsl > cone_step.wgsl")]
    Shader {
        /// The technique
        #[arg(value_parser = parse::technique())]
        technique: Technique,
        /// The shading language
        #[arg(long, value_enum, default_value = "glsl")]
        language: Language,
        #[command(flatten)]
        additions: Additions,
    },
    /// Print each pipeline's registers, spills, instructions and occupancy, from the driver's compiler
    #[command(
        after_help = "Example, with Mesa's AMD driver and no hardware:\n  RADV_FORCE_FAMILY=navi21 rugose shader-stats"
    )]
    ShaderStats(shader_stats::Args),
    /// Hold this device to exact answers, and write a report
    #[command(after_help = "Example:\n  rugose self-test --device nvidia")]
    SelfTest(self_test::Args),
    /// List the Vulkan devices and what each supports
    Devices {
        /// Print one JSON document
        #[arg(long)]
        json: bool,
    },
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  source <(rugose completions bash)")]
    Completions { shell: clap_complete::Shell },
}
