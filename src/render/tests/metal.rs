//! The shaders as a Mac would get them. MoltenVK translates each stage by itself with SPIRV-Cross, and Metal refuses a
//! pipeline whose stages then disagree. These tests run the same translator, so they need `spirv-cross` on the path.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use crate::gpu::{Shader, shader};
use crate::render::pipelines::{Rays, fragment_shader_index, fragment_shaders, geometry_stages};
use crate::render::shared;
use crate::scene::Technique;

fn to_metal(spirv: &[u8]) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, spirv).unwrap();
    let done = Command::new("spirv-cross").args(["--msl", "--msl-version", "20300"]).arg(file.path()).output();
    let done = done.expect("spirv-cross is needed; tools/setup --tests installs it, and the Vulkan SDK has it");
    assert!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));
    String::from_utf8(done.stdout).unwrap()
}

/// The lines between the braces of a struct.
fn members<'a>(metal: &'a str, name: &str) -> Vec<&'a str> {
    let heading = format!("struct {name}");
    let body = metal.lines().skip_while(|line| *line != heading).skip(2);
    body.take_while(|line| *line != "};").map(str::trim).collect()
}

fn type_of(member: &str) -> &str {
    member.split(' ').next().unwrap()
}

/// The type at each location of a stage's inputs or outputs. A location with a component is written like `5_3`.
fn interface<'a>(metal: &'a str, name: &str) -> BTreeMap<String, &'a str> {
    let located = |member: &'a str| {
        let (_, rest) = member.split_once("user(locn").or_else(|| member.split_once("attribute("))?;
        Some((rest.split(')').next()?.to_owned(), type_of(member)))
    };
    match members(metal, name)[..] {
        // A control stage writes one struct to a buffer, where the next stage finds the members by their order.
        [only] if !only.contains("[[") => {
            (0..).map(|at: u32| at.to_string()).zip(members(metal, type_of(only)).into_iter().map(type_of)).collect()
        }
        ref all => all.iter().copied().filter_map(located).collect(),
    }
}

/// What Metal would hold against two stages that follow each other.
fn disagreements(earlier: &str, later: &str) -> Vec<String> {
    let written = interface(earlier, "main0_out");
    let fault = |(location, read): (String, &str)| match written.get(&location) {
        // MoltenVK widens such an input to a whole vector, which the stage before does not write.
        _ if location.contains('_') => Some(format!("location {location} starts at a component")),
        Some(&kind) if kind == read => None,
        kind => Some(format!("location {location} is read as {read}, and written as {kind:?}")),
    };
    interface(later, "main0_in").into_iter().filter_map(fault).collect()
}

/// The stages of every kind of graphics pipeline.
fn all_pipelines(is_layered: bool) -> Vec<Vec<Shader<'static>>> {
    let mut pipelines = vec![
        vec![shader!("forward/backdrop.vert"), shader!("forward/backdrop.frag")],
        vec![shader!("display/screen.vert"), shader!("display/one_sample.frag")],
        vec![shader!("display/screen.vert"), shader!("display/multisample.frag")],
        vec![shader!("display/screen.vert"), shader!("culling/one_sample.frag")],
        vec![shader!("display/screen.vert"), shader!("culling/multisample.frag")],
        vec![shader!("panels/egui.vert"), shader!("panels/egui.frag")],
    ];
    for technique in Technique::all() {
        for is_special in [false, true] {
            let is_solid_relief = is_special && technique.marches_from_polygon();
            let whole_patches = is_special && technique == Technique::Tessellation;
            let plain =
                [shared::AOV_COLOR, shared::AOV_COVERAGE, shared::AOV_TRANSMITTANCE].map(|aov| (aov, Rays::None));
            for (aov, rays) in plain.into_iter().chain([(shared::AOV_COLOR, Rays::InOwnTrees)]) {
                let (mut stages, _) = geometry_stages(technique, is_solid_relief, whole_patches, is_layered);
                stages.extend(
                    fragment_shader_index(aov, is_solid_relief, rays)
                        .map(|at| fragment_shaders(technique, is_layered)[at]),
                );
                pipelines.push(stages);
            }
        }
    }
    pipelines
}

#[test]
fn the_stages_of_every_pipeline_agree_in_metal() {
    check_stages(all_pipelines(false));
}

#[test]
fn the_stages_for_layered_materials_agree_in_metal() {
    check_stages(all_pipelines(true));
}

fn check_stages(pipelines: Vec<Vec<Shader>>) {
    let shaders: BTreeMap<_, _> = pipelines.iter().flatten().map(|shader| (shader.path, shader.spirv)).collect();
    let metal: BTreeMap<_, _> = shaders.iter().map(|(&path, spirv)| (path, to_metal(spirv))).collect();
    for pair in pipelines.iter().flat_map(|stages| stages.windows(2)) {
        let faults = disagreements(&metal[pair[0].path], &metal[pair[1].path]);
        assert!(faults.is_empty(), "{} and {}: {faults:?}", pair[0].path, pair[1].path);
    }
    assert!(interface(&metal["forward/mesh.frag"], "main0_in").len() >= 10, "the translation is no longer understood");

    let sources: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/sources.rs"));
    let is_stage = |path: &&str| [".vert", ".tesc", ".tese", ".frag"].iter().any(|ending| path.ends_with(ending));
    // MoltenVK has no ray queries.
    let runs_there = |path: &&str| !path.ends_with("queried.frag");
    let stages: BTreeSet<_> = sources.iter().map(|(path, _)| *path).filter(is_stage).filter(runs_there).collect();
    assert_eq!(stages, shaders.into_keys().collect(), "a shader is in none of the pipelines that are checked");
}

#[test]
fn a_shared_location_and_a_changed_type_are_noticed() {
    let stage = |kind, direction: &str, members: &str, body: &str| {
        let source = format!("#version 450\n{direction} Block {{ {members} }} block;\n{body}");
        let spirv = shaderc::Compiler::new().unwrap().compile_into_spirv(&source, kind, "stage", "main", None);
        to_metal(spirv.unwrap().as_binary_u8())
    };
    let check = |written: &str, read: &str| {
        let writes = "void main() { block.a = vec3(0.0); block.b = 1.0; gl_Position = vec4(0.0); }";
        let reads = "layout(location = 0) out vec4 color; void main() { color = vec4(block.a.xyz, block.b); }";
        let vertex = stage(shaderc::ShaderKind::Vertex, "out", written, writes);
        disagreements(&vertex, &stage(shaderc::ShaderKind::Fragment, "in", read, reads))
    };
    let apart = "layout(location = 0) vec3 a; layout(location = 1) float b;";
    let shared = "layout(location = 0) vec3 a; layout(location = 0, component = 3) float b;";
    assert!(check(apart, apart).is_empty());
    assert!(!check(shared, shared).is_empty());
    assert!(!check(apart, &apart.replace("vec3", "vec4")).is_empty());
}

#[test]
fn every_kernel_translates_with_no_operation_that_metal_would_not_optimize() {
    for (kernel, ..) in crate::radiosity::kernels::heaviest() {
        // SPIRV-Cross turns each `precise` operation into a call of one of these.
        let metal = to_metal(kernel.with_buffers.spirv);
        assert!(!["spvFMul", "spvFAdd", "spvFSub"].iter().any(|call| metal.contains(call)), "{:?}", kernel.name);
    }
}
