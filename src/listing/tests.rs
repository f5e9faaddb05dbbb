//! Every listing is compiled alone, with only the functions that it asks for and one that calls it.

use shaderc::{CompileOptions, Compiler, ShaderKind, SourceLanguage};

use super::*;

const ALL: Additions = Additions { layers: true, hide_repeats: true };

/// In the library's own GLSL, so that it is translated like the rest.
const CALLER: &str = "
float reliefHeight(vec2 uv, float level) {
    return fract(uv.x + level);
}
vec2 reliefCone(vec2 uv, float level) {
    return uv * level;
}
float reliefDistance(vec3 place, float level) {
    return place.z + level;
}
vec2 reliefMapHeight(uint layer, vec2 uv, float level) {
    return uv * float(layer) + level;
}
vec2 reliefLayerHeight(uint layer, vec2 uv, float level) {
    return reliefTiledHeight(layer, reliefTiles(uv, uv), level);
}
float shade(vec2 uv) {
    return reliefElevation(Relief(0.1, 1.0, uv, 0.0, 48u, 6u), reliefHeight(uv, 0.0));
}
";

fn compile(source: &str, language: SourceLanguage) -> Result<(), String> {
    let mut options = CompileOptions::new().unwrap();
    options.set_source_language(language);
    options.set_warnings_as_errors();
    let compiled =
        Compiler::new().unwrap().compile_into_spirv(source, ShaderKind::Fragment, "", "main", Some(&options));
    compiled.map(drop).map_err(|error| error.to_string())
}

#[test]
fn glsl_compiles_for_desktops_and_for_the_web() {
    for version in ["450", "310 es\nprecision highp float;"] {
        for technique in Technique::all() {
            let main = "layout(location = 0) out float result;\nvoid main() { result = shade(gl_FragCoord.xy); }";
            let source = format!("#version {version}\n{}{CALLER}{main}", listing(technique, Language::Glsl, ALL));
            assert_eq!(compile(&source, SourceLanguage::GLSL), Ok(()), "{technique}");
        }
    }
}

#[test]
fn hlsl_compiles() {
    for technique in Technique::all() {
        let glsl = syntax::join_wrapped_lines(&(listing(technique, Language::Glsl, ALL) + CALLER));
        let whole = hlsl::translate(&syntax::parse(&glsl));
        assert!(whole.starts_with(&listing(technique, Language::Hlsl, ALL)));
        let source = whole + "float main(float4 place : SV_Position) : SV_Target { return shade(place.xy); }";
        assert_eq!(compile(&source, SourceLanguage::HLSL), Ok(()), "{technique}");
    }
}

#[test]
fn wgsl_is_valid() {
    use naga::valid::{Capabilities, ValidationFlags, Validator};
    use wgpu::naga;
    for technique in Technique::all() {
        let source = listing(technique, Language::Wgsl, ALL) + &wgsl::translate(&syntax::parse(CALLER));
        let module =
            naga::front::wgsl::parse_str(&source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
        let checked = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module);
        assert_eq!(checked.err().map(|error| error.emit_to_string(&source)), None, "{technique}");
    }
}

#[test]
fn a_listing_defines_the_function_that_it_names_and_keeps_its_comments() {
    for technique in Technique::all() {
        let [glsl, wgsl, hlsl] =
            [Language::Glsl, Language::Wgsl, Language::Hlsl].map(|each| listing(technique, each, ALL));
        for name in parts(technique).0.split(' ').filter(|word| word.starts_with("relief")) {
            assert!(wgsl.contains(&format!("\nfn {name}(")), "{name}");
        }
        for comment in glsl.lines().filter_map(|line| line.find("//").map(|start| &line[start..])) {
            assert!(wgsl.contains(comment) && hlsl.contains(comment), "{comment}");
        }
    }
}
