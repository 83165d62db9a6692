//! The built-in effects, as `build.rs` compiled them, and the search for a user's own.

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use super::bundle::bundle;
use super::load::{VERTEX_KEY, load};
use super::param::split_settings;
use super::{Effect, Variant, split_spec};
use crate::error::{ErrorKind, Result, suggest, usage_error};
use crate::patience;
use crate::shader::compiler::STANDARD;
use crate::shader::revision::Revision;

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
    const ENDINGS: [&str; 13] =
        ["toml", "comp", "json", "frag", "fs", "fsh", "glsl", "hlsl", "fx", "spv", "ps", "wgsl", "slang"];
    let has_ending =
        path.extension().is_some_and(|ending| ENDINGS.iter().any(|known| ending.eq_ignore_ascii_case(known)));
    has_ending || path.join("effect.toml").is_file()
}

/// A built-in's name wins over a folder of the same name; `./rim` means the folder. `read` receives each
/// file that was looked at, on failure too, so that a caller can watch them.
pub fn find(name: &str, settings: &str, read: &mut Vec<PathBuf>) -> Result<Arc<Effect>> {
    let path = name.split(VERTEX_KEY).next().unwrap_or(name);
    let looks_like_path =
        path.contains(['/', '\\', '.']) || Path::new(path).join("effect.toml").exists() || Path::new(path).is_file();
    match built_in(name) {
        Ok(effect) => return Ok(effect.clone()),
        Err(unknown) if !looks_like_path => return Err(unknown),
        Err(_) => {}
    }
    // Some shaders compile only with their settings, such as a Common tab or a smaller array.
    let pairs = split_settings(settings).filter_map(|setting| setting.split_once('='));
    let needed = pairs.filter(|(key, _)| !["blend", "cull", "depth"].contains(key));
    let revision = Revision {
        settings: needed.map(|(key, value)| (key.to_owned(), value.to_owned())).collect(),
        ..Revision::default()
    };
    let loaded = match load(name, Revision::default(), read) {
        Err(_) if !revision.settings.is_empty() && !patience::has_given_up() => load(name, revision, read),
        loaded => loaded,
    };
    // A bad value in a file is the file's fault, not the command line's.
    loaded.map_err(|error| error.with_kind(ErrorKind::Failed))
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
        Self::new(find(&name, &settings, &mut Vec::new())?).with(&settings)
    }
}

/// An effect that several specs name is compiled once.
pub fn parse_all(specs: &[String]) -> Result<Vec<Variant>> {
    let mut variants: Vec<Variant> = Vec::new();
    for (name, settings) in specs.iter().map(|spec| name_and_settings(spec)) {
        let known = variants.iter().map(|variant| variant.effect.clone()).find(|effect| effect.is_plain(&name));
        variants
            .push(Variant::new(known.map_or_else(|| find(&name, &settings, &mut Vec::new()), Ok)?).with(&settings)?);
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
