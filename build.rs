//! Compiles the GLSL under `shaders/glsl` to SPIR-V, and the Vulkan layer under `layer`, for the program to embed.

// These three files belong to the library, which uses the parts that this script does not.
#![allow(dead_code, unused_macros, unused_imports)]

#[path = "src/error.rs"]
mod error;
#[path = "src/shader"]
mod shader {
    pub mod recipe;
    #[path = "spirv/module.rs"]
    pub mod spirv;
}

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use serde::Deserialize;
use shaderc::{IncludeType, ResolvedInclude, ShaderKind};

use shader::recipe::{self, Bundle, Files, Macros, Precompiled, Request};
use shader::spirv::Module;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

/// What `effect.toml` says of its shaders. The library reads and checks the rest.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Manifest {
    include: Vec<String>,
    param: Vec<Param>,
    pass: Vec<Pass>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Param {
    name: String,
    values: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
struct Pass {
    vertex: Option<String>,
    tess_control: Option<String>,
    tess_eval: Option<String>,
    geometry_shader: Option<String>,
    fragment: String,
    compute: Option<String>,
    defines: BTreeMap<String, usize>,
    geometry: String,
    blend: String,
}

struct Build {
    shaderc: shaderc::Compiler,
    bundle: Bundle,
}

fn main() -> ExitCode {
    println!("cargo::rerun-if-changed=shaders/glsl");
    // MSVC gives the main thread 1 MB of stack, where the other systems give 8.
    if std::env::var("CARGO_CFG_TARGET_ENV").is_ok_and(|toolchain| toolchain == "msvc") {
        println!("cargo::rustc-link-arg-bins=/STACK:8388608");
    }
    let Err(error) = write_bundle().and_then(|()| write_layer()) else { return ExitCode::SUCCESS };
    for line in error.to_string().replace(recipe::STANDARD, "shaders/glsl/include/").lines() {
        println!("cargo::error={line}");
    }
    ExitCode::FAILURE
}

fn write_bundle() -> Outcome<()> {
    let bundle = Bundle { includes: read_folder("shaders/glsl/include")?, ..Bundle::default() };
    let mut build = Build { shaderc: shaderc::Compiler::new()?, bundle };
    for name in names_in(recipe::EFFECTS)? {
        let folder = format!("{}/{name}", recipe::EFFECTS);
        build.effect(&folder).map_err(|error| format!("{folder}: {error}"))?;
    }
    build.bundle.folders.insert(recipe::INTERNAL.to_owned(), read_folder(recipe::INTERNAL)?);
    for [vertex, fragment] in [["fullscreen.vert", "composite.frag"], ["panel.vert", "panel.frag"]] {
        build.program(
            recipe::INTERNAL,
            &[(ShaderKind::Vertex, vertex), (ShaderKind::Fragment, fragment)],
            Macros::new(),
        )?;
    }

    build.shader(recipe::INTERNAL, "pose.comp", ShaderKind::Compute, Macros::new())?;
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    Ok(std::fs::write(out.join("shaders.bundle"), postcard::to_stdvec(&build.bundle)?)?)
}

/// One package cannot use its own shared library, so this runs Cargo again. The rest of normlab works without the layer,
/// and some targets have no shared libraries.
fn write_layer() -> Outcome<()> {
    println!("cargo::rerun-if-changed=layer\ncargo::rerun-if-changed=src/app/protocol.rs");
    let (out, target) = (PathBuf::from(std::env::var("OUT_DIR")?), std::env::var("TARGET")?);
    let (package, source) = (out.join("layer"), std::path::absolute("layer/lib.rs")?);
    std::fs::create_dir_all(&package)?;
    let manifest = std::fs::read_to_string("layer/manifest.toml")?;
    std::fs::write(
        package.join("Cargo.toml"),
        format!("{manifest}path = {}\n", toml::Value::from(source.to_string_lossy().as_ref())),
    )?;
    let mut cargo = Command::new(std::env::var("CARGO")?);
    cargo
        .args(["build", "--quiet", "--release", "--offline", "--target", &target])
        .env_remove("RUSTC_WORKSPACE_WRAPPER");
    cargo.arg("--manifest-path").arg(package.join("Cargo.toml")).env("CARGO_BUILD_BUILD_DIR", &package);
    let built = cargo.arg("--target-dir").arg(&package).output()?;
    let mut library: Vec<u8> = Vec::new();
    if built.status.success() {
        let file = match std::env::var("CARGO_CFG_TARGET_OS")?.as_str() {
            "windows" => "normlab_layer.dll",
            "macos" => "libnormlab_layer.dylib",
            _ => "libnormlab_layer.so",
        };
        library = std::fs::read(package.join(target).join("release").join(file))?;
    } else {
        println!("cargo::warning=the Vulkan layer could not be built, so `normlab app` will not work:");
        String::from_utf8_lossy(&built.stderr).lines().for_each(|line| println!("cargo::warning={line}"));
    }
    Ok(std::fs::write(out.join("layer.library"), library)?)
}

impl Build {
    fn effect(&mut self, folder: &str) -> Outcome<()> {
        self.bundle.folders.insert(folder.to_owned(), read_folder(folder)?);
        let mut manifest: Manifest = toml::from_str(&self.find(Some(folder), "effect.toml")?.content)?;
        for group in &manifest.include {
            let group: Manifest = toml::from_str(&self.find(None, &format!("{group}.toml"))?.content)?;
            manifest.param.extend(group.param);
        }
        let choices: Macros =
            manifest.param.iter().flat_map(|param| recipe::choice_macros(&param.name, &param.values)).collect();
        for pass in &manifest.pass {
            let choices = [choices.clone(), pass.defines.clone().into_iter().collect()].concat();
            let with = |name: &str| [choices.clone(), vec![(name.to_owned(), 1)]].concat();
            if let Some(compute) = &pass.compute {
                self.shader(folder, compute, ShaderKind::Compute, choices.clone())?;
                continue;
            }
            let vertex =
                pass.vertex.as_deref().unwrap_or(recipe::standard_vertex_shader(pass.geometry == "fullscreen"));
            let files = [
                (ShaderKind::Vertex, Some(vertex)),
                (ShaderKind::TessControl, pass.tess_control.as_deref()),
                (ShaderKind::TessEvaluation, pass.tess_eval.as_deref()),
                (ShaderKind::Geometry, pass.geometry_shader.as_deref()),
                (ShaderKind::Fragment, Some(&pass.fragment)),
            ];
            let stages: Vec<(ShaderKind, &str)> =
                files.into_iter().filter_map(|(kind, file)| Some((kind, file?))).collect();
            self.program(folder, &stages, choices.clone())?;
            self.program(folder, &stages, with(recipe::BARE_MATERIAL))?;
            if pass.blend == "weighted" {
                self.program(folder, &stages, with(recipe::WEIGHTED_BLEND))?;
            }
        }
        Ok(())
    }

    fn program(&mut self, folder: &str, stages: &[(ShaderKind, &str)], macros: Macros) -> Outcome<()> {
        let mut read = Macros::new();
        for &(kind, file) in stages.iter().rev() {
            read = recipe::varying_macros(&self.shader(folder, file, kind, [macros.clone(), read].concat())?);
        }
        Ok(())
    }

    /// Returns the optimised module.
    fn shader(&mut self, folder: &str, file: &str, kind: ShaderKind, macros: Macros) -> Outcome<Module> {
        let request = Request { folder: folder.to_owned(), file: file.to_owned(), macros };
        if !self.bundle.shaders.contains_key(&request) {
            let compiled = self.compile(&request, kind)?;
            self.bundle.shaders.insert(request.clone(), compiled);
        }
        Ok(Module::parse(&self.bundle.shaders[&request].optimised)?)
    }

    fn compile(&self, Request { folder, file, macros }: &Request, kind: ShaderKind) -> Outcome<Precompiled> {
        let ResolvedInclude { resolved_name: path, content } = self.find(Some(folder), file)?;
        let mut options = recipe::shaderc_options(macros)?;
        options.set_include_callback(|file, quotes, from, _| {
            let is_beside = quotes == IncludeType::Relative && !from.starts_with(recipe::STANDARD);
            self.find(is_beside.then_some(folder), file)
        });
        let run = |options: &shaderc::CompileOptions| -> Outcome<Module> {
            let mut module = Module::parse(
                self.shaderc.compile_into_spirv(&content, kind, &path, "main", Some(options))?.as_binary(),
            )?;
            module.drop_source_text();
            Ok(module)
        };
        let declared = run(&options)?.without_bodies().words();
        recipe::optimise(&mut options);
        let optimised = run(&options)?.words();
        Ok(Precompiled { path, declared, optimised })
    }

    /// Looks in `folder`, then among the include files.
    fn find(&self, folder: Option<&str>, file: &str) -> Result<ResolvedInclude, String> {
        let (resolved_name, content) = match folder {
            Some(folder) if let Some(own) = self.bundle.folders[folder].get(file) => (format!("{folder}/{file}"), own),
            _ => (
                format!("{}{file}", recipe::STANDARD),
                self.bundle.includes.get(file).ok_or(format!("there is no {file}"))?,
            ),
        };
        Ok(ResolvedInclude { resolved_name, content: content.clone() })
    }
}

/// Without hidden files, such as an editor's.
fn names_in(folder: &str) -> Outcome<Vec<String>> {
    let mut names: Vec<String> = Vec::new();
    for entry in Path::new(folder).read_dir()? {
        names.push(entry?.file_name().to_string_lossy().into_owned());
    }
    names.retain(|name| !name.starts_with('.'));
    Ok(names)
}

fn read_folder(folder: &str) -> Outcome<Files> {
    let mut files = Files::new();
    for name in names_in(folder)? {
        let text =
            std::fs::read_to_string(Path::new(folder).join(&name)).map_err(|error| format!("{name}: {error}"))?;
        files.insert(name, text.trim_start_matches('\u{feff}').replace("\r\n", "\n"));
    }
    Ok(files)
}
