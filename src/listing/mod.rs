//! One technique of shaders/relief as a file that another engine can take, in GLSL, WGSL, HLSL or Godot's language.

mod godot;
mod hlsl;
mod syntax;
mod wgsl;

use crate::scene::Technique;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Language {
    /// GLSL 3.30, GLSL ES 3.00 or later
    #[default]
    Glsl,
    Wgsl,
    Hlsl,
    /// A whole spatial shader for Godot 4
    Godot,
}

/// What a listing has beside its technique.
#[derive(Clone, Copy, Default, clap::Args)]
pub struct Additions {
    /// Add the functions that blend layers by height
    #[arg(long)]
    pub layers: bool,
    /// Add the functions that hide a map's repeats
    #[arg(long)]
    pub hide_repeats: bool,
}

macro_rules! files {
    ($($name:literal),*) => {
        &[$(include_str!(concat!("../../shaders/relief/", $name, ".glsl"))),*]
    };
}

/// The function to start from, and the files that it needs beside base.glsl.
fn parts(technique: Technique) -> (&'static str, &'static [&'static str]) {
    match technique {
        Technique::Flat => ("no function, since the polygon is left as it is", &[]),
        Technique::Bump => ("reliefBump", files!("bump")),
        Technique::Normal => ("reliefDecodeNormal and reliefBitangent", files!("normal")),
        Technique::Parallax => ("reliefParallax", files!("ray", "parallax", "bump")),
        Technique::ParallaxLimited => ("reliefParallaxLimited", files!("parallax_limited", "bump")),
        Technique::ParallaxOcclusion => {
            ("reliefParallaxOcclusion", files!("ray", "probe", "search", "parallax_occlusion", "bump", "self_shadow"))
        }
        Technique::Relief => ("reliefMapping", files!("ray", "probe", "search", "relief", "bump", "self_shadow")),
        Technique::DistanceField => {
            ("reliefDistanceField", files!("ray", "probe", "search", "distance_field", "bump", "self_shadow"))
        }
        Technique::ConeStep => (
            "reliefConeStep",
            files!("ray", "probe", "search", "cone", "cone_step", "bump", "self_shadow", "cone_shadow"),
        ),
        Technique::Tessellation => {
            ("reliefElevation for each vertex, and reliefDisplaced for each pixel", files!("displaced", "bump"))
        }
        Technique::Shell => ("reliefShell", files!("probe", "cone", "prism", "shell", "bump")),
    }
}

pub fn listing(technique: Technique, language: Language, additions: Additions) -> String {
    // One Godot material has both, and a uniform for each.
    let is_blended_material = language == Language::Godot && (additions.layers || additions.hide_repeats);
    let technique =
        if language == Language::Godot { godot::nearest(technique, is_blended_material) } else { technique };
    let hexagons: &[&str] = if additions.hide_repeats || is_blended_material { files!("hexagons") } else { &[] };
    let layers: &[&str] = if additions.layers || is_blended_material { files!("layers") } else { &[] };
    let (start, files) = parts(technique);
    let credit = format!(
        "// The technique `{technique}`. {}.\n// From Rugose {}, under the MIT licence.",
        technique.summary(),
        env!("CARGO_PKG_VERSION"),
    );
    let library = [hexagons, layers, files!("base"), files].concat().join("\n");
    // Only Vulkan's GLSL knows the hints.
    let library = library.replace("[[unroll]] ", "").replace("[[dont_unroll]] ", "");
    let glsl = format!(
        "{credit} It reads no global and binds nothing.\n\
         // Define each function that is marked as yours, and call {start}.\n\n{library}"
    );
    match language {
        Language::Glsl => glsl,
        Language::Wgsl => wgsl::translate(&syntax::parse(&syntax::join_wrapped_lines(&glsl))),
        Language::Hlsl => hlsl::translate(&syntax::parse(&syntax::join_wrapped_lines(&glsl))),
        Language::Godot => {
            let blending = is_blended_material.then_some(godot::Blending { hides_repeats: additions.hide_repeats });
            format!("{credit}\n{}", godot::shader(technique, &library, blending))
        }
    }
}

#[cfg(test)]
mod tests;
