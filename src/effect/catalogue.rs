//! The built-in effects, as `build.rs` compiled them, and the search for a user's own.

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use super::definition::Bundle;
use super::folder::{compile_folder, read_declaration};
use super::param::split_settings;
use super::{Effect, Variant, adapt, split_spec};
use crate::error::{ErrorKind, Result, suggest, usage_error};
use crate::shader::compiler::{Compiler, STANDARD};

const VERTEX_KEY: &str = ":vertex=";

static BUNDLE: LazyLock<Bundle> = LazyLock::new(|| {
    postcard::from_bytes(include_bytes!(concat!(env!("OUT_DIR"), "/shaders.bundle")))
        .expect("build.rs wrote the bundle with the same types")
});

pub fn bundle() -> &'static Bundle {
    &BUNDLE
}

pub fn built_in(name: &str) -> Result<&'static Arc<Effect>> {
    let effects = &bundle().effects;
    effects
        .iter()
        .find(|effect| effect.name == name)
        .ok_or_else(|| usage_error!("no effect '{name}'; {}", suggest(name, effects.iter().map(|effect| &effect.name))))
}

/// The text of a file of normlab's own, by the name that its compiled shaders have for it.
pub fn built_in_source(file: &str) -> Option<&'static str> {
    let file = file.replace('\\', "/");
    let in_folder = || {
        let (folder, name) = file.strip_prefix("shaders/glsl/")?.trim_start_matches("effects/").split_once('/')?;
        bundle().sources.get(folder)?.get(name)
    };
    file.strip_prefix(STANDARD).and_then(|name| bundle().includes.get(name)).or_else(in_folder).map(String::as_str)
}

/// Whether a path is, by its look, a shader or an effect folder and not a model.
pub fn names_an_effect_file(path: &Path) -> bool {
    const ENDINGS: [&str; 11] = ["toml", "frag", "fs", "fsh", "glsl", "hlsl", "fx", "spv", "ps", "wgsl", "slang"];
    let has_ending =
        path.extension().is_some_and(|ending| ENDINGS.iter().any(|known| ending.eq_ignore_ascii_case(known)));
    has_ending || path.join("effect.toml").is_file()
}

/// A built-in's name wins over a folder of the same name; `./rim` means the folder. `read` receives each
/// file that was looked at, on failure too, so that a caller can watch them.
pub fn find(name: &str, read: &mut Vec<PathBuf>) -> Result<Arc<Effect>> {
    let (path, vertex) = name.split_once(VERTEX_KEY).map_or((name, None), |(path, vertex)| (path, Some(vertex)));
    let looks_like_path = path.contains(['/', '\\', '.']) || Path::new(path).join("effect.toml").exists();
    match built_in(name) {
        Ok(effect) => Ok(effect.clone()),
        // A bad value in a file is the file's fault, not the command line's.
        Err(_) if looks_like_path => compile(Path::new(path), vertex, name, read)
            .map(Arc::new)
            .map_err(|error| error.with_kind(ErrorKind::Failed)),
        Err(unknown) => Err(unknown),
    }
}

fn compile(path: &Path, vertex: Option<&str>, name: &str, read: &mut Vec<PathBuf>) -> Result<Effect> {
    let mut compiler = Compiler::new(&bundle().includes, read)?;
    let folder = match path.parent() {
        Some(folder) if path.ends_with("effect.toml") => Path::new(".").join(folder),
        _ if path.is_dir() => path.to_owned(),
        _ => return adapt::lone_file(path, vertex, name, &mut compiler),
    };
    let declared = read_declaration(&folder, &compiler)?;
    if declared.adapt {
        adapt::adapt(&folder, name, declared, &mut compiler)
    } else {
        compile_folder(&folder, name, declared, &mut compiler)
    }
}

/// A spec's effect and its settings. A lone file's vertex shader belongs to the effect, wherever it stands.
pub fn name_and_settings(spec: &str) -> (String, String) {
    let (name, settings) = split_spec(spec);
    let is_lone_file = Path::new(name).is_file() && !name.ends_with("effect.toml") && built_in(name).is_err();
    let (vertex, rest): (Vec<&str>, Vec<&str>) =
        split_settings(settings).partition(|setting| is_lone_file && setting.starts_with(&VERTEX_KEY[1..]));
    (vertex.last().map_or(name.to_owned(), |vertex| format!("{name}:{vertex}")), rest.join(":"))
}

impl Variant {
    /// Reads `NAME[:key=value]...`. `NAME` is a built-in effect, or the path of an effect folder
    /// or a shader, which is compiled now.
    pub fn parse(spec: &str) -> Result<Self> {
        let (name, settings) = name_and_settings(spec);
        Self::new(find(&name, &mut Vec::new())?).with(&settings)
    }
}

/// An effect that several specs name is compiled once.
pub fn parse_all(specs: &[String]) -> Result<Vec<Variant>> {
    let mut variants: Vec<Variant> = Vec::new();
    for (name, settings) in specs.iter().map(|spec| name_and_settings(spec)) {
        let known = variants.iter().map(|variant| variant.effect.clone()).find(|effect| effect.name == name);
        variants.push(Variant::new(known.map_or_else(|| find(&name, &mut Vec::new()), Ok)?).with(&settings)?);
    }
    Ok(variants)
}

/// What `bench` times when no effect is named.
pub fn standard_set() -> Result<Vec<Variant>> {
    let variants = |effect: &'static Arc<Effect>| {
        effect.declared.standard.iter().map(|settings| Variant::new(effect.clone()).with(settings))
    };
    bundle().effects.iter().flat_map(variants).collect()
}
