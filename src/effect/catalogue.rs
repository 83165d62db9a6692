//! The built-in effects, and the search for a user's own.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, OnceLock};

use super::folder::{compile_folder, compile_program};
pub use super::load::built_in_folder;
use super::load::{load, load_precompiled};
use super::manifest::Manifest;
use super::{Effect, EffectName, Spec, Variant};
use crate::error::{ErrorKind, Result, suggest, usage_error};
use crate::patience;
use crate::shader::bundle::bundle;
use crate::shader::compiler::Compiler;
use crate::shader::description::Stage;
use crate::shader::program::Program;
use crate::shader::recipe::{EFFECTS, INTERNAL, STANDARD};
use crate::shader::revision::{Key, Revision};
use std::collections::BTreeSet;

/// Each is put together when it is first asked for.
static BUILT_IN: LazyLock<BTreeMap<&str, OnceLock<Result<Arc<Effect>>>>> = LazyLock::new(|| {
    let names = bundle().folders.keys().filter_map(|folder| folder.strip_prefix(EFFECTS)?.strip_prefix('/'));
    names.map(|name| (name, OnceLock::new())).collect()
});

/// It lays translucent surfaces over the opaque ones.
pub static COMPOSITE: LazyLock<Arc<Program>> = LazyLock::new(|| internal("fullscreen.vert", "composite.frag"));
pub static PANEL: LazyLock<Arc<Program>> = LazyLock::new(|| internal("panel.vert", "panel.frag"));

/// Its one pass morphs and skins the model, before any effect draws that.
pub static POSE: LazyLock<Arc<Effect>> = LazyLock::new(|| {
    let compiler = Compiler { takes_precompiled: true, ..Compiler::default() };
    let declared =
        Manifest::parse("format = 1\npass = [{ name = 'pose', compute = 'pose.comp' }]").and_then(Manifest::checked);
    let effect = declared.and_then(|declared| compile_folder(Path::new(INTERNAL), declared, &compiler));
    Arc::new(Effect { name: EffectName::new("pose"), ..effect.expect("build.rs has compiled it") })
});

fn internal(vertex: &str, fragment: &str) -> Arc<Program> {
    let compiler = Compiler { takes_precompiled: true, ..Compiler::default() };
    let files = [(Stage::Vertex, vertex.to_owned()), (Stage::Fragment, fragment.to_owned())].into();
    compile_program(Path::new(INTERNAL), &files, &[], &compiler).expect("build.rs has compiled it")
}

pub fn is_built_in(name: &EffectName) -> bool {
    built_in_folder(name).is_some()
}

pub fn built_in(name: &str) -> Result<Arc<Effect>> {
    let known =
        BUILT_IN.get(name).ok_or_else(|| usage_error!("no effect '{name}'; {}", suggest(name, BUILT_IN.keys())))?;
    known.get_or_init(|| load_precompiled(&EffectName::new(name), Arc::default())).clone()
}

/// In the order of the manual.
pub fn built_ins() -> Result<Vec<Arc<Effect>>> {
    let mut all: Vec<Arc<Effect>> = BUILT_IN.keys().map(|name| built_in(name)).collect::<Result<_>>()?;
    all.sort_by_key(|effect| effect.declared.order);
    Ok(all)
}

/// The text of a file of normlab's own, by the name that its compiled shaders have for it.
pub fn built_in_source(file: &str) -> Option<&'static String> {
    match file.strip_prefix(STANDARD) {
        Some(name) => bundle().includes.get(name),
        None => file.rsplit_once('/').and_then(|(folder, name)| bundle().folders.get(folder)?.get(name)),
    }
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
pub fn find(Spec { name, settings, run }: &Spec, read: &mut Vec<PathBuf>) -> Result<Arc<Effect>> {
    let path = name.path();
    let looks_like_path = name.source.contains(['/', '\\', '.']) || path.join("effect.toml").exists() || path.is_file();
    if is_built_in(name) || !looks_like_path {
        let plain = built_in(&name.source)?;
        return if run.values.tree.is_empty() { Ok(plain) } else { load_precompiled(name, run.values.clone()) };
    }
    // Some shaders compile only with their settings, such as a Common tab or a smaller array.
    let plain = Revision { run: run.clone(), ..Revision::default() };
    let mut revision = plain.clone();
    for setting in settings.iter().filter(|setting| Key::STATES.iter().all(|key| key.name() != setting.key)) {
        revision.settings.insert(setting.key.clone(), setting.value.clone());
    }
    let loaded = match load(name, plain, read) {
        Err(_) if !revision.settings.is_empty() && !patience::has_given_up() => load(name, revision, read),
        loaded => loaded,
    };
    // A bad value in a file is the file's fault, not the command line's.
    loaded.map_err(|error| error.with_kind(ErrorKind::Failed))
}

