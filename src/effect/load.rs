//! Compiles an effect from its files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::declaration::Declaration;
use super::folder::{compile_folder, read_declaration};
use super::param::{Basis, Param, Value, find_param};
use super::shadertoy::{self, Unpacked};
use super::{Effect, EffectName, Setting, adapt};
use crate::error::{Result, usage_error};
use crate::scene::sky::cube_faces;
use crate::shader::bundle::bundle;
use crate::shader::compiler::Compiler;
use crate::shader::recipe::{EFFECTS, Files};
use crate::shader::revision::{Key, Revision};
use crate::{limits, patience};

/// The path that its files have in messages, and those files.
pub fn built_in_folder(name: &EffectName) -> Option<(&'static String, &'static Files)> {
    bundle().folders.get_key_value(&format!("{EFFECTS}/{name}"))
}

pub fn load_precompiled(name: &EffectName) -> Result<Arc<Effect>> {
    compile(name, &mut Compiler { takes_precompiled: true, ..Compiler::default() })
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
    let path = name.path();
    let effect = if let Some((folder, files)) = built_in_folder(name) {
        compiler.embedded = files.iter().map(|(file, text)| (Path::new(folder).join(file), text.clone())).collect();
        from_folder(Path::new(folder), compiler)?
    } else if let Some(folder) = path.parent().filter(|_| path.ends_with("effect.toml")) {
        from_folder(&Path::new(".").join(folder), compiler)?
    } else if path.is_dir() {
        from_folder(path, compiler)?
    } else if shadertoy::is_shadertoy(path) {
        from_shadertoy(path, compiler)?
    } else {
        adapt::lone_file(name, compiler)?
    };
    let (sources, mut revision) = (compiler.sources.borrow().clone(), compiler.revision.clone());
    let is_param = |key: &String| effect.params().iter().any(|param| param.name == *key);
    revision.settings.retain(|key, _| sources.settable().any(|known| known == key) && !is_param(key));
    if let Some(names) = revision.settings.get(Key::Entry.name()).filter(|_| sources.keys.contains(&Key::Entry))
        && let Some(unknown) = names.split(',').find(|name| !sources.entries.iter().any(|entry| entry == name))
    {
        return Err(usage_error!("it has no entry point '{unknown}'; without :entry=, a note names those that it has"));
    }
    Ok(Arc::new(Effect { name: name.clone(), revision, sources, ..effect }))
}

fn from_folder(folder: &Path, compiler: &mut Compiler) -> Result<Effect> {
    let declared = read_declaration(folder, compiler)?;
    let (given, defaults) = (compiler.revision.settings.clone(), declared.defaults.clone());
    for Setting { key, value } in defaults.iter().cloned() {
        compiler.revision.settings.entry(key).or_insert(value);
    }
    let mut effect = if declared.adapt {
        adapt::adapt(folder, declared, compiler)?
    } else {
        compile_folder(folder, declared, compiler)?
    };
    compiler.revision.settings = given;
    for setting in defaults {
        if !compiler.sources.borrow().settable().any(|name| name == setting.key) {
            set_default(&mut effect.declared.params, setting, folder, compiler)
                .map_err(|error| error.at(format!("{}: [defaults]", folder.join("effect.toml").display())))?;
        }
    }
    Ok(effect)
}

fn set_default(
    params: &mut [Param],
    Setting { key, value }: Setting,
    folder: &Path,
    compiler: &Compiler,
) -> Result<()> {
    let param = &mut params[find_param(params, &key)?];
    (param.default, param.basis) = (param.parse(&value)?, Basis::Given);
    if let Value::File(name) = &mut param.default {
        let path = folder.join(&name);
        cube_faces(&path).iter().for_each(|face| compiler.note_read(face));
        *name = path.display().to_string();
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
