//! Compiles every folder under `shaders/glsl/effects` to SPIR-V, for the program to embed.

// These modules belong to the library, which uses the parts that this script does not.
#![allow(dead_code)]

#[path = "src/color.rs"]
mod color;
#[path = "src/effect"]
mod effect {
    pub mod check;
    pub mod declaration;
    pub mod definition;
    pub mod folder;
    pub mod ground_truth;
    pub mod manifest;
    pub mod param;
    pub mod sampler;
}
#[path = "src/error.rs"]
mod error;
#[path = "src/input.rs"]
mod input;
#[path = "src/limits.rs"]
mod limits;
#[path = "src/shader"]
mod shader {
    pub mod built_in_uniform;
    pub mod compiler;
    pub mod description;
    pub mod interface;
    pub mod revision;
    pub mod spirv;
    pub mod storage;
    pub mod text {
        pub mod constants;
        pub mod pasted;
        pub mod size;
        pub mod tokens;
    }
}

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use effect::definition::{Bundle, Effect};
use effect::folder::{compile_folder, compile_program, read_declaration};
use shader::compiler::{Compiler, Files};

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

fn main() -> ExitCode {
    println!("cargo::rerun-if-changed=shaders/glsl");
    // MSVC gives the main thread 1 MB of stack, where the other systems give 8.
    if std::env::var("CARGO_CFG_TARGET_ENV").is_ok_and(|toolchain| toolchain == "msvc") {
        println!("cargo::rustc-link-arg-bins=/STACK:8388608");
    }
    match write_bundle() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            let message = error.to_string().replace("<normlab>/", "shaders/glsl/include/");
            message.lines().for_each(|line| println!("cargo::error={line}"));
            ExitCode::FAILURE
        }
    }
}

fn write_bundle() -> Outcome<()> {
    let root = Path::new("shaders/glsl");
    let includes = read_folder(&root.join("include"))?;
    let mut read: Vec<PathBuf> = Vec::new();
    let mut compiler = Compiler::new(&includes, &mut read)?;
    let mut effects: Vec<Arc<Effect>> = Vec::new();
    let mut sources: BTreeMap<String, Files> = BTreeMap::new();
    for (name, folder) in entries(&root.join("effects"))? {
        sources.insert(name.clone(), read_folder(&folder)?);
        let declared = read_declaration(&folder, &compiler)?;
        effects.push(Arc::new(compile_folder(&folder, &name, declared, &mut compiler)?));
    }
    effects.sort_by_key(|effect| (effect.declared.order, effect.name.clone()));

    let internal = root.join("internal");
    sources.insert("internal".to_owned(), read_folder(&internal)?);
    let composite = compile_program(&internal, "fullscreen.vert", "composite.frag", &[], &mut compiler)?;
    let panel = compile_program(&internal, "panel.vert", "panel.frag", &[], &mut compiler)?;

    let bundle = Bundle { includes, effects, sources, composite, panel };
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    Ok(std::fs::write(out.join("shaders.bundle"), postcard::to_stdvec(&bundle)?)?)
}

/// Names and paths, without hidden files such as an editor's.
fn entries(folder: &Path) -> Outcome<Vec<(String, PathBuf)>> {
    let all: Vec<std::fs::DirEntry> = folder.read_dir()?.collect::<Result<_, _>>()?;
    let named = all.iter().map(|entry| (entry.file_name().to_string_lossy().into_owned(), entry.path()));
    Ok(named.filter(|(name, _)| !name.starts_with('.')).collect())
}

fn read_folder(folder: &Path) -> Outcome<Files> {
    let mut files = Files::new();
    for (name, path) in entries(folder)? {
        let text = input::read_text(&path, limits::EFFECT_FILE_BYTES)?;
        if let Some(index) = text.lines().position(|line| line.contains(char::REPLACEMENT_CHARACTER)) {
            return Err(format!("{}:{}: save this file as UTF-8", path.display(), index + 1).into());
        }
        files.insert(name, text);
    }
    Ok(files)
}
