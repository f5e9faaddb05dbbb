//! Compiles every stage under `shaders/` to SPIR-V in `OUT_DIR`, where `gpu::shader!` finds it,
//! and translates `shaders/shared/` to Rust.

#[path = "build/layouts.rs"]
mod layouts;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::{env, fs, io, iter, panic, process, thread};

use shaderc::{CompileOptions, Compiler, EnvVersion, OptimizationLevel, ResolvedInclude, ShaderKind, TargetEnv};

const SHADERS: &str = "shaders";
const SHARED: &str = "shaders/shared";
/// The stages that draw materials. Each has a second form for layered ones; see shaders/interface/bindings.glsl.
const MATERIAL_STAGES: [&str; 3] = ["shaders/forward", "shaders/shell", "shaders/tessellation"];

type Failure = Box<dyn Error + Send + Sync>;

fn main() {
    println!("cargo::rerun-if-changed={SHADERS}");
    if let Err(error) = compile_all() {
        // shaderc's messages start with the file and the line, includes too.
        for line in error.to_string().lines().filter(|line| !line.is_empty()) {
            println!("cargo::error={line}");
        }
        process::exit(1);
    }
}

fn compile_all() -> Result<(), Failure> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let paths = files_under(Path::new(SHADERS))?;
    // Optimizing takes most of the time, so each core takes the next file that is left.
    let left = Mutex::new(paths.iter());
    let work = || iter::from_fn(|| left.lock().ok()?.next()).try_for_each(|path| compile(path, &out));
    let cores = thread::available_parallelism().map_or(1, usize::from);
    thread::scope(|scope| {
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
        workers.into_iter().try_for_each(|worker| worker.join().unwrap_or_else(|panic| panic::resume_unwind(panic)))
    })?;

    let mut sources = String::new();
    let mut kernels = String::new();
    for path in paths {
        let within = path.to_string_lossy()[SHADERS.len() + 1..].replace('\\', "/");
        sources += &format!("({within:?}, {:?}),\n", fs::read_to_string(&path)?);
        if stage(&path) == Some(ShaderKind::Compute) {
            kernels += &format!("kernel!(c{within:?}, {within:?}),\n");
        }
    }
    fs::write(out.join("kernels.rs"), format!("[{kernels}]"))?;
    // For the `custom-techniques` feature.
    fs::write(out.join("sources.rs"), format!("&[{sources}]"))?;
    Ok(())
}

/// Writes all that is made of one file into the folder `out`.
fn compile(path: &Path, out: &Path) -> Result<(), Failure> {
    let (name, source) = (path.to_string_lossy(), fs::read_to_string(path)?);
    let write = |ending: &str, bytes: &[u8]| {
        let target = out.join(format!("{name}.{ending}"));
        fs::create_dir_all(target.parent().unwrap_or(out))?;
        fs::write(target, bytes)
    };
    if path.starts_with(SHARED) {
        write("rs", layouts::translate(&name, &source)?.rust.as_bytes())?;
    }
    let Some(kind) = stage(path) else { return Ok(()) };
    let (compiler, mut options) = (Compiler::new()?, options()?);
    write("spv", compiler.compile_into_spirv(&source, kind, &name, "main", Some(&options))?.as_binary_u8())?;
    if MATERIAL_STAGES.iter().any(|folder| path.starts_with(folder)) {
        options.add_macro_definition("LAYERED", None);
        // The optimizer would copy the loops over the layers into each of a hundred callers, before any constant is known.
        options.set_optimization_level(OptimizationLevel::Zero);
        let layered = compiler.compile_into_spirv(&source, kind, &name, "main", Some(&options))?;
        write("layered.spv", layered.as_binary_u8())?;
    }
    if kind == ShaderKind::Compute {
        let expanded = compiler.preprocess(&source, &name, "main", Some(&options))?.as_text();
        write("tables.rs", format!("{:?}", count_tables(&expanded)).as_bytes())?;
        write("second_set.rs", expanded.contains("(set = 1,").to_string().as_bytes())?;
        // See shaders/compute/table.glsl.
        options.add_macro_definition("TEXEL_TABLES", None);
        write("texels.spv", compiler.compile_into_spirv(&source, kind, &name, "main", Some(&options))?.as_binary_u8())?;
    }
    Ok(())
}

/// A kernel's inputs and outputs, from the declarations that shaders/compute/table.glsl expands to.
fn count_tables(glsl: &str) -> (usize, usize) {
    let words = || glsl.split(|c: char| !c.is_alphanumeric() && c != '_');
    let count = |ending: &str| words().filter(|word| word.ends_with(ending)).count();
    (count("InputBlock"), count("OutputBlock"))
}

fn options() -> Result<CompileOptions<'static>, shaderc::Error> {
    let mut options = CompileOptions::new()?;
    // SPIR-V 1.5 runs on Vulkan 1.3, and more tools read it than 1.6.
    options.set_target_env(TargetEnv::Vulkan, EnvVersion::Vulkan1_2 as u32);
    options.set_warnings_as_errors();
    if env::var_os("CARGO_FEATURE_SHADER_DEBUG").is_some() {
        options.set_generate_debug_info();
    } else {
        options.set_optimization_level(OptimizationLevel::Performance);
    }
    options.set_include_callback(|name, _, _, _| {
        let path = Path::new(SHADERS).join(name);
        let mut content = fs::read_to_string(&path).map_err(|error| format!("{}: {error}", path.display()))?;
        if path.starts_with(SHARED) {
            content += &layouts::translate(name, &content)?.readers;
        }
        Ok(ResolvedInclude { resolved_name: path.to_string_lossy().into_owned(), content })
    });
    Ok(options)
}

fn stage(path: &Path) -> Option<ShaderKind> {
    match path.extension()?.to_str()? {
        "vert" => Some(ShaderKind::Vertex),
        "tesc" => Some(ShaderKind::TessControl),
        "tese" => Some(ShaderKind::TessEvaluation),
        "frag" => Some(ShaderKind::Fragment),
        "comp" => Some(ShaderKind::Compute),
        _ => None,
    }
}

fn files_under(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            files.extend(files_under(&path)?);
        } else {
            files.push(path);
        }
    }
    files.sort();
    Ok(files)
}