impl Variant {
    /// Reads `NAME[:key=value]...`. `NAME` is a built-in effect, or the path of an effect folder
    /// or a shader, which is compiled now.
    pub fn parse(spec: &str) -> Result<Self> {
        Self::of(&Spec::from(spec))
    }

    pub(crate) fn of(spec: &Spec) -> Result<Self> {
        Self::new(find(spec, &mut Vec::new())?).with_settings(&spec.settings)
    }

    /// The same, but a built-in effect is compiled from its source, so that the source can be edited.
    pub(crate) fn from_source(spec: &Spec) -> Result<Self> {
        let variant = Self::of(spec)?;
        if !is_built_in(&spec.name) {
            return Ok(variant);
        }
        Self::new(load(&spec.name, variant.effect.revision.clone(), &mut Vec::new())?).with_settings(&spec.settings)
    }
}

/// An effect that several specs name is compiled once.
pub fn variants(specs: &[Spec]) -> Result<Vec<Variant>> {
    let mut all: Vec<Variant> = Vec::new();
    for spec in specs {
        all.push(match all.iter().find(|known| known.effect.is_plain(&spec.name)) {
            Some(known) => Variant::new(known.effect.clone()).with_settings(&spec.settings)?,
            None => Variant::of(spec)?,
        });
    }
    Ok(all)
}

/// Each key of the run's values must mean something to one of its effects.
pub fn check_values(variants: &[Variant]) -> Result<()> {
    let is_within = |inner: &str, outer: &str| {
        inner.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
    };
    let lacks = |variant: &Variant, key: &str| {
        let names_stage = variant.effect.name.stages.keys().any(|stage| stage.key() == key);
        !names_stage && variant.effect.sources.unknown_values.iter().any(|own| is_within(key, own))
    };
    let mut unknown = variants.iter().flat_map(|variant| &variant.effect.sources.unknown_values);
    let Some(key) = unknown.find(|key| variants.iter().all(|variant| lacks(variant, key))) else { return Ok(()) };
    let (file, mut names) = (variants[0].effect.revision.run.values.file.display(), BTreeSet::new());
    for name in variants.iter().flat_map(Variant::keys) {
        // An array or a structure is known by its own name too.
        names.extend([name, name.split(['.', '[']).next().unwrap_or(name)]);
    }
    Err(usage_error!("{file}: no effect here has '{key}'; {}", suggest(key, names)))
}

/// What `bench` times when no effect is named.
pub fn standard_set() -> Result<Vec<Spec>> {
    let mut all: Vec<Spec> = Vec::new();
    for effect in built_ins()? {
        all.extend(effect.declared.standard.iter().map(|settings| Spec::new(effect.name.clone(), settings.clone())));
    }
    Ok(all)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn build_rs_has_compiled_every_built_in_shader() {
        for effect in built_ins().unwrap() {
            assert_eq!(effect.sources.texts.keys().next(), None, "{} was compiled at run time", effect.name);
        }
    }

    #[test]
    fn build_rs_compiles_as_the_library_does() {
        let code = |variant: Variant| -> Vec<Vec<u32>> {
            let passes = variant.effect.passes.iter();
            let programs = passes.flat_map(|pass| [Some(&pass.program), pass.bare.as_ref(), pass.weighted.as_ref()]);
            programs.flatten().flat_map(|program| program.stages()).map(|shader| shader.stripped()).collect()
        };
        for spec in ["toon", "phong"].map(Spec::from) {
            assert!(code(Variant::of(&spec).unwrap()) == code(Variant::from_source(&spec).unwrap()), "{spec}");
        }
    }
}
