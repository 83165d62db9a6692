//! Compiles an effect from its files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::declaration::Declaration;
use super::folder::{compile_folder, read_declaration};
use super::param::Value;
use super::shadertoy::{self, Unpacked};
use super::{Effect, EffectName, adapt, raw_block, values};
use crate::error::{Result, suggest, usage_error};
use crate::scene::sky::cube_faces;
use crate::shader::bundle::bundle;
use crate::shader::compiler::Compiler;
use crate::shader::recipe::{EFFECTS, Files};
use crate::shader::revision::{Key, Revision, RunInputs, Sources, Values};
use crate::{limits, patience};

/// The path that its files have in messages, and those files.
pub fn built_in_folder(name: &EffectName) -> Option<(&'static String, &'static Files)> {
    bundle().folders.get_key_value(&format!("{EFFECTS}/{name}"))
}

/// A built-in effect's shaders have no includes of the user's, and take none of their macros.
pub fn load_precompiled(name: &EffectName, values: Arc<Values>) -> Result<Arc<Effect>> {
    let revision = Revision { run: RunInputs { values, ..RunInputs::default() }, ..Revision::default() };
    compile(name, &mut Compiler { revision, takes_precompiled: true, ..Compiler::default() })
}

/// `read` receives each file that was looked at, on failure too, so that a caller can watch them.
pub fn load(name: &EffectName, revision: Revision, read: &mut Vec<PathBuf>) -> Result<Arc<Effect>> {
    let own_name = name.clone();
    let work = move || {
        let mut compiler = Compiler { revision, ..Compiler::default() };
        (compile(&own_name, &mut compiler), compiler.sources.take().files)
    };
    let (effect, files) =
        patience::within(limits::COMPILE_TIME, &format!("compiling {name}"), work).map_err(|error| {
            read.push(name.path().to_owned());
            error.with_remedy("make the shader smaller")
        })?;
    read.extend(files);
    effect
}

fn compile(name: &EffectName, compiler: &mut Compiler) -> Result<Arc<Effect>> {
    let mut effect = compile_with_values(name, compiler)?;
    let (mut sources, mut revision) = (compiler.sources.borrow().clone(), compiler.revision.clone());
    if built_in_folder(name).is_none() {
        sources.blocks = raw_block::named_blocks(&effect).into_iter().map(|(name, _)| name).collect();
    }
    for settings in [&mut revision.settings, &mut revision.from_values] {
        settings.retain(|key, _| is_source_key(key, &effect, &sources));
    }
    if let Some(names) = compiler.value_of(Key::Entry.name()).filter(|_| sources.keys.contains(&Key::Entry))
        && let Some(unknown) = names.split(',').find(|name| !sources.entries.iter().any(|entry| entry == name))
    {
        return Err(usage_error!("it has no entry point '{unknown}'; without :entry=, a note names those that it has"));
    }
    take_defaults(&mut effect, &sources, compiler)?;
    sources.unknown_values = values::apply(&revision.run.values, &mut effect, &sources)?;
    for (block, file) in revision.settings.iter().filter(|(key, _)| sources.blocks.contains(key)) {
        raw_block::fill(&mut effect, block, file.as_ref())?;
    }
    sources.files = compiler.sources.borrow().files.clone();
    Ok(Arc::new(Effect { name: name.clone(), revision, sources, ..effect }))
}

/// A parameter wins over a constant of the same name.
fn is_source_key(key: &str, effect: &Effect, sources: &Sources) -> bool {
    sources.settable().any(|known| known == key) && effect.params().iter().all(|param| param.name != key)
}

