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

pub fn listing(technique: Technique, language: Language) -> String {
    let technique = if language == Language::Godot { godot::nearest(technique) } else { technique };
    let (start, files) = parts(technique);
    let credit = format!(
        "// The technique `{technique}`. {}.\n// From Rugose {}, under the MIT licence.",
        technique.summary(),
        env!("CARGO_PKG_VERSION"),
    );
    let library = [&[include_str!("../../shaders/relief/base.glsl")], files].concat().join("\n");
    // Only Vulkan's GLSL knows the hint.
    let library = library.replace("[[unroll]] ", "");
    let glsl = format!(
        "{credit} It reads no global and binds nothing.\n\
         // Define each function that is marked as yours, and call {start}.\n\n{library}"
    );
    match language {
        Language::Glsl => glsl,
        Language::Wgsl => wgsl::translate(&syntax::parse(&syntax::join_wrapped_lines(&glsl))),
        Language::Hlsl => hlsl::translate(&syntax::parse(&syntax::join_wrapped_lines(&glsl))),
        Language::Godot => format!("{credit}\n{}", godot::shader(technique, &library)),
    }
}

#[cfg(test)]
mod tests;
