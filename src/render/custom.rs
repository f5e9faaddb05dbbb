//! A program's own technique, compiled at run time.

use rustc_hash::FxHashSet;
use shaderc::{CompileOptions, Compiler, EnvVersion, ResolvedInclude, ShaderKind, TargetEnv};

use super::Renderer;
use super::pipelines::fragment_shaders;
use crate::scene::Technique;
use crate::{Error, Result};

/// Every file under `shaders/`, by its path there.
const SOURCES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/sources.rs"));

impl Renderer {
    /// Draws whatever would be drawn with `technique` with your own GLSL instead, which gets the same maps and settings.
    ///
    /// `glsl` defines `Hit technique(Surface surface)`; docs/library.md lists what it may call.
    /// Errors give its lines as those of `custom.glsl`. Materials that have layers or hide their repeats keep our technique.
    pub fn replace_technique(&mut self, technique: Technique, glsl: &str) -> Result<()> {
        let shaders = compile(technique, glsl)
            .map_err(|error| Error::Invalid(format!("the custom technique does not compile: {error}")))?;
        self.pipelines.replace(technique, shaders);
        self.assets.shadows = Default::default();
        Ok(())
    }
}

fn compile(technique: Technique, glsl: &str) -> shaderc::Result<Vec<Vec<u8>>> {
    let compiler = Compiler::new()?;
    let renamed = apart_from_rays(glsl);
    // Errors are reported for the text as it was written.
    let stage = |path: &str| {
        compile_stage(&compiler, path, glsl).or_else(|error| compile_stage(&compiler, path, &renamed).or(Err(error)))
    };
    fragment_shaders(technique, false).iter().map(|shader| stage(shader.path)).collect()
}

fn compile_stage(compiler: &Compiler, path: &str, glsl: &str) -> shaderc::Result<Vec<u8>> {
    let source = |path: &str| SOURCES.iter().find(|source| source.0 == path).map_or(glsl, |source| source.1);
    let mut options = CompileOptions::new()?;
    options.set_target_env(TargetEnv::Vulkan, EnvVersion::Vulkan1_2 as u32);
    options.add_macro_definition("CUSTOM_TECHNIQUE", None);
    options.set_include_callback(|path, _, includer, _| match includer {
        "custom.glsl" => Err("everything is included already".into()),
        _ => Ok(ResolvedInclude { resolved_name: path.into(), content: source(path).into() }),
    });
    let module = compiler.compile_into_spirv(source(path), ShaderKind::Fragment, path, "main", Some(&options))?;
    Ok(module.as_binary_u8().to_vec())
}

/// GLSL has one space of names, and a technique need not know those of the shaders that cast rays. This gives a suffix to
/// each name that both declare.
fn apart_from_rays(glsl: &str) -> String {
    let declared_under = |folders: &[&str]| -> FxHashSet<&str> {
        let sources = SOURCES.iter().filter(|(path, _)| folders.iter().any(|folder| path.starts_with(folder)));
        sources.flat_map(|(_, text)| declared_names(text)).collect()
    };
    let of_rays = declared_under(&["traced/", "visibility/", "shared/traced", "shared/visibility"]);
    let offered = declared_under(&["relief/", "surface/", "interface/", "shared/render"]);
    let own: FxHashSet<_> = declared_names(glsl).collect();
    let clashes = |name: &str| own.contains(name) && of_rays.contains(name) && !offered.contains(name);
    let renamed = |piece: &str| {
        let name = piece.trim_end_matches(is_separator);
        if clashes(name) { piece.replacen(name, &format!("{name}Custom"), 1) } else { piece.to_owned() }
    };
    glsl.split_inclusive(is_separator).map(renamed).collect()
}

/// A declared name follows another word, which is its type, `struct` or `#define`.
fn declared_names(glsl: &str) -> impl Iterator<Item = &str> {
    let code = glsl.lines().filter_map(|line| line.split("//").next());
    let phrases = code.flat_map(|line| line.split(|own: char| is_separator(own) && !own.is_whitespace()));
    let declarations = phrases.filter(|phrase| !matches!(phrase.split_whitespace().next(), Some("return" | "else")));
    declarations.flat_map(|phrase| phrase.split_whitespace().skip(1))
}

fn is_separator(character: char) -> bool {
    !character.is_alphanumeric() && character != '_'
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_technique_may_use_the_names_that_the_rays_shaders_use() {
        let glsl = "
            struct Landing { float depth; };
            Landing firstCrossing(Ray ray) { return Landing(length(refract(vec3(1.0), vec3(0.5), 0.5))); }
            Hit technique(Surface surface) {
                Ray ray = viewRay(surface, surface.level);
                return hitAt(surface, ray, firstCrossing(ray).depth);
            }";
        let traced =
            fragment_shaders(Technique::Parallax, false).into_iter().find(|own| own.path.contains("traced")).unwrap();
        assert!(compile_stage(&Compiler::new().unwrap(), traced.path, glsl).is_err());
        assert_eq!(
            compile(Technique::Parallax, glsl).unwrap().len(),
            fragment_shaders(Technique::Parallax, false).len()
        );
    }
}