/// Only compiling tells which keys of a values file are constants, and those then need it compiled again. One constant
/// may bring in a file with more.
fn compile_with_values(name: &EffectName, compiler: &mut Compiler) -> Result<Effect> {
    const MOST_REPEATS: usize = 3;
    let values = compiler.revision.run.values.clone();
    let mut compiled = compile_files(name, compiler);
    for _ in 0..MOST_REPEATS {
        let mut wanted = values.plain_keys();
        match &compiled {
            Ok(effect) => wanted.retain(|key, _| is_source_key(key, effect, &compiler.sources.borrow())),
            Err(_) if !compiler.revision.from_values.is_empty() => break,
            // Some shaders compile only with their constants.
            Err(_) => wanted.retain(|key, _| Key::STATES.iter().all(|state| state.name() != key)),
        }
        if wanted.keys().all(|key| compiler.revision.from_values.contains_key(key)) {
            break;
        }
        compiler.revision.from_values.extend(wanted);
        let is_their_fault = compiled.is_ok();
        compiled = compile_files(name, compiler)
            .map_err(|error| if is_their_fault { error.at(values.file.display()) } else { error });
    }
    compiled
}

fn compile_files(name: &EffectName, compiler: &mut Compiler) -> Result<Effect> {
    let path = name.path();
    compiler
        .sources
        .replace(Sources { preprocessor: compiler.revision.run.preprocessor.clone(), ..Sources::default() });
    if let Some((folder, files)) = built_in_folder(name) {
        compiler.embedded = files.iter().map(|(file, text)| (Path::new(folder).join(file), text.clone())).collect();
        from_folder(Path::new(folder), compiler)
    } else if let Some(folder) = path.parent().filter(|_| path.ends_with("effect.toml")) {
        from_folder(&Path::new(".").join(folder), compiler)
    } else if path.is_dir() {
        from_folder(path, compiler)
    } else if shadertoy::is_shadertoy(path) {
        from_shadertoy(path, compiler)
    } else {
        adapt::lone_file(name, compiler)
    }
}

fn from_folder(folder: &Path, compiler: &mut Compiler) -> Result<Effect> {
    let mut declared = read_declaration(folder, compiler)?;
    declared.defaults.file = folder.join("effect.toml");
    compiler.defaults = declared.defaults.plain_keys();
    // The effect's own include folders come first, and the run's macros win.
    let (own, all) = (declared.preprocessor.clone(), &mut compiler.sources.get_mut().preprocessor);
    all.include_folders.splice(..0, own.include_folders.iter().map(|inner| folder.join(inner)));
    all.defines = own.defines.into_iter().chain(all.defines.clone()).collect();
    if declared.adapt { adapt::adapt(folder, declared, compiler) } else { compile_folder(folder, declared, compiler) }
}

/// The `[defaults]` of `effect.toml`. The files that they name are a part of the effect.
fn take_defaults(effect: &mut Effect, sources: &Sources, compiler: &Compiler) -> Result<()> {
    let defaults = effect.declared.defaults.clone();
    if let Some(key) = values::apply(&defaults, effect, sources)?.first() {
        let (file, names) = (defaults.file.display(), effect.params().iter().map(|param| &param.name));
        return Err(usage_error!("{file}: [defaults]: no parameter '{key}'; {}", suggest(key, names)));
    }
    for param in effect.params() {
        if let Value::File(path) = &param.default {
            cube_faces(path.as_ref()).iter().for_each(|face| compiler.note_read(face));
        }
    }
    for (_, file) in defaults.plain_keys().iter().filter(|(key, _)| sources.blocks.contains(key)) {
        compiler.note_read(defaults.path_of(file).as_ref());
    }
    Ok(())
}

/// Its tabs are named as files inside the JSON, and its media lie beside that.
fn from_shadertoy(path: &Path, compiler: &mut Compiler) -> Result<Effect> {
    compiler.note_read(path);
    let Unpacked { manifest, tabs, notes } = shadertoy::unpack(path)?;
    notes.into_iter().for_each(|note| compiler.note(note));
    let mut declared = manifest.checked().map_err(|error| error.at(path.display()))?;
    compiler.embedded = tabs.into_iter().map(|(tab, text)| (path.join(tab), text)).collect();
    for pass in &mut declared.passes {
        for tab in pass.files.values_mut().chain(&mut pass.common) {
            *tab = Path::new(path.file_name().unwrap_or_default()).join(&tab).display().to_string();
        }
    }
    adapt::adapt(path.parent().unwrap_or(Path::new("")), Declaration { is_shadertoy: true, ..declared }, compiler)
}
